//! What cannot be stored as it was sent is refused.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde_json::json;

use super::{NDJSON, serve};
use crate::support::{Database, Gateway, can_test, encode};

#[test]
fn an_update_that_has_nothing_but_a_new_computed_value_is_refused() {
    let database = Database::new(
        "create table t (id int primary key, label text, size int generated always as (length(label)) stored);
         insert into t values (1, 'a'); create view v as select id, label, label::varchar(9) as short from t",
    );
    let gateway = Gateway::defined(&database, "set.t.property.loud.sql = 'upper(label)'");
    for (method, target, body, name) in [
        ("PATCH", "/api/v/1", json!({"short": "b"}), "short"),
        ("PATCH", "/api/v?id=1", json!({"short": "b"}), "short"),
        ("PATCH", "/api/v", json!([{"id": 1, "short": "b"}]), "short"),
        ("PATCH", "/api/t/1", json!({"size": 9}), "size"),
        ("PUT", "/api/t/1", json!({"loud": "B"}), "loud"),
        ("PATCH", "/v1/v/1", json!({"short": "b"}), "short"),
        ("POST", "/cdm/v/1", json!({"short": "b"}), "short"),
    ] {
        let answer = gateway.write(method, target, &[], &body);
        assert!(
            answer.status == 400 && answer.text().contains(name),
            "{target} {body}: {}",
            answer.text()
        );
    }
    gateway.write("PATCH", "/api/v/1", &[], json!({"short": "a"})).expect(204);
    gateway
        .write("PUT", "/api/v/1", &[], json!({"id": 1, "label": "bb", "short": "stale"}))
        .expect(204);
    assert_eq!(database.rows("t"), json!(["(1,bb,2)"]));
}

#[test]
fn nothing_is_rounded_inside_a_composite_a_domain_or_an_argument() {
    let (database, gateway) = serve(
        "create domain price as numeric(8, 2); create domain tariff as price;
         create type entry as (amount numeric(8, 2), tariffs tariff[], at timestamp(0), stay interval day);
         create table t (id serial primary key, l entry, ls entry[]);
         create function keep(p price default 0, ps tariff[] default null, l entry default null, m money default null)
             returns text return concat(p, ps, l, m::numeric)",
    );
    for (target, body) in [
        ("t", json!({"l": {"amount": 1.005}})),
        ("t", json!({"l": {"tariffs": [1, 1.005]}})),
        ("t", json!({"ls": [{"at": "2024-01-01T00:00:00.5"}]})),
        ("t", json!({"l": {"stay": "PT23H"}})),
        ("$functions/keep", json!({"p": 1.005})),
        ("$functions/keep", json!({"ps": [1.005]})),
        ("$functions/keep", json!({"l": {"amount": 1.005}})),
        ("$functions/keep", json!({"m": 1.005})),
    ] {
        gateway.write("POST", &format!("/api/{target}"), &[], body).assert_problem(
            400,
            "invalid_value",
            &["Expected"],
        );
    }
    gateway.write("POST", "/api/t", &[], json!({"l": {"amount": 1.01}})).expect(204);
    assert_eq!(database.column("select l::text from t"), json!(["(1.01,,,)"]));
    assert_eq!(gateway.column("/api/t?$filter=l/amount+gt+1.005", "id"), json!([1]));
    gateway.get(&format!("/api/t?l={}", encode(r#"{"amount":1.005}"#))).expect(400);
}

#[test]
fn an_interval_is_taken_just_if_its_column_keeps_all_of_it() {
    let fields = ["year", "month", "day", "hour", "minute", "second(1)", "day to hour", "(0)"];
    let columns: Vec<String> =
        fields.iter().enumerate().map(|(n, fields)| format!("c{n} interval {fields}")).collect();
    let (database, gateway) = serve(&format!("create table t ({})", columns.join(", ")));
    let literals = [
        "P2Y",
        "P24M",
        "P1.5Y",
        "P1.5M",
        "P2W",
        "P0.5W",
        "P0.5D",
        "PT23H",
        "PT24H",
        "PT1.5H",
        "PT120M",
        "PT0.5M",
        "P1DT-0.25S",
        "PT1H-60M",
        "1 year 2 mons",
        "3 days 04:00",
        "3 04:05:06.5",
        "1-0",
        "5",
        "100 ms",
        "2 decades ago",
        "1:30.5",
        "36h",
    ];
    for (n, fields) in fields.iter().enumerate() {
        let same = |literal: &&str| {
            format!("'{literal}'::interval::text = '{literal}'::interval::interval {fields}::text")
        };
        let kept = database.json(&format!(
            "json_build_array({})",
            literals.iter().map(same).collect::<Vec<_>>().join(",")
        ));
        for (literal, is_kept) in literals.iter().zip(kept.as_array().unwrap()) {
            let status =
                gateway.write("POST", "/api/t", &[], json!({format!("c{n}"): literal})).status;
            assert_eq!(status, if *is_kept == true { 204 } else { 400 }, "{literal} as {fields}");
        }
    }
}

#[test]
fn no_interval_has_its_years_rounded_to_months() {
    let (database, gateway) = serve("create table t (i interval)");
    for (literal, status) in
        [("P0.01Y", 400), ("1.1 years", 400), ("P0.25Y", 204), ("P0000-03-00", 204)]
    {
        gateway.write("POST", "/api/t", &[], json!({"i": literal})).expect(status);
    }
    assert_eq!(database.column("select i = '3 mons' from t"), json!([true, true]));
}

#[test]
fn a_geometry_that_is_read_and_posted_keeps_its_srid() {
    if !can_test("the SRID of a geometry", Database::has_extension("postgis")) {
        return;
    }
    let (database, gateway) = serve(
        "create extension postgis; create table t (id int primary key, g geometry, gs geometry[]);
         insert into t select id, g, array[g] from unnest(array['POINT(500 600)', 'POINT(1 2)', 'SRID=4326;POINT(1 2)',
             'SRID=4326;POINT(500 600)', 'SRID=3857;POINT(500 600)', 'POINT EMPTY']::geometry[]) with ordinality s (g, id)",
    );
    let (before, rows) = (database.rows("t"), gateway.json("/api/t"));
    database.execute("truncate t");
    gateway.write("POST", "/api/t", &[], &rows).ok();
    assert_eq!(database.rows("t"), before);
    let bare = |x: i32| json!({"type": "Point", "coordinates": [x, 2]});
    gateway.write("POST", "/api/t", &[], json!({"id": 9, "g": bare(500)})).assert_problem(
        400,
        "invalid_value",
        &["`crs`"],
    );
    for g in [
        json!({"type": "LineString", "coordinates": [[1, 2, 3], [1, 2]]}),
        json!({"type": "Point", "coordinates": [1, 2], "crs": {"type": "name", "properties": {"name": "mercator"}}}),
    ] {
        gateway.write("POST", "/api/t", &[], json!({"id": 9, "g": g})).expect(400);
    }
    gateway.write("PATCH", "/api/t/2", &[], json!({"g": bare(1)})).expect(204);
    assert_eq!(database.rows("t"), before);
    assert_eq!(
        gateway.column(&format!("/api/t?g={}", encode(&bare(1).to_string())), "id"),
        json!([2, 3])
    );
}

#[test]
fn a_compressed_body_is_stored_whole_or_not_at_all() {
    let (database, gateway) = serve("create table t (n int)");
    let stream = |text: &str| {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::none());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let (first, both) = (stream("{\"n\":1}\n"), stream("{\"n\":1}\n{\"n\":2}\n"));
    let post = |body: &[u8]| gateway.post("/api/t", &[NDJSON, "Content-Encoding: deflate"], body);
    for body in [
        &[&first[..], &stream("{\"n\":2}\n")].concat()[..],
        &both[..both.len() - 12],
        &both[..both.len() - 1],
    ] {
        post(body).assert_problem(400, "bad_body", &[]);
    }
    post(&both).ok();
    assert_eq!(database.rows("t"), json!(["(1)", "(2)"]));
}

const UNINDEXED: &str = "
create table t (code text, n int); insert into t values ('a', 0), ('b', 1);
create table base (id int primary key); create table subtable () inherits (base); insert into subtable values (1);
create function linger() returns trigger language plpgsql as $$ begin perform pg_sleep(0.02); return new; end $$;
create trigger linger after insert on t for each row execute function linger();";

#[test]
fn a_key_that_no_index_guards_is_not_repeated() {
    let database = Database::new(UNINDEXED);
    let (gateway, before) =
        (Gateway::defined(&database, "set.t.key = ['code']"), database.contents());
    let persistence = format!("/persistence/v2.0/{}/entity/t", database.name);
    for (method, target, body) in [
        ("POST", "/api/t", json!({"code": "a"})),
        ("POST", "/api/t", json!([{"code": "c"}, {"code": "c"}])),
        ("PATCH", "/api/t?n=1", json!({"code": "a"})),
        ("POST", "/api/base", json!({"id": 1})),
        ("POST", "/v1/t", json!({"code": "a"})),
        ("POST", "/cdm/t", json!({"code": "a"})),
        ("PUT", &persistence, json!({"code": "a", "n": 9})),
    ] {
        assert_eq!(gateway.write(method, target, &[], &body).status, 409, "{target} {body}");
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn nor_is_it_by_requests_that_race() {
    for isolation in ["read committed", "repeatable read", "serializable"] {
        let database = Database::new(UNINDEXED);
        Database::outside(&format!(
            "alter database {} set default_transaction_isolation = '{isolation}'",
            database.name
        ));
        let gateway = Gateway::defined(&database, "set.t.key = ['code']");
        for (target, code, stored) in [("/api/t", "x", 1), ("/api/t?$upsert", "y", 4)] {
            let post = || gateway.write("POST", target, &[], json!({"code": code})).status;
            let statuses = std::thread::scope(|scope| {
                [(); 4].map(|()| scope.spawn(post)).map(|it| it.join().unwrap())
            });
            assert_eq!(
                statuses.iter().filter(|&&it| it == 204).count(),
                stored,
                "{isolation}: {statuses:?}"
            );
        }
        let codes = database.column("select code from t order by code");
        assert_eq!(codes, json!(["a", "b", "x", "y"]), "{isolation}");
    }
}
