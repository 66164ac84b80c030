//! What is read can be written, for every type and under settings that would change its text.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use serde_json::json;

use super::{CSV, NDJSON, serve};
use crate::support::{Database, Gateway, can_test, seeded_runner};
use crate::values::{PRELUDE, SCALARS, STRUCTURED, UNFRIENDLY};

/// Each type with an expression for a value from the random `i`, `f` and `s` of a row.
const RANDOM: &[(&str, &str)] = &[
    ("boolean", "i % 2 = 0"),
    ("smallint", "i % 32768"),
    ("integer", "i % 2147483648"),
    ("bigint", "i"),
    ("numeric", "i::numeric * i * 10::numeric ^ (i % 40)"),
    ("numeric(12,3)", "i % 1000000000000 / 1000.0"),
    ("money", "i / 1000.0"),
    ("real", "i / 3.0"),
    ("float8", "f"),
    ("text", "s"),
    ("char(30)", "s"),
    ("ext.citext", "s"),
    ("bytea", "substr(int8send(i), 1, (abs(i % 9))::int)"),
    ("uuid", "md5(s)::uuid"),
    ("date", "date '2000-01-01' + (i % 2000000)::int"),
    ("time", "time '00:00' + i % 86400000000 * interval '1 microsecond'"),
    ("timestamp", "timestamp '2000-01-01' + i % 100000000000000000 * interval '1 microsecond'"),
    (
        "timestamptz",
        "timestamptz '2000-01-01Z' + i % 100000000000000000 * interval '1 microsecond'",
    ),
    (
        "interval",
        "make_interval(months => (i % 1000)::int, days => (-i % 777)::int, secs => i % 1000000000000 / 1e6)",
    ),
    ("json", "json_build_object(s, json_build_array(i, s, null))"),
    ("jsonb", "to_jsonb(s)"),
    ("text[]", "array[[s, null], ['', s || s]]"),
    ("ext.hstore", "ext.hstore(array[s, s || 'x'], array[null, s])"),
    (
        "tour",
        "row(row(s, to_timestamp(i % 1000000000), 'sad', array[i % 99])::spot, array[row(s, null, null, null)::spot])::tour",
    ),
    ("ext.mood", "(enum_range(null::ext.mood))[abs(i % 2) + 1]"),
    ("smaller", "i % 100"),
    ("int8range", "int8range(null, i)"),
    ("tstzrange", "tstzrange(to_timestamp(i % 10000000000), null)"),
    ("point", "point(f, i)"),
    ("inet", "inet '128.0.0.0' + i % 2000000000"),
];

/// Exports `source` in each format, loads that into a copy, and updates a blank copy with it.
fn round_trip(database: &Database) {
    database.execute("create table copy (like source including indexes)");
    let expected = database.rows("source");
    for setting in UNFRIENDLY {
        Database::outside(&format!(
            "alter role current_user in database {} set {setting}",
            database.name
        ));
    }
    let gateway = Gateway::with_settings(database, "write.enabled = true\ndatabase.pool_size = 1");
    gateway.get("/api/copy").ok();
    Database::outside(&format!("alter role current_user in database {} reset all", database.name));
    for (format, content_type) in
        [("json", "Content-Type: application/json"), ("ndjson", NDJSON), ("csv", CSV)]
    {
        let export = gateway.get(&format!("/api/source?$format={format}")).ok();
        for (method, prepare) in [("POST", ""), ("PATCH", "insert into copy select id from source")]
        {
            database.execute(&format!("truncate copy; {prepare}"));
            gateway.write(method, "/api/copy", &[content_type], export.text()).ok();
            let copied = database.rows("copy");
            let pairs = copied.as_array().unwrap().iter().zip(expected.as_array().unwrap());
            assert_eq!(
                pairs.filter(|(copied, expected)| copied != expected).take(1).collect::<Vec<_>>(),
                [],
                "{method} {format}"
            );
            assert_eq!(copied, expected);
        }
    }
}

#[test]
fn random_values_of_every_type_round_trip() {
    let mut types = RANDOM.to_vec();
    let mut script = PRELUDE.to_owned();
    for (extension, case) in [
        ("vector", ("ext.vector", "array[i / 3.0, i % 7]::real[]")),
        (
            "postgis",
            (
                "ext.geometry",
                "ext.st_setsrid(ext.st_point(i % 1000000 / 7.0, i % 90), 3857 + (i % 2 = 0)::int * 469)",
            ),
        ),
    ] {
        if can_test(
            &format!("writing the types of {extension}"),
            Database::has_extension(extension),
        ) {
            script += &format!("create extension {extension} schema ext;");
            types.push(case);
        }
    }
    let text = prop_oneof!["[^\0]{0,12}", "[-=+@'\"\\\\ ,;{}()\t\r\nNULa.]{0,6}"];
    let seeds = prop::collection::vec((i64::MIN + 1.., prop::num::f64::ANY, text), 300)
        .new_tree(&mut seeded_runner(5, 1))
        .unwrap()
        .current();
    let seeds: Vec<_> = (1..)
        .zip(seeds)
        .map(|(id, (i, f, s))| json!({"id": id, "i": i, "f": format!("{f:e}"), "s": s}))
        .collect();
    let columns: String = types
        .iter()
        .enumerate()
        .map(|(n, (name, value))| format!(", ({value})::{name} as c{n}"))
        .collect();
    round_trip(&Database::new(&format!(
        "{script} create table source as select id {columns}
         from jsonb_to_recordset($seeds${}$seeds$) as seed (id int, i bigint, f float8, s text);
         insert into source values (0); alter table source add primary key (id)",
        json!(seeds)
    )));
}

#[test]
fn the_edge_of_every_type_round_trips_alone_and_in_an_array() {
    let cases = SCALARS.iter().chain(STRUCTURED).enumerate();
    // The `json` case is left out of arrays, whose elements are stored with no spaces.
    let column = |(n, (name, text, _)): (usize, &(&str, &str, &str))| match *name {
        "json" => format!(", $v${text}$v$::{name} as v{n}"),
        _ => format!(
            ", $v${text}$v$::{name} as v{n}, array[$v${text}$v$::{name}, null::{name}] as a{n}"
        ),
    };
    let columns: String = cases.map(column).collect();
    round_trip(&Database::new(&format!(
        "{PRELUDE} create table source as select 1 as id {columns}; alter table source add primary key (id)"
    )));
}

#[test]
fn a_value_that_is_written_as_the_stored_one_leaves_it_untouched() {
    let (database, gateway) = serve(
        r#"create table t (id int primary key, n int, doc jsonb, required jsonb not null, loose json, nums int[], docs jsonb[]);
           insert into t values (1, 0, 'null', 'null', ' {"b" : 1,  "a": 2} ', '[0:1]={1,2}', '{"null","{\"a\": 1}"}'),
                                (2, 0, null, '1', null, null, null)"#,
    );
    let expected = database.rows("(select id, 1, doc, required, loose, nums, docs from t)");
    let mut rows = gateway.json("/api/t");
    rows.as_array_mut().unwrap().iter_mut().for_each(|row| row["n"] = json!(1));
    gateway.write("PUT", "/api/t/1", &[], &rows[0]).expect(204);
    gateway.write("PATCH", "/api/t", &[], &rows).ok();
    gateway.write("POST", "/api/t?$upsert", &[CSV], gateway.get("/api/t?$format=csv").text()).ok();
    assert_eq!(database.rows("t"), expected);
    gateway.write("PUT", "/api/t/1", &[], json!({"nums": [1, 3], "loose": null})).expect(204);
    assert_eq!(database.column("select concat(nums, loose) from t where id = 1"), json!(["{1,3}"]));
}
