//! Live queries through a load balancer, and on standbys.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::{Haproxy, Server, serve, serve_on};
use crate::support::daemon::free_port;
use crate::support::live::LiveQuery;
use crate::support::{Database, eventually};

const ENTRY: &str = "create table entry (id int primary key); insert into entry values (1); create table other (id int)";

#[test]
fn events_pass_haproxy_and_a_client_moves_on_from_a_gateway_that_drains() {
    let (database, ports) = (Database::new(ENTRY), [free_port(), free_port()]);
    let gateways = ports.map(|port| serve_on(port, &database.url(), "server.drain_delay = '1m'"));
    let haproxy = Haproxy::start(ports, None);
    let mut stream = LiveQuery::open(&haproxy.address, "/api/entry", &[]);
    assert_eq!(stream.expect("snapshot"), json!([{"id": 1}]));
    database.execute("insert into entry values (2)");
    assert_eq!(stream.expect("change")["order"], json!([1, 2]));

    let index =
        gateways.iter().position(|it| it.metric("rowgate_live_queries") == Some(1.0)).unwrap();
    gateways[index].signal(Signal::SIGTERM);
    assert_eq!(stream.next(), None);
    eventually("HAProxy has noticed", || !haproxy.uses(&format!("gateway{}", index + 1)));
    let mut stream = LiveQuery::open(&haproxy.address, "/api/entry", &[]);
    assert_eq!(stream.expect("snapshot"), json!([{"id": 1}, {"id": 2}]));
    drop(stream);
    eventually("the hang-up has reached the gateway", || {
        gateways[1 - index].metric("rowgate_live_queries") == Some(0.0)
    });
}

#[test]
fn a_stream_on_a_replica_follows_its_replay_and_outlives_it() {
    let primary = Server::primary(ENTRY);
    let mut standby = primary.standby();
    let gateway = serve(
        &primary.url(),
        &format!("database.replicas = ['{}']\ndatabase.max_replica_lag = '1m'", standby.url()),
    );
    let usable = format!("rowgate_replica_usable{{replica=\"127.0.0.1:{}\"}}", standby.port);
    eventually("the replica is used", || gateway.metric(&usable) == Some(1.0));
    let mut stream = LiveQuery::open(&gateway.address, "/api/entry", &[]);
    stream.expect("snapshot");

    // The commit of `middle` leaves the standby's snapshot as it is, and is replayed long after the primary has it.
    let [mut oldest, mut middle] = [primary.connect(), primary.connect()];
    oldest.batch_execute("begin; insert into other values (1)").unwrap();
    middle.batch_execute("begin; insert into entry values (2)").unwrap();
    primary.execute("insert into entry values (3)");
    assert_eq!(stream.expect("change")["order"], json!([1, 3]));
    standby.execute("select pg_wal_replay_pause()");
    middle.batch_execute("commit; select pg_sleep(0.6)").unwrap();
    standby.execute("select pg_wal_replay_resume()");
    assert_eq!(stream.expect("change")["order"], json!([1, 2, 3]));

    standby.crash();
    primary.execute("delete from entry where id = 1");
    assert_eq!(stream.expect("change")["removed"], json!([1]));
}
