//! Each value, at the top level and nested, under unfriendly server settings, and pasted
//! back into a filter.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::{Value, json};

use crate::support::{Database, Gateway, can_test, encode, parse};

pub const PRELUDE: &str = r#"
    create schema ext;
    create extension citext schema ext;
    create extension hstore schema ext;
    create type ext.mood as enum ('sad', 'o,k "x"');
    create domain feeling as ext.mood;
    create domain small as int check (value < 100);
    create domain smaller as small;
    create domain pair as int[];
    create type spot as (label text, at timestamptz, mood ext.mood, nums small[]);
    create type tour as (start spot, stops spot[]);
    create type period as range (subtype = timestamptz);
"#;

pub const UNFRIENDLY: [&str; 6] = [
    "timezone = 'Asia/Kathmandu'",
    "datestyle = 'German, DMY'",
    "intervalstyle = sql_standard",
    "bytea_output = escape",
    "extra_float_digits = -5",
    "client_encoding = LATIN1",
];

/// A type, a value in SQL, and its JSON by the contract.
pub type Case<'a> = (&'a str, &'a str, &'a str);

pub const SCALARS: &[Case] = &[
    ("boolean", "true", "true"),
    ("smallint", "-32768", "-32768"),
    ("integer", "2147483647", "2147483647"),
    ("bigint", "-9223372036854775808", "-9223372036854775808"),
    ("oid", "4294967295", "4294967295"),
    ("numeric", "-0.000000001200", "-0.000000001200"),
    ("numeric", "100000000", "100000000"),
    ("numeric", "0.00", "0.00"),
    ("numeric", "-Infinity", r#""-Infinity""#),
    ("money", "-1234.5", "-1234.50"),
    ("real", "0.1", "0.1"),
    ("real", "NaN", r#""NaN""#),
    ("double precision", "0.30000000000000004", "0.30000000000000004"),
    ("double precision", "1e300", "1e+300"),
    ("double precision", "Infinity", r#""Infinity""#),
    ("text", "a\"\\\n\u{1}é😀 +&", r#""a\"\\\n\u0001é😀 +&""#),
    ("character(4)", "ab", r#""ab  ""#),
    ("varchar(9)", "NULL", r#""NULL""#),
    ("name", "n", r#""n""#),
    ("\"char\"", "c", r#""c""#),
    ("ext.citext", "MiX", r#""MiX""#),
    ("bytea", r"\xfbff00fe", r#""+/8A/g==""#),
    ("uuid", "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11", r#""a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11""#),
    ("date", "2024-02-29", r#""2024-02-29""#),
    ("date", "0001-02-29 BC", r#""0000-02-29""#),
    ("date", "5874897-12-31", r#""+5874897-12-31""#),
    ("date", "-infinity", r#""-infinity""#),
    ("time", "24:00", r#""24:00:00""#),
    ("time", "01:02:03.000400", r#""01:02:03.0004""#),
    ("timetz", "01:02:03-09:30", r#""01:02:03-09:30""#),
    ("timestamp", "1999-12-31 23:59:59.999999", r#""1999-12-31T23:59:59.999999""#),
    ("timestamptz", "2024-03-10 02:30:00.5+05:30", r#""2024-03-09T21:00:00.5Z""#),
    ("timestamptz", "0044-03-15 12:00+00 BC", r#""-0043-03-15T12:00:00Z""#),
    ("interval", "-14 months 3 days -04:05:00.25", r#""P-1Y-2M3DT-4H-5M-0.25S""#),
    ("interval", "0", r#""PT0S""#),
    ("ext.mood", "o,k \"x\"", r#""o,k \"x\"""#),
    ("feeling", "sad", r#""sad""#),
    ("smaller", "7", "7"),
    ("inet", "192.168.0.1", r#""192.168.0.1""#),
    ("macaddr", "08:00:2b:01:02:03", r#""08:00:2b:01:02:03""#),
    ("bit(3)", "101", r#""101""#),
    ("tsvector", "b:2 a", r#""'a' 'b':2""#),
    ("point", "(0.30000000000000004,1)", r#""(0.30000000000000004,1)""#),
    ("box", "(1,1),(0,0)", r#""(1,1),(0,0)""#),
    ("int4range", "[1,5]", r#""[1,6)""#),
    ("daterange", "(,2024-03-04]", r#""(,2024-03-05)""#),
    ("daterange", "empty", r#""empty""#),
    ("tsrange", "(0044-03-15 BC,infinity]", r#""(\"0044-03-15 00:00:00 BC\",infinity]""#),
    ("tstzrange", "[2024-03-04 01:00+01,)", r#""[\"2024-03-04 00:00:00+00\",)""#),
    ("period", "[2024-03-04 01:00+01,)", r#""[\"2024-03-04 00:00:00+00\",)""#),
    (
        "datemultirange",
        "{[2024-01-02,2024-01-03),[2025-03-04,)}",
        r#""{[2024-01-02,2024-01-03),[2025-03-04,)}""#,
    ),
];

pub const STRUCTURED: &[Case] = &[
    ("json", r#"{"b": 1.10, "a": [null]}"#, r#"{"b":1.10,"a":[null]}"#),
    ("jsonb", r#"{"n": 12345678901234567890.10}"#, r#"{"n":12345678901234567890.10}"#),
    ("jsonb", r#""42""#, r#""42""#),
    ("jsonb", "[1, [2]]", "[1,[2]]"),
    ("ext.hstore", r#""a\"b"=>1, c=>NULL"#, r#"{"a\"b":"1","c":null}"#),
    ("pair", "{1,2}", "[1,2]"),
    (
        "spot",
        r#"("a""b",2024-03-04 01:00+01,sad,"{1,NULL}")"#,
        r#"{"label":"a\"b","at":"2024-03-04T00:00:00Z","mood":"sad","nums":[1,null]}"#,
    ),
    ("spot", "(,,,)", r#"{"label":null,"at":null,"mood":null,"nums":null}"#),
    (
        "tour",
        r#"(,"{""(x,,,)"",NULL}")"#,
        r#"{"start":null,"stops":[{"label":"x","at":null,"mood":null,"nums":null},null]}"#,
    ),
];

fn bare(value: &Value, is_structured: bool) -> String {
    value.as_str().filter(|_| !is_structured).map_or_else(|| value.to_string(), str::to_owned)
}

/// Each case is a table whose row 1 has the value, alone and in arrays, and whose row 2 has nulls.
fn check(prelude: &str, cases: &[Case], is_structured: bool) {
    let tables = cases.iter().enumerate().map(|(index, (sql_type, text, _))| {
        let value = format!("$v${text}$v$::{sql_type}");
        format!(
            "create table t{index} (id int primary key, up_id int references t{index}, v {sql_type}, a {sql_type}[], e {sql_type}[]);
             insert into t{index} values (1, 1, {value}, array[{value}, null::{sql_type}], '{{}}'), (2, 1, null, null, null);"
        )
    });
    let database = Database::new(&format!("{PRELUDE}{prelude}{}", tables.collect::<String>()));
    for setting in UNFRIENDLY {
        database.execute(&format!("alter database {} set {setting}", database.name));
    }
    let gateway = Gateway::start(&database);
    for (index, (sql_type, _, json)) in cases.iter().enumerate() {
        let (set, value) = (format!("t{index}"), parse(json));
        let rows = json!([
            {"id": 1, "up_id": 1, "v": value, "a": [value, null], "e": []},
            {"id": 2, "up_id": 1, "v": null, "a": null, "e": null},
        ]);
        assert_eq!(gateway.json(&format!("/api/{set}")), rows, "{sql_type}");
        let nested = gateway.json(&format!("/api/{set}/2?$expand=up/{set}"));
        assert_eq!((&nested["up"]["v"], &nested["up"][&set]), (&value, &rows), "{sql_type}");

        let ids = |query: String| gateway.column(&format!("/api/{set}?{query}"), "id");
        assert_eq!(
            ids(format!("v=={}", encode(&bare(&value, is_structured)))),
            json!([1]),
            "{sql_type}"
        );
        assert_eq!(ids("v=$null".into()), json!([2]), "{sql_type}");
        if !sql_type.contains(".geo") {
            assert_eq!(
                ids(format!("a={}", encode(&rows[0]["a"].to_string()))),
                json!([1]),
                "{sql_type}[]"
            );
        }
    }
}

/// `t0` has the first case as its row 1, and so on.
pub fn table_for_each_case() -> (Vec<&'static Case<'static>>, Database) {
    let cases: Vec<_> = SCALARS.iter().chain(STRUCTURED).collect();
    let table = |(index, (of_type, value, _)): (usize, &&Case)| {
        format!(
            "create table t{index} (id int primary key, v {of_type}); insert into t{index} values (1, $v${value}$v$);"
        )
    };
    let database = Database::new(&format!(
        "{PRELUDE} {}",
        cases.iter().enumerate().map(table).collect::<String>()
    ));
    (cases, database)
}

#[test]
fn scalars() {
    check("", SCALARS, false);
}

#[test]
fn structured_values() {
    check("", STRUCTURED, true);
}

#[test]
fn vectors() {
    if !can_test("reading pgvector's types", Database::has_extension("vector")) {
        return;
    }
    let cases = [
        ("ext.vector", "[0.1,-2,3e10]", "[0.1,-2,30000000000]"),
        ("ext.halfvec", "[0.5,2]", "[0.5,2]"),
    ];
    check("create extension vector schema ext;", &cases, true);
}

#[test]
fn geometries() {
    if !can_test("reading PostGIS's types", Database::has_extension("postgis")) {
        return;
    }
    let cases = [
        (
            "ext.geometry",
            "SRID=4326;POINT(0.30000000000000004 2)",
            r#"{"type":"Point","coordinates":[0.30000000000000004,2]}"#,
        ),
        (
            "ext.geography",
            "LINESTRING(1 2,3 4)",
            r#"{"type":"LineString","coordinates":[[1,2],[3,4]]}"#,
        ),
    ];
    check("create extension postgis schema ext;", &cases, true);

    let gateway = Gateway::start(&Database::new(
        "create extension postgis;
         create table odd as select g::geometry from unnest(array[
             'POLYHEDRALSURFACE(((0 0 0,0 1 0,1 1 0,0 0 0)))',
             'GEOMETRYCOLLECTION(POINT(1 2),GEOMETRYCOLLECTION(LINESTRING(1 2,3 4)))',
             'GEOMETRYCOLLECTION(POINT(1 2))']) g;
         insert into odd values (st_makeline(st_point('NaN', 1), st_point('-Infinity', 2)))",
    ));
    let point = json!({"type": "Point", "coordinates": [1, 2]});
    let collection = |members: Value| json!({"type": "GeometryCollection", "geometries": members});
    let mut expected = json!([ collection(json!([{"type": "Polygon", "coordinates": [[[0, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 0]]]}])),
        collection(json!([point, {"type": "LineString", "coordinates": [[1, 2], [3, 4]]}])),
        collection(json!([point])),
        {"type": "LineString", "coordinates": [["NaN", 1], ["-Infinity", 2]]},
    ]);
    expected.as_array_mut().unwrap().iter_mut().for_each(|shape| shape["crs"] = Value::Null);
    assert_eq!(gateway.column("/api/odd", "g"), expected);
}

#[test]
fn stray_bytes_in_the_catalog_of_a_sql_ascii_database_spoil_only_what_they_name() {
    let database = Database::with_options(
        "encoding SQL_ASCII template template0",
        r#"create table t (id int primary key); insert into t values (1);
           do $$ begin execute format('comment on table t is %1$L; alter table t add %1$I text default %1$L; create table %1$I ()',
                                      convert_from('\x636166e9', 'SQL_ASCII')); end $$"#,
    );
    let gateway = Gateway::start(&database);
    assert_eq!(gateway.column("/api", "description"), json!(["caf\u{fffd}"]));
    assert_eq!(gateway.json("/api/t"), json!([{"id": 1}]));
}

#[test]
fn arrays_keep_their_dimensions() {
    let database = Database::new(
        "create table t as select '[0:1][-1:0]={{1,2},{3,NULL}}'::int[] as plain,
                                  '[0:1][-1:0]={{::1,::2},{::3,NULL}}'::inet[] as printed",
    );
    assert_eq!(
        Gateway::start(&database).json("/api/t"),
        json!([{"plain": [[1, 2], [3, null]], "printed": [["::1", "::2"], ["::3", null]]}])
    );
}

#[test]
fn wide_numbers_are_strings_on_request() {
    let database = Database::new(
        "create view t as select 1::int8 as b, array[1.50] as n, 2 as i, 0.5::float8 as f",
    );
    let answer = Gateway::start(&database).request(
        "GET",
        "/api/t",
        &["Accept: application/json;IEEE754Compatible=true"],
    );
    assert_eq!(answer.text(), r#"[{"b":"1","n":["1.50"],"i":2,"f":0.5}]"#);
}

#[test]
fn another_server_encoding_changes_nothing() {
    let database = Database::with_options(
        "encoding LATIN1 template template0",
        r#"create table "é" (id text primary key, tags text[], doc jsonb); insert into "é" values ('ü', '{ß}', '"ø"')"#,
    );
    let gateway = Gateway::start(&database);
    assert_eq!(gateway.json("/api/é/ü"), json!({"id": "ü", "tags": ["ß"], "doc": "ø"}));
    gateway.get("/api/é?id=😀").assert_problem(400, "invalid_value", &["`id`"]);
}

#[test]
fn input_is_lenient_where_it_is_safe_and_refused_where_it_is_not() {
    let database = Database::new(
        r#"create table t as select 1 as id, true as b, 1500.0 as n, date '2025-04-03' as d, timestamp '2025-04-03 10:00' as p,
              timestamptz '2025-04-03 10:00Z' as z, '\xfbff'::bytea as raw, interval '2 days' as i, 1.25::money as m,
              array[1, 2] as a, daterange('2025-04-03', null) as r, 'c'::"char" as c, ''::tsvector as v"#,
    );
    database.execute(&format!("alter database {} set timezone = 'America/Lima'", database.name));
    let gateway = Gateway::start(&database);
    for query in [
        "b=TRUE",
        "b=1",
        "id=+1",
        "id=1.0",
        "n=1.5e+3",
        "d=2025-4-3",
        "p=2025-04-03+10:00",
        "p=>2025-04-03",
        "z=2025-04-03T12:00:00+02:00",
        "z=2025-04-03T12:00:00%2B0200",
        "z=2025-04-03+05:00-05",
        "z=2025-04-03T10:00",
        "z=2025-04-03T10:00:00.000000000Z",
        "raw=+/8=",
        "raw=-_8",
        "i=2+days",
        "i=P2D",
        "a={1,2}",
        "a=[\"1\",2]",
    ] {
        assert_eq!(gateway.column(&format!("/api/t?{query}"), "id"), json!([1]), "{query}");
    }
    for query in ["m=1.251", "c=cut"] {
        assert_eq!(gateway.json(&format!("/api/t?{query}")), json!([]), "{query}");
    }
    for (query, expected) in [
        ("d=03/04/2025", "YYYY-MM-DD"),
        ("d=25-04-03", "YYYY-MM-DD"),
        ("d=2025-02-30", "YYYY-MM-DD"),
        ("d=today", "YYYY-MM-DD"),
        ("d=2025-04-03T10:00", "YYYY-MM-DD"),
        ("p=2025-04-03T10:00Q", "`p`"),
        ("z=2025-04-03T10:00:00.0000001Z", "six decimals"),
        ("z=9999999-01-01", "`z`"),
        ("r=[03/04/2025,)", "YYYY-MM-DD"),
        ("r=[2025-02-01,2025-01-01)", "`r`"),
        ("i=-1+2:03:04", "ISO 8601"),
        ("i=soon", "`i`"),
        ("n=1,500", "no grouping"),
        ("n=1e999999", "`n`"),
        ("id=1.5", "whole number"),
        ("id=2147483648", "2147483647"),
        ("b=maybe", "`true` or `false`"),
        ("raw=*", "base64"),
        ("a=[[1],[2,3]]", "`a`"),
        ("a=[\"x\"]", "each element"),
        ("v='open", "`v`"),
    ] {
        gateway.get(&format!("/api/t?{query}")).assert_problem(400, "invalid_value", &[expected]);
    }
}

/// PostgreSQL's own JSON is the reference wherever it is ISO 8601 or a plain number.
#[test]
fn random_numbers_and_times_match_what_postgresql_prints() {
    let row = (
        "-?[0-9]{1,30}\\.[0-9]{0,30}(e-?[0-9]{1,2})?",
        -730_000..2_900_000,
        any::<i32>(),
        -500..500,
        any::<f64>(),
    );
    let rows = prop::collection::vec(row, 400)
        .new_tree(&mut TestRunner::deterministic())
        .unwrap()
        .current();
    let values: Vec<String> = (rows.iter().enumerate())
        .map(|(id, (n, days, ticks, months, float))| {
            format!(
                "({id}, '{n}'::numeric, date '2000-01-01' + {days}, date '2000-01-01' + {days} + {ticks}7 * interval '1 microsecond',
                  make_interval(months => {months}, days => {days} % 40) + {ticks}00 * interval '1 microsecond', '{float:e}'::float8)"
            )
        })
        .collect();
    let database = Database::new(&format!(
        "create table t (id, n, d, p, i, f) as values {}",
        values.join(",")
    ));
    let gateway = Gateway::start(&database);
    let expected = database.json("select json_agg(t order by id) from t");
    for (found, expected) in std::iter::zip(
        gateway.json("/api/t?$sort=id").as_array().unwrap(),
        expected.as_array().unwrap(),
    ) {
        assert_eq!(found["f"].as_f64(), expected["f"].as_f64());
        let mut filter = format!("/api/t/count?f={}", encode(&found["f"].to_string()));
        for name in ["id", "n", "d", "p", "i"] {
            assert_eq!(found[name], expected[name]);
            filter += &format!("&{name}={}", encode(&bare(&found[name], false)));
        }
        assert_eq!(gateway.json(&filter)["count"], 1, "{filter}");
    }
}
