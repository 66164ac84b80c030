use serde_json::json;

use super::{assert_line, check, serve};

#[test]
fn the_narrowest_overload_wins() {
    let overloads = [
        "text",
        "uuid",
        "int",
        "bigint",
        "numeric",
        "date",
        "timestamp",
        "timestamptz",
    ]
    .map(|name| {
        format!(
            "create function find(key {name}) returns text language sql stable return '{name}';"
        )
    });
    let script = overloads.concat()
        + "
        create function pair(a int, b text) returns int language sql stable return 1;
        create function pair(a text, b int) returns int language sql stable return 2;";
    let (_database, gateway) = serve(&script, "");
    for (key, chosen) in [
        ("00000000-0000-4000-8000-000000000001", "uuid"),
        ("7", "int"),
        ("3000000000", "bigint"),
        ("1.5", "numeric"),
        ("2025-03-01", "date"),
        ("2025-03-01T09:15:00", "timestamp"),
        ("2025-03-01T09:15:00.000Z", "timestamptz"),
        ("word", "text"),
    ] {
        assert_eq!(gateway.json(&format!("/api/$functions/find?key={key}")), chosen, "{key}");
    }
    gateway.get("/api/$functions/pair?a=1&b=2").assert_problem(
        400,
        "ambiguous_call",
        &["pair(a integer, b text)", "pair(a text, b integer)"],
    );
}

#[test]
fn a_variadic_parameter_may_be_left_to_its_default() {
    let (database, gateway) = serve(
        "create function tagged(n int, variadic tags text[] default '{}') returns text language sql stable return n || tags::text;
         create function spaced(n int, m int default 5, variadic tags text[] default '{x}') returns text language sql stable
             return n + m || tags::text;",
        "",
    );
    for (target, call) in [
        ("tagged?n=3", "tagged(3)"),
        ("tagged?n=3&tags=a&tags=b", "tagged(3, 'a', 'b')"),
        ("spaced?n=1", "spaced(1)"),
        ("spaced?n=1&m=2", "spaced(1, 2)"),
    ] {
        assert_eq!(
            gateway.json(&format!("/api/$functions/{target}")),
            database.json(&format!("select to_json({call})"))
        );
    }
}

#[test]
fn a_time_with_an_offset_is_stored_in_a_timestamp_as_utc() {
    let (database, gateway) = serve(
        "create table event (id int primary key, at timestamp, all_of timestamp[]);
         create function later(at timestamp) returns timestamp language sql stable return at + interval '1 hour';",
        "",
    );
    let body =
        json!({"id": 1, "at": "2025-03-01T09:15:00.000Z", "all_of": ["2025-03-01T00:15:00+02:00"]});
    gateway.write("POST", "/api/event", &[], body).expect(204);
    assert_eq!(
        database.rows("event"),
        json!([r#"(1,"2025-03-01 09:15:00","{""2025-02-28 22:15:00""}")"#])
    );
    assert_eq!(
        gateway.json("/api/$functions/later?at=2025-03-01T09:15:00-01:00"),
        "2025-03-01T11:15:00"
    );
}

const RECORDS: &str = "
    create domain label as varchar(9);
    create table thing (id int primary key, name label, secret text);
    insert into thing values (1, 'a', 's'), (2, 'b', 't');
    create function above(id int, int) returns setof record language sql stable
        as 'select 1; select id, name, above.id + $2 as sum from thing where id > above.id; -- the end';
    create function atomic(low int) returns setof record language sql stable begin atomic select id, name from thing where id > low; end;
    create function whole() returns setof record language sql stable as 'select * from thing';
    create function first() returns record language sql stable as 'select id, name from thing order by id';
    create function procedural() returns setof record language plpgsql stable as 'begin return query select id, name from thing; end';
    create function adding(name text) returns setof record language sql as 'insert into thing values (3, name) returning id, name';";

#[test]
fn a_function_of_records_is_served_once_it_has_an_entry() {
    let entries = "set.thing.property.secret.hidden = true
        [function]
        above = {}\natomic = {}\nwhole = {}\nfirst = {}
        procedural.columns = ['id integer', 'name label']
        adding.columns = ['id int', 'name text']";
    let (database, gateway) = serve(RECORDS, entries);
    let all = database.json("select json_agg(t) from (select id, name from thing order by id) t");
    assert_eq!(
        gateway.json("/api/$functions/above?id=1&arg2=5"),
        json!([{"id": 2, "name": "b", "sum": 6}])
    );
    for name in ["atomic?low=0", "whole", "procedural"] {
        assert_eq!(gateway.json(&format!("/api/$functions/{name}")), all, "{name}");
    }
    assert_eq!(gateway.json("/api/$functions/procedural?name=b&$select=id"), json!([{"id": 2}]));
    assert_eq!(gateway.json("/api/$functions/first"), all[0]);
    let added = gateway.write("POST", "/api/$functions/adding", &[], json!({"name": "c"})).ok();
    assert_eq!(added.json(), json!([{"id": 3, "name": "c"}]));
}

#[test]
fn check_says_why_each_table_and_function_is_left_out() {
    let script = RECORDS.to_owned()
        + "
        create table part (id int) partition by list (id);
        create table part_one partition of part for values in (1);
        create table tmp_copy ();
        create function stamp() returns trigger language plpgsql as 'begin return new; end';
        create function same(anyelement) returns anyelement language sql as 'select $1';
        create function mighty() returns int language sql security definer return 1;
        create aggregate total(int) (sfunc = int4pl, stype = int);";
    let database = crate::support::Database::new(&script);
    let said = check(&database.url(), &[], "catalog.hide = ['tmp_*']\nfunction.procedural = {}");
    for words in [
        ["part_one", "partition of"],
        ["tmp_copy", "`hide`"],
        ["stamp()", "trigger function"],
        ["same(anyelement)", "pseudo-type"],
        ["mighty()", "SECURITY DEFINER"],
        ["total", "aggregate"],
        ["whole()", "needs a definition"],
    ] {
        assert_line(&said, &["left out", words[0], words[1]]);
    }
    assert_line(&said, &["function.procedural", "cannot be inferred", "columns = "]);
}
