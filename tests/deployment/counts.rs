//! Where the same snapshot does not mean the same rows.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::rig::{Server, serve};
use crate::support::{Gateway, eventually};

fn primary(persistence: &str) -> Server {
    let server = Server::primary(&format!(
        "create {persistence} table entry (id int primary key); insert into entry select generate_series(1, 20);
         create table other (id int)"
    ));
    server.set("autovacuum", "off");
    server
}

/// Often enough for a count to be reused, and of a page that cannot show the count by itself.
#[track_caller]
fn assert_count(gateway: &Gateway, expected: i64) {
    for _ in 0..4 {
        let page = gateway.get("/api/entry?$limit=2&$offset=500").ok();
        assert_eq!(page.header("x-dservice-list-count-estimated"), None);
        assert_eq!(page.header("x-dservice-list-count"), Some(&*expected.to_string()));
    }
}

fn snapshot_of(server: &Server) -> String {
    server.connect().query_one("select pg_current_snapshot()::text", &[]).unwrap().get(0)
}

#[test]
fn a_standby_counts_a_commit_that_its_snapshot_does_not_show() {
    let primary = primary("");
    let standby = primary.standby();
    let gateway = serve(&standby.url(), "");
    assert_count(&gateway, 20);

    let [mut oldest, mut middle] = [primary.connect(), primary.connect()];
    oldest.batch_execute("begin; insert into other values (1)").unwrap();
    middle.batch_execute("begin; insert into entry values (21)").unwrap();
    primary.execute("insert into other values (2)");
    eventually("the standby has the newest", || standby.count("other") == 1);
    assert_count(&gateway, 20);

    let before = snapshot_of(&standby);
    middle.batch_execute("commit").unwrap();
    eventually("the standby has the row", || standby.count("entry") == 21);
    assert_eq!(snapshot_of(&standby), before);
    assert_count(&gateway, 21);
}

#[test]
fn an_unlogged_table_is_counted_again_after_the_crash_of_a_backend() {
    let server = primary("unlogged");
    server.execute("checkpoint");
    let gateway = serve(&server.url(), "");
    assert_count(&gateway, 20);

    let (before, mut victim) = (snapshot_of(&server), server.connect());
    let process = victim.query_one("select pg_backend_pid()", &[]).unwrap().get(0);
    kill(Pid::from_raw(process), Signal::SIGKILL).unwrap();
    eventually("the table has been emptied", || {
        let page = gateway.get("/api/entry?$limit=1&$count=false");
        page.status == 200 && page.text().trim() == "[]"
    });
    assert_eq!(snapshot_of(&server), before);
    assert_count(&gateway, 0);
}
