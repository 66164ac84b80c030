use serde_json::json;

use super::{NO_POLLING, reloads};
use crate::definitions::{LIBRARY, run};
use crate::support::http::Connection;
use crate::support::{Database, Gateway, eventually, rowgate};

const QUICK: &str = "catalog.poll_interval = '20ms'";

fn quick(database: &Database, toml: &str) -> Gateway {
    Gateway::with_files(database, &[("gateway.toml", QUICK), ("schemas/api.toml", toml)])
}

#[test]
fn every_kind_of_change_is_seen_by_a_plain_login() {
    let database = Database::new(
        "create role watcher login password 'watcher'; create role readers;
         create type mood as enum ('ok'); create table t (id int not null, m mood); grant select on t to watcher",
    );
    let gateway =
        Gateway::launch(rowgate().args(["serve", &database.url_as("watcher", "watcher")]), QUICK);
    let everything = || {
        ["/api", "/api/t/metadata", "/api/v/metadata", "/api/$functions"]
            .map(|target| gateway.get(target))
            .map(|answer| (answer.status == 200).then_some(answer.body))
    };
    for change in [
        "alter table t add up_id int",
        "alter table t rename m to n",
        "alter table t alter id type bigint",
        "alter table t alter up_id set default 1",
        "create unique index on t (id)",
        "alter table t add foreign key (up_id) references t (id)",
        "alter type mood add value 'fine'",
        "alter type mood rename to temper",
        "comment on column t.id is 'Its number.'",
        "create view v as select id from t; grant select on v to watcher",
        "create or replace view v as select id from t union all select 1",
        "create function f() returns int language sql return 1",
        "alter function f stable",
        "revoke all on function f from public; grant all on function f to readers",
        "grant readers to watcher",
        "alter view v rename to w",
        "revoke select on t from watcher",
        "grant select (id) on t to watcher",
    ] {
        let before = everything();
        database.execute(change);
        eventually(change, || everything() != before);
    }
}

#[test]
fn neither_temporary_tables_nor_data_nor_other_roles_set_off_a_reload() {
    let database =
        Database::new("create table t (id int primary key); create materialized view m as table t");
    let gateway = Gateway::with_settings(&database, QUICK);
    let mut session = database.connect();
    for work in [
        "create temp table a (id serial primary key check (id > 0), t text default ''); comment on table a is 'mine'",
        "create temp view b as table a; create type pg_temp.e as (n int); create function pg_temp.f() returns int language sql return 1",
        "insert into t values (1); truncate t; analyze t; refresh materialized view m",
        "vacuum t",
        "create role passer_by in role pg_monitor",
    ] {
        session.batch_execute(work).unwrap();
        // A poll that ends after this one began has seen the work. Behind a pooler, several sessions may have the name.
        let polled = "select to_json(max(query_start)) from pg_stat_activity where datname = current_database() and application_name = 'rowgate monitor'";
        for _ in 0..4 {
            let last = database.json(polled);
            eventually("it polls again", || database.json(polled) != last);
        }
    }
    assert_eq!(reloads(&gateway, "success"), 0.0);
}

#[test]
fn notify_and_post_reload_work_with_no_polling_and_after_a_lost_connection() {
    let database = Database::new("").direct();
    let gateway = Gateway::with_settings(&database, NO_POLLING);
    database.execute("create table a (); notify rowgate");
    gateway.await_status("/api/a", 200);
    database.execute("create table b ()");
    gateway.get("/api/b").expect(404);
    gateway.request("POST", "/reload", &[]).expect(404);
    Connection::open(&gateway.admin_address)
        .request("POST", "/reload", &["Origin: https://example.org"])
        .expect(403);
    assert_eq!(
        gateway.post_reload().ok().json(),
        json!({"sets": 2, "out_of_service": [], "errors": []})
    );

    let monitor = "from pg_stat_activity where datname = current_database() and application_name = 'rowgate monitor'";
    database.execute(&format!(
        "select pg_terminate_backend(pid, 5000) {monitor}; create table c (); notify rowgate"
    ));
    gateway.await_status("/api/c", 200);
}

#[test]
fn a_burst_takes_few_reloads_and_its_last_change_is_served() {
    let database = Database::new("").direct();
    let gateway = Gateway::with_settings(&database, NO_POLLING);
    let mut session = database.connect();
    for number in 1..=200 {
        session.batch_execute(&format!("create table t{number} (); notify rowgate")).unwrap();
    }
    gateway.await_status("/api/t200", 200);
    assert!(reloads(&gateway, "success") < 150.0);
}

#[test]
fn a_request_that_meets_a_migration_waits_for_the_new_catalog() {
    let database = Database::new(
        "create table t (id int primary key, a int, b int, c int); insert into t values (1, 2, 3, 4)",
    );
    let gateway = Gateway::with_files(
        &database,
        &[("gateway.toml", "catalog.poll_interval = '1h'\ndatabase.pool_size = 1")],
    );
    for (change, row) in [
        ("drop a", json!({"id": 1, "b": 3, "c": 4})),
        ("alter b type text", json!({"id": 1, "b": "3", "c": 4})),
    ] {
        gateway.get("/api/t/1").ok();
        database.execute(&format!("alter table t {change}"));
        assert_eq!(gateway.json("/api/t/1"), row);
    }
    database.execute("alter table t rename c to d");
    let changed =
        gateway.write("PATCH", "/api/t/1", &["Prefer: return=representation"], json!({"b": "x"}));
    assert_eq!(changed.ok().json(), json!({"id": 1, "b": "x", "d": 4}));
}

#[test]
fn a_read_that_waits_for_a_rewrite_does_not_find_the_table_empty() {
    let database = Database::new(
        "create table t (id int primary key, other int); insert into t values (1, 1); create view v as select id from t",
    );
    let gateway = Gateway::with_settings(&database, "database.pool_size = 1");
    for target in ["/api/t/1?$select=id", "/api/t?$select=id", "/api/t/count", "/api/v"] {
        let (before, mut migration, mut waiting) =
            (gateway.json(target), database.connect(), gateway.connect());
        migration
            .batch_execute("begin; alter table t alter other type int using other + 1")
            .unwrap();
        waiting.send_head("GET", target, &[]);
        eventually("the read waits", || database.backends("wait_event = 'relation'") == 1);
        migration.batch_execute("commit").unwrap();
        assert_eq!(waiting.read().ok().json(), before, "{target}");
        gateway.reload();
    }
}

#[test]
fn a_set_whose_definition_no_longer_fits_is_out_of_service_and_the_rest_go_on() {
    let database = Database::new(&format!(
        "{LIBRARY} create view people as select id, pass_word as hint from author"
    ));
    let defined = |column: &str| {
        format!(
            "set.author.property.{column}.hidden = true\nset.tag.sort = ['label']\nquery.q.sql = 'select label from tag'"
        )
    };
    let gateway = quick(&database, &defined("pass_word"));
    database.execute(
        "alter table author rename pass_word to phrase; alter table tag rename label to word",
    );
    gateway.await_status("/api/author", 503);
    for target in [
        "author/1",
        "author/metadata",
        "book/1/author",
        "book?$expand=author",
        "book?author/id=1",
        "tag",
        "$queries/q",
    ] {
        gateway.get(&format!("/api/{target}")).assert_problem(503, "out_of_service", &["log"]);
    }
    gateway.write("POST", "/api/book", &[], json!({"title": "x", "author": 1})).expect(503);
    assert!(gateway.json("/api/book/1?$expand").get("author").is_none());
    assert_eq!(gateway.json("/api/people/1"), json!({"id": 1}));
    assert!(gateway.log().contains(
        "line 1: `set.author.property.pass_word` names a column that `author` does not have"
    ));
    assert_eq!(gateway.metric("rowgate_catalog_out_of_service"), Some(3.0));

    gateway.save("schemas/api.toml", &defined("phrase"));
    gateway.await_status("/api/author", 200);
    assert_eq!(gateway.post_reload().expect(500).json()["out_of_service"], json!(["tag", "q"]));
    database.execute("alter table tag rename word to label");
    gateway.await_status("/api/tag", 200);
}

#[test]
fn while_something_restricted_is_missing_nothing_new_is_served() {
    for toml in [
        "set.audit_log.hidden = true",
        "catalog.hide = ['audit_log']",
        "set.audit_log.property.entry.hidden = true",
        "set.audit_log.filter = 'false'",
    ] {
        let database = Database::new(LIBRARY);
        let gateway = quick(&database, toml);
        database.execute("alter table audit_log rename to journal; create table fresh (); alter table tag add colour text");
        gateway.await_status("/api/tag?colour=x", 200);
        database.execute("drop table shelf; alter table journal rename to shelf");
        gateway.post_reload().expect(500);
        assert_eq!(
            gateway.column("/api", "name"),
            json!(["author", "book", "book_tag", "tag"]),
            "{toml}"
        );
        assert!(!gateway.get("/api/book?$expand").ok().text().contains("checked"));
        assert!(!run("serve", &database, &gateway.path("")).0);

        gateway.save("schemas/api.toml", &toml.replace("audit_log", "shelf"));
        gateway.await_status("/api/fresh", 200);
    }
}

#[test]
fn a_lock_holds_up_no_reload_and_costs_nothing_that_was_known() {
    let database =
        Database::new(&format!("{LIBRARY} create view titles as select id, title from book"));
    let toml = "set.book.filter = 'not is_draft'";
    let (running, mut migration) = (quick(&database, toml), database.connect());
    migration.batch_execute("begin; lock table book").unwrap();
    database.execute("create table fresh ()");
    running.await_status("/api/fresh", 200);
    assert_eq!(running.json("/api/titles/metadata")["key"], json!(["id"]));
    running.get("/api/book/metadata").ok();

    let started = quick(&database, toml);
    started.get("/api/book").assert_problem(503, "out_of_service", &[]);
    migration.batch_execute("rollback").unwrap();
    started.await_status("/api/titles/1", 200);
    started.await_status("/api/book", 200);
}

#[test]
fn a_schema_that_goes_or_comes_leaves_the_others_as_they_are() {
    let database = Database::new("create schema extra; create table t ()");
    let named = Gateway::with_settings(
        &database,
        &format!("{QUICK}\ndatabase.schemas = ['public', 'extra']"),
    );
    let by_path = Gateway::with_settings(&database, QUICK);
    database.execute("drop schema extra; create schema postgres; create table public.fresh ()");
    for gateway in [named, by_path] {
        gateway.await_status("/api/fresh", 200);
    }
}

#[test]
fn the_functions_of_a_hidden_table_stay_hidden_when_it_is_moved_away() {
    let database = Database::new(
        "create table t (n int); create function rows() returns setof t stable begin atomic select n from t; end",
    );
    let gateway = quick(&database, "set.t.hidden = true");
    database.execute("create schema away; alter table t set schema away");
    gateway.post_reload().expect(500);
    gateway.get("/api/$functions/rows").expect(404);
}

#[test]
fn two_connections_beside_the_pool_are_enough_and_a_pool_that_cannot_fill_makes_do() {
    let database = Database::new(
        "create role thrifty login password 'thrifty' connection limit 3; create view t as select 1 as n from pg_sleep(0.05); grant select on t to thrifty",
    ).direct();
    let gateway =
        Gateway::launch(rowgate().args(["serve", &database.url_as("thrifty", "thrifty")]), "");
    gateway.get("/readyz").ok();
    std::thread::scope(|scope| (0..5).for_each(|_| _ = scope.spawn(|| gateway.get("/api/t").ok())));
    gateway.post_reload().ok();
}
