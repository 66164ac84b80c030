//! What becomes a set, and how the catalog follows the database.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::{Database, Gateway, eventually, rowgate};

#[test]
fn every_kind_of_relation_is_a_set_but_those_of_extensions() {
    let gateway = Gateway::start(&Database::new(
        "create extension pg_buffercache;
         create extension file_fdw;
         create server files foreign data wrapper file_fdw;
         create foreign table far (n int) server files options (program 'echo 7');
         create materialized view frozen as select 1 as n;
         create materialized view unfilled as select 1 as n with no data;
         create table bare ();
         insert into bare default values;
         create sequence counter;
         create type pair as (a int, b int)",
    ));
    assert_eq!(gateway.column("/api", "name"), json!(["bare", "far", "frozen", "unfilled"]));
    assert_eq!(
        gateway.column("/api", "kind"),
        json!(["table", "foreign_table", "materialized_view", "materialized_view"])
    );
    assert_eq!(gateway.json("/api/bare"), json!([{}]));
    assert_eq!(gateway.json("/api/far"), json!([{"n": 7}]));
    assert_eq!(gateway.json("/api/frozen"), json!([{"n": 1}]));
    gateway.get("/api/unfilled").assert_problem(503, "not_populated", &["refreshed"]);
}

#[test]
fn the_key_is_the_primary_key_or_a_whole_unique_index_over_required_columns() {
    let gateway = Gateway::start(&Database::new(
        "create table both_kinds (a int not null unique, b int, c int, primary key (c, b));
         create table by_index (a int unique, b int not null, c int not null, d int);
         create unique index on by_index (c, b) include (d);
         create table neither (a int not null, b text not null);
         create unique index on neither (a) where a > 0;
         create unique index on neither (a, lower(b));
         create index on neither (a)",
    ));
    for (set, key) in
        [("both_kinds", json!(["c", "b"])), ("by_index", json!(["c", "b"])), ("neither", json!([]))]
    {
        assert_eq!(gateway.json(&format!("/api/{set}/metadata"))["key"], key);
    }
}

#[test]
fn sets_outside_the_first_schema_carry_its_name() {
    let database = Database::new(
        "create schema sales;
         create table item (id int primary key);
         create table sales.item (id int primary key, item_id int references public.item);
         insert into item values (1);
         insert into sales.item values (2, 1)",
    )
    .direct();
    let flags = ["serve", &database.url(), "--db-schema", "sales", "--db-schema", "public"];
    assert_eq!(
        Gateway::launch(rowgate().args(flags), "").column("/api", "name"),
        json!(["item", "public.item"])
    );

    database.execute(&format!(
        "alter database {} set search_path = public, sales, pg_catalog",
        database.name
    ));
    let gateway = Gateway::start(&database);
    assert_eq!(gateway.column("/api", "name"), json!(["item", "sales.item"]));
    assert_eq!(gateway.column("/api/item/1/sales.item", "id"), json!([2]));
}

#[test]
fn metadata_holds_constant_defaults_but_no_sql() {
    let gateway = Gateway::start(&Database::new(
        r#"create schema hidden;
           create sequence hidden.counter;
           create type hidden.mood as enum ('ok');
           create table t (a int default nextval('hidden.counter'), b text default 'it''s', c int default -1,
               d text default 'a' || 'b', e hidden.mood default 'ok', f jsonb default '{"x": 1}', g bool default true)"#,
    ));
    let answer = gateway.get("/api/t/metadata");
    let defaults: Vec<_> = answer.json()["properties"]
        .as_array()
        .unwrap()
        .iter()
        .map(|p| p["default"].clone())
        .collect();
    assert_eq!(json!(defaults), json!([null, "it's", -1, null, "ok", {"x": 1}, true]));
    assert!(!answer.text().contains("hidden"));
}

#[test]
fn what_the_login_cannot_read_does_not_keep_the_rest_from_being_served() {
    let database = Database::new(
        "create role teller login password 'teller';
         create schema closed;
         create type closed.mood as enum ('ok');
         create table secret (id int primary key);
         create table person (id int primary key, salary int, mood closed.mood, secret_id int references secret);
         insert into person values (1, 100, 'ok', null);
         grant select (id, mood, secret_id) on person to teller",
    );
    let gateway =
        Gateway::launch(rowgate().args(["serve", &database.url_as("teller", "teller")]), "");
    assert_eq!(gateway.column("/api", "name"), json!(["person"]));
    assert_eq!(
        gateway.json("/api/person?$expand&mood=ok"),
        json!([{"id": 1, "mood": "ok", "secret_id": null}])
    );
    gateway.get("/api/secret").assert_problem(403, "forbidden", &[]);
    gateway.get("/api/person?$sort=salary").assert_problem(400, "unknown_property", &[]);

    database.execute("revoke all on person from teller");
    gateway.get("/api/person").assert_problem(403, "forbidden", &[]);
}

#[test]
fn a_locked_table_holds_up_neither_the_start_nor_a_reload() {
    let database =
        Database::new("create table busy (a int default 1, b int generated always as (a) stored)");
    let mut migration = database.connect();
    migration.batch_execute("begin; lock table busy in access exclusive mode").unwrap();
    let gateway = Gateway::start(&database);
    gateway.reload();
    assert_eq!(gateway.column("/api", "name"), json!(["busy"]));
}

#[test]
fn sighup_swaps_in_a_fresh_catalog_and_a_failed_reload_keeps_the_old() {
    let database = Database::new("create schema app; create table app.old (id int)");
    let gateway = Gateway::with_settings(
        &database,
        "database.schemas = ['app']\ncatalog.poll_interval = '0s'",
    );
    database.execute("drop table app.old; create table app.new as select 1 as id");
    gateway.get("/api/old").assert_problem(503, "schema_changed", &[]);
    gateway.reload();
    assert_eq!(
        (gateway.get("/api/old").status, gateway.json("/api/new")),
        (404, json!([{"id": 1}]))
    );

    let name = &database.name;
    Database::outside(&format!("alter database {name} allow_connections false"));
    Database::outside(&format!(
        "select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = '{name}'"
    ));
    gateway.signal(Signal::SIGHUP);
    let failures = r#"rowgate_catalog_reloads_total{result="failure"}"#;
    eventually("the reload fails", || gateway.metric(failures) == Some(1.0));
    assert_eq!(gateway.column("/api", "name"), json!(["new"]));
}

#[test]
fn a_changed_type_is_never_read_as_the_old_one() {
    let database = Database::new(
        "create table t (id int primary key, up_id int references t, n int, name varchar(5));
         insert into t values (1, 1, 5, 'a')",
    );
    let gateway =
        Gateway::with_settings(&database, "database.pool_size = 1\ncatalog.poll_interval = '0s'");
    let targets = ["/api/t", "/api/t/1", "/api/t/1?$select=id&$expand=up", "/api/t/1/n/$value"];
    let before = targets.map(|target| gateway.json(target));

    database.execute("alter table t alter name type varchar(50)");
    assert_eq!(targets.map(|target| gateway.json(target)), before);

    database.execute("alter table t alter n type real");
    for target in targets {
        gateway.get(target).assert_problem(503, "schema_changed", &["type has changed"]);
    }
    gateway.reload();
    assert_eq!(targets.map(|target| gateway.json(target)), before);
}

#[test]
fn a_read_can_change_neither_a_table_nor_its_connection() {
    let database = Database::new(
        "create table audit (n int);
         create function touch() returns int language sql as 'insert into audit values (1) returning n';
         create view writes as select touch();
         create view marks as select set_config('app.mark', 'left behind', false);
         create view mark as select coalesce(current_setting('app.mark', true), '') as text",
    );
    let gateway = Gateway::with_settings(&database, "database.pool_size = 1");
    gateway.get("/api/writes").assert_problem(500, "database_fault", &["write"]);
    assert_eq!(database.json("select count(*) from audit"), 0);
    gateway.get("/api/marks").ok();
    assert_eq!(gateway.json("/api/mark"), json!([{"text": ""}]));
}
