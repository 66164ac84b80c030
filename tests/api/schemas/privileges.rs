use serde_json::json;

use super::{SHOW, assert_line, check};
use crate::support::{Database, Gateway, directory_of, rowgate};

fn serve_as(role: &str, script: &str, definitions: &str) -> (Database, Gateway) {
    Database::outside(&format!("create role {role} login password 'p'"));
    let database = Database::new(script).direct();
    let files = directory_of(&[("schemas/api.toml", definitions)]);
    let gateway = Gateway::launch_in(
        rowgate().args(["serve", "--allow-writes", &database.url_as(role, "p")]),
        files,
    );
    (database, gateway)
}

#[test]
fn a_type_needs_no_usage_on_its_schema() {
    let (database, gateway) = serve_as(
        "no_usage",
        "create schema kinds;
         create type kinds.mood as enum ('glad', 'sad');
         create domain kinds.feeling as kinds.mood;
         create type kinds.pair as (n int, mood kinds.mood);
         create table face (mood kinds.mood primary key);
         create table day (id int primary key, mood kinds.mood references face default 'glad', feeling kinds.feeling,
             moods kinds.mood[], pair kinds.pair);
         create function moods() returns table (id int, mood kinds.mood, moods kinds.mood[]) language sql
             as 'select id, mood, moods from day order by id';
         grant all on face, day to no_usage;",
        "set.day.property.same.sql = 'feeling'",
    );
    gateway.write("POST", "/api/face", &[], json!([{"mood": "glad"}, {"mood": "sad"}])).ok();
    let full = |id: u8| json!({"id": id, "mood": "sad", "feeling": "glad", "moods": ["sad", null], "pair": {"n": 1, "mood": "sad"}});
    gateway.write("POST", "/api/day", &[SHOW], full(1)).expect(201);
    gateway.write("POST", "/api/day", &[], json!([full(2), full(3)])).ok();
    gateway
        .write(
            "POST",
            "/api/day",
            &[],
            json!([{"id": 4, "feeling": "sad"}, {"id": 5, "moods": []}]),
        )
        .ok();
    gateway.write("PUT", "/api/day/1", &[], json!({"mood": "glad", "moods": null})).expect(204);
    gateway
        .write(
            "PATCH",
            "/api/day",
            &[],
            json!([{"id": 2, "moods": ["glad"]}, {"id": 3, "feeling": "sad"}]),
        )
        .ok();
    gateway.write("PATCH", "/api/day?feeling=sad", &[SHOW], json!({"pair": null})).ok();
    assert_eq!(
        database.rows("day"),
        json!([
            r#"(1,glad,glad,,"(1,sad)")"#,
            r#"(2,sad,glad,{glad},"(1,sad)")"#,
            r#"(3,sad,sad,"{sad,NULL}",)"#,
            "(4,glad,sad,,)",
            "(5,glad,,{},)"
        ])
    );
    assert_eq!(gateway.column("/api/day?same=sad&$expand=mood_ref", "id"), json!([3, 4]));
    let called = gateway.write("POST", "/api/$functions/moods", &[], "{}").ok();
    assert_eq!(called.json(), database.json("select json_agg(m) from moods() m"));
    gateway.delete("/api/face/sad?$cascade=true").expect(204);
    assert_eq!(database.column("select id from day order by id"), json!([1, 4, 5]));
}

#[test]
fn a_write_by_filter_names_the_missing_select() {
    let (database, gateway) = serve_as(
        "no_select",
        "create table log (id int primary key, entry text);
         create table other ();
         insert into log values (1, 'a');
         grant insert, update, delete on log to no_select;",
        "",
    );
    for target in ["/api/log?$filter=true", "/api/log?id=1", "/api/log/1"] {
        gateway.write("PATCH", target, &[], json!({"entry": "b"})).assert_problem(
            403,
            "forbidden",
            &["SELECT"],
        );
        gateway.delete(target).assert_problem(403, "forbidden", &["SELECT"]);
    }
    assert_eq!(database.rows("log"), json!(["(1,a)"]));
    assert_line(
        &check(&database.url_as("no_select", "p"), &[], ""),
        &["left out table public.other", "privileges"],
    );
}

#[test]
fn an_index_needs_no_usage_for_its_constants_or_for_a_generated_value_that_is_given() {
    let (database, gateway) = serve_as(
        "no_usage_for_index",
        "create schema kinds;
         create type kinds.state as enum ('open', 'shut');
         create function kinds.slug(text) returns text immutable language sql return lower($1);
         create table door (code text, state kinds.state default 'open', n int, slug text generated always as (kinds.slug(code)) stored unique);
         create unique index on door (code) where state = 'open';
         insert into door (code) values ('A');
         grant all on door to no_usage_for_index;",
        "",
    );
    for (n, name, value) in [(1, "code", "A"), (2, "slug", "a")] {
        gateway
            .write("POST", &format!("/api/door?$upsert={name}"), &[], json!({name: value, "n": n}))
            .expect(204);
        assert_eq!(database.column("select n from door"), json!([n]));
    }
}

#[test]
fn an_owned_to_one_is_kept_for_a_row_that_the_caller_cannot_see() {
    let (database, gateway) = serve_as(
        "half_blind",
        "create table address (id numeric primary key);
         create table employee (id int primary key, home_id numeric references address on delete cascade, work_id numeric references address);
         create table site (address_id numeric references address on delete set null);
         insert into address values (1), (2), (3.0), (4);
         insert into employee values (1, 1), (-1, 1), (2, 2);
         insert into employee values (3, 3.0, 4);
         insert into site values (2);
         alter table employee enable row level security;
         create policy own on employee using (id > 0);
         grant all on address, employee to half_blind;",
        "set.employee.association = { home.composition = true, work.composition = true }",
    );
    let before = database.contents();
    for id in [1, 2] {
        gateway.delete(&format!("/api/employee/{id}")).assert_problem(
            409,
            "broken_reference",
            &["still refers"],
        );
    }
    assert_eq!(database.contents(), before);
    gateway.write("PATCH", "/api/employee/3", &[], json!({"home_id": 3})).expect(204);
    gateway.write("PATCH", "/api/employee/3", &[], json!({"home_id": 4, "work_id": 3})).expect(204);
    gateway.delete("/api/employee/3").expect(204);
    assert_eq!(database.rows("address"), json!(["(1)", "(2)"]));
}
