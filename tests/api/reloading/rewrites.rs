//! A table that is rewritten looks empty to an older snapshot, and a request must never go by that.

use std::sync::Once;

use serde_json::{Value, json};

use crate::support::http::Response;
use crate::support::{Database, Gateway, eventually, rowgate};

const MEMOS: &str = "
create table blocked (id int); insert into blocked values (2);
create table desk (id int primary key); insert into desk values (1);
create function is_open(memo int) returns bool language plpgsql security definer as
    $$ begin return not exists (select from blocked where id = memo); end $$;
create table memo (id int primary key, desk_id int references desk);
create table note (like memo including all);
create table draft (like memo including all);
create table part (like memo including all) partition by range (id);
create table part_1 partition of part default;
insert into memo select g, 1 from generate_series(1, 4) g;
insert into note table memo; insert into draft table memo; insert into part table memo;
alter table memo enable row level security; alter table note enable row level security;
create policy open on memo using (not exists (select from blocked where blocked.id = memo.id));
create policy open on note using (is_open(id));
create view open_draft as select * from draft where id not in (select id from blocked);
grant all on blocked, desk, memo, note, draft, part, open_draft to memo_reader;";

const REFILL: &str = "truncate blocked; insert into blocked values (2)";

fn serve(database: &Database) -> Gateway {
    let files = [("schemas/api.toml", "set.draft.filter = 'is_open(id)'")];
    Gateway::launch_in(
        rowgate().args(["serve", "--allow-writes", &database.url_as("memo_reader", "memo_reader")]),
        crate::support::directory_of(&files),
    )
}

fn memos() -> Database {
    static ROLE: Once = Once::new();
    ROLE.call_once(|| Database::outside("create role memo_reader login password 'memo_reader'"));
    Database::new(MEMOS)
}

/// The answer to a request that has had to wait for a migration.
pub fn during(
    database: &Database,
    migration: &str,
    request: impl FnOnce() -> Response + Send,
) -> Response {
    let mut session = database.connect();
    session.batch_execute(&format!("begin; {migration}")).unwrap();
    std::thread::scope(|scope| {
        let answer = scope.spawn(request);
        eventually("the request waits", || database.backends("wait_event = 'relation'") == 1);
        session.batch_execute("commit").unwrap();
        answer.join().unwrap()
    })
}

fn batch(gateway: &Gateway, urls: &[&str]) -> Response {
    let requests: Vec<Value> =
        urls.iter().map(|url| json!({"method": "GET", "url": url})).collect();
    gateway.write("POST", "/api/$batch", &[], json!({"requests": requests}))
}

#[test]
fn what_a_policy_a_view_or_a_filter_reads_is_never_taken_for_empty() {
    let database = memos();
    let gateway = serve(&database);
    for set in ["memo", "note", "open_draft", "draft"] {
        let page =
            during(&database, REFILL, || gateway.get(&format!("/api/{set}?$sort=id&$limit=2")))
                .ok();
        assert_eq!((page.column("id"), page.count()), (json!([1, 3]), Some(3)), "{set}");
        let count = during(&database, REFILL, || gateway.get(&format!("/api/{set}/count")));
        assert_eq!(count.ok().json(), json!({"count": 3}), "{set}");
    }
    for target in ["/v1/memo", "/cdm/memo", "/api/desk/1/memo", "/api/desk?$expand=memo"] {
        let (before, answer) =
            (gateway.get(target).ok(), during(&database, REFILL, || gateway.get(target)));
        assert_eq!(answer.ok().text(), before.text(), "{target}");
    }
    let posted = during(&database, REFILL, || gateway.post("/api/memo/$query", &[], "$limit=2"));
    assert_eq!(posted.ok().column("id"), json!([1, 3]));
}

#[test]
fn nor_is_a_partition_or_a_table_that_is_swapped_in() {
    let database = memos();
    let gateway = serve(&database);
    let refill = "truncate part_1; insert into part_1 table draft";
    assert_eq!(during(&database, refill, || gateway.get("/api/part")).ok().count(), Some(4));
    database.execute("create table next (id int)");
    let swap = "insert into next values (2); alter table blocked rename to old; alter table next rename to blocked";
    assert_eq!(
        during(&database, swap, || gateway.get("/api/note")).ok().column("id"),
        json!([1, 3, 4])
    );
}

#[test]
fn nor_is_a_table_whose_partitions_change_or_a_view_that_is_replaced() {
    let partitioned = "create table bans (id int) partition by list (id); create table old partition of bans for values in (2)";
    for (bans, migration) in [
        (
            format!("{partitioned}; create table new (id int)"),
            "alter table bans detach partition old; insert into new table old; alter table bans attach partition new default",
        ),
        (
            format!("{partitioned}; create table new partition of bans default"),
            "alter table bans detach partition old; insert into bans table old",
        ),
        (
            "create table old (id int); create table new (id int); create view bans as table old"
                .into(),
            "create or replace view bans as table new; insert into new table old",
        ),
    ] {
        let database = memos();
        database.execute(&format!(
            "{bans}; insert into bans values (2); grant select on bans to memo_reader;
             alter policy open on memo using (id not in (table bans))"
        ));
        let gateway = serve(&database);
        // One that is undone leaves its mark in the catalog, and must not count.
        database.execute(&format!("begin; {migration}; rollback"));
        assert_eq!(gateway.get("/api/memo?$limit=2").ok().count(), Some(3));
        let page = during(&database, migration, || gateway.get("/api/memo?$limit=2")).ok();
        assert_eq!((page.column("id"), page.count()), (json!([1, 3]), Some(3)), "{migration}");
    }
}

#[test]
fn reads_go_on_under_one_refill_after_another() {
    let database = memos();
    let (gateway, mut session) = (serve(&database), database.connect());
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| {
            for _ in 0..30 {
                assert_eq!(gateway.get("/api/memo?$limit=2").ok().count(), Some(3));
            }
        });
        while !reader.is_finished() {
            session.batch_execute(&format!("{REFILL}; select pg_sleep(0.005)")).unwrap();
        }
    });
}

#[test]
fn a_batch_of_reads_has_one_snapshot_and_runs_again_after_a_rewrite() {
    let database = memos();
    let gateway = serve(&database);
    let bodies = |answer: Response| -> Value {
        answer.ok().json()["responses"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["body"]["count"].clone())
            .collect()
    };
    let urls = ["desk/count", "blocked/count", "desk/count", "memo/count"];
    let commit = "lock blocked; insert into desk values (2)";
    assert_eq!(bodies(during(&database, commit, || batch(&gateway, &urls))), json!([1, 1, 1, 3]));
    let rewrite = format!("{REFILL}; insert into desk values (3)");
    assert_eq!(bodies(during(&database, &rewrite, || batch(&gateway, &urls))), json!([3, 1, 3, 3]));

    let posted = json!({"requests": [
        {"id": "d", "method": "GET", "url": "desk/1"},
        {"method": "POST", "url": "$d/memo/$query", "headers": {"Content-Type": "text/plain"}, "body": "id=1"},
        {"method": "GET", "url": "desk/count"},
    ]});
    let commit = "lock memo; insert into desk values (4)";
    assert_eq!(
        bodies(during(&database, commit, || gateway.write("POST", "/api/$batch", &[], &posted)))[2],
        3
    );
}

#[test]
fn a_write_with_one_snapshot_finds_the_rows_of_a_table_that_was_rewritten() {
    for isolation in ["repeatable read", "serializable"] {
        let database = Database::new(
            "create table t (id int primary key, n int, other int); insert into t values (1, 0, 0), (2, 0, 0), (3, 0, 0);
             create table child (t_id int references t)",
        );
        Database::outside(&format!(
            "alter database {} set default_transaction_isolation = '{isolation}'",
            database.name
        ));
        let gateway = Gateway::writable(&database);
        let write = |method: &str, target: &str, body: &str| {
            let rewrite = "alter table t alter other type int using other + 1";
            during(&database, rewrite, || gateway.write(method, target, &[], body))
        };
        assert_eq!(write("PATCH", "/api/t?id=>0", r#"{"n": 1}"#).ok().json(), json!({"count": 3}));
        write("PATCH", "/api/t/1", r#"{"n": 2}"#).expect(204);
        write("PATCH", "/v1/t/2", r#"{"n": 3}"#).expect(204);
        write("DELETE", "/api/t/3", "").expect(204);
        write("POST", "/api/child", r#"{"t_id": 1}"#).expect(204);
        assert_eq!(database.column("select n from t order by id"), json!([2, 3]));
    }
}

#[test]
fn a_request_that_only_a_stale_catalog_would_refuse_waits_for_the_new_one() {
    let database = Database::new(
        "create type mood as enum ('sad', 'glad'); create table t (id int primary key, m mood, s varchar(1));
         insert into t values (1, 'glad')",
    );
    let gateway = Gateway::with_files(
        &database,
        &[("gateway.toml", "catalog.poll_interval = '1h'\ndatabase.pool_size = 1")],
    );
    let replace = |label: &str| {
        format!(
            "alter type mood rename to old; create type mood as enum ('sad', 'glad', '{label}');
             alter table t alter m type mood using m::text::mood; drop type old"
        )
    };
    for (migration, filter, ids) in [
        (replace("one"), "m=glad", json!([1])),
        (replace("two"), "m=sad&id=1", json!([])),
        (replace("three"), "$filter=m+in+('glad','three')", json!([1])),
        ("alter type mood rename value 'glad' to 'happy'".into(), "m=happy", json!([1])),
        ("alter table t add n int default 7".into(), "n=7", json!([1])),
    ] {
        gateway.get("/api/t?m=glad");
        database.execute(&migration);
        assert_eq!(gateway.column(&format!("/api/t?{filter}"), "id"), ids, "{migration}");
    }
    database.execute("alter table t alter s type varchar(2)");
    gateway.write("PATCH", "/api/t/1", &[], json!({"s": "ab"})).expect(204);
    gateway.get("/api/t?m=glad").assert_problem(400, "invalid_value", &["`happy`"]);
}
