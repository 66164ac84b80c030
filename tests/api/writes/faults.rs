use serde_json::{Value, json};

use super::{CSV, NDJSON, serve, shop};
use crate::support::{Database, Gateway, can_test, rowgate};

#[test]
fn every_fault_of_a_body_is_listed_before_a_connection_is_taken() {
    let (_database, gateway) = shop();
    let body = json!([
        {"title": "Fine", "price": 1, "category_id": 1},
        {"titel": "x", "price": "cheap", "category_id": 1, "stock": null},
        7,
        {"title": {"a": 1}, "price": 1.005, "colours": {"a": 1}, "category": {}},
    ]);
    let answer = gateway.write("POST", "/api/product", &[], body);
    answer.assert_problem(400, "unknown_property", &["Row 2", "`title`", "9 faults"]);
    let expected = json!([
        [2, "titel", "unknown_property"],
        [2, "price", "invalid_value"],
        [2, "title", "missing_value"],
        [2, "stock", "missing_value"],
        [3, null, "bad_body"],
        [4, "title", "invalid_value"],
        [4, "price", "invalid_value"],
        [4, "colours", "invalid_value"],
        [4, "category/name", "missing_value"],
    ]);
    assert_eq!(answer.faults(), expected);
    let lines = gateway.write(
        "POST",
        "/api/tag",
        &[NDJSON],
        "{\"name\":\"a\"}\n\n{\"name\":\n{\"id\":\"x\",\"name\":\"b\"}\n",
    );
    assert_eq!(lines.faults(), json!([[3, null, "bad_body"], [4, "id", "invalid_value"]]));
    let many = gateway.write("POST", "/api/tag", &[], json!(vec![json!({}); 5000]));
    many.assert_problem(400, "missing_value", &["first 100"]);
    assert_eq!(gateway.metric(r#"rowgate_pool_connections{state="idle"}"#), Some(0.0));
}

#[test]
fn a_body_that_cannot_be_read_says_why() {
    let (database, _) = shop();
    let gateway =
        Gateway::with_settings(&database, "write.enabled = true\nlimits.body_bytes = 1000");
    let deep =
        |levels: usize| format!(r#"{{"details": {}1{}}}"#, "[".repeat(levels), "]".repeat(levels));
    let patch = |body: &str| gateway.write("PATCH", "/api/product/1", &[], body);
    patch(&deep(63)).expect(204);
    for (body, status, code, word) in [
        ("", 400, "bad_body", "empty"),
        ("{\n\"stock\": 1,\n}", 400, "bad_body", "Line 3"),
        ("{\"stock\": 1}\n{\"stock\": 2}", 400, "bad_body", "x-ndjson"),
        ("\"stock\"", 400, "bad_body", "an object"),
        (r#"{"stock": 1, "st\u006fck": 2}"#, 400, "bad_body", "`stock` twice"),
        (r#"{"details": [{"a": 1, "b": {"a": 1}, "a": 2}]}"#, 400, "bad_body", "`a` twice"),
        (r#"{"title": "a\u0000"}"#, 400, "invalid_value", "NUL"),
        (r#"{"title": "\ud800"}"#, 400, "invalid_value", "Unicode"),
        (r#"{"details": "\u0000"}"#, 400, "invalid_value", "`details`"),
        (r#"{"details": {"\ud800": 1}}"#, 400, "bad_body", "Unicode"),
        (&deep(64), 400, "too_deep", "64"),
        (&" ".repeat(1001), 413, "body_too_large", "1000"),
    ] {
        patch(body).assert_problem(status, code, &[word]);
    }
    for headers in [
        &["Content-Type: application/x-www-form-urlencoded"][..],
        &["Content-Type: text/plain"],
        &[],
    ] {
        gateway.post("/api/tag", headers, r#"{"name": "a"}"#).assert_problem(
            415,
            "unsupported_media_type",
            &["Content-Type: application/json"],
        );
    }
}

const RULES: &str = "
    create schema hidden;
    create table hidden.owner (id int primary key);
    create table hidden.audit (secret int constraint secret_rule check (secret <> 13));
    create domain positive as int check (value > 0);
    create table kind (id int primary key);
    create table t (id int primary key, a int, b int, mail text, p positive, ip inet, words tsvector, span int4range, flags bit(3),
                    kind_id int references kind, owner_id int references hidden.owner,
                    unique (a, b), check (a < b), exclude using gist (span with &&));
    create unique index on t (lower(mail));
    create function vet() returns trigger language plpgsql as $$ begin
        if new.id = 666 then raise 'That number is unlucky.'; end if;
        insert into hidden.audit values (new.id);
        return new;
    end $$;
    create trigger vet before insert on t for each row execute function vet();
    insert into t (id, a, b, mail, span) values (0, 1, 2, 'Ann', '[1,5)')";

#[test]
fn what_the_database_refuses_is_traced_to_its_row_and_properties() {
    let (database, gateway) = serve(RULES);
    let before = database.contents();
    for (mut row, status, code, properties) in [
        (json!({"id": 0}), 409, "duplicate", json!(["id"])),
        (json!({"id": null}), 400, "missing_value", json!(["id"])),
        (json!({"a": 1, "b": 2}), 409, "duplicate", json!(["a", "b"])),
        (json!({"mail": "ANN"}), 409, "duplicate", json!(["mail"])),
        (json!({"span": "[2,3)"}), 409, "duplicate", json!(["span"])),
        (json!({"a": 2, "b": 1}), 400, "failed_check", json!(["a", "b"])),
        (json!({"kind_id": 5}), 409, "broken_reference", json!(["kind_id"])),
        (json!({"owner_id": 5}), 409, "broken_reference", json!(["owner_id"])),
        (json!({"a": 5, "p": 0}), 400, "invalid_value", json!(["p"])),
        (
            json!({"ip": "junk", "words": "a:x", "span": "[5,1)"}),
            400,
            "invalid_value",
            json!(["ip", "words", "span"]),
        ),
        (json!({"words": "a:x"}), 400, "invalid_value", json!(["words"])),
        (json!({"flags": "10"}), 400, "invalid_value", json!(["flags"])),
        (json!({"id": 666}), 400, "rejected", json!([null])),
        (json!({"id": 13}), 400, "failed_check", json!([null])),
    ] {
        row.as_object_mut().unwrap().entry("id").or_insert(json!(2));
        for (body, place) in
            [(row.clone(), json!(null)), (json!([{"id": 1}, row, {"id": 3}]), json!(2))]
        {
            let answer = gateway.write("POST", "/api/t", &[], &body).expect(status);
            let expected: Value = properties
                .as_array()
                .unwrap()
                .iter()
                .map(|name| json!([place, name, code]))
                .collect();
            assert_eq!(answer.faults(), expected, "{body}");
            assert!(
                !["hidden", "secret", "audit", "`owner`"]
                    .iter()
                    .any(|name| answer.text().contains(name)),
                "{}",
                answer.text()
            );
        }
    }
    gateway.write("POST", "/api/t", &[], json!({"id": 666})).assert_problem(
        400,
        "rejected",
        &["That number is unlucky."],
    );
    assert_eq!(
        gateway.write("PATCH", "/api/t?id=0", &[], json!({"b": 0})).expect(400).faults()[1],
        json!([null, "b", "failed_check"])
    );
    assert_eq!(database.contents(), before);
}

#[test]
fn each_bad_line_of_a_long_file_is_found() {
    let (database, gateway) = serve("create table t (id int primary key, n int check (n >= 0))");
    let line = |n: i32| match n {
        7 | 24_000 => format!("{n},-1\n"),
        15_000 => "3,0\n".to_owned(),
        _ => format!("{n},{n}\n"),
    };
    let answer = gateway.write(
        "POST",
        "/api/t",
        &[CSV],
        format!("id,n\n{}", (2..=25_000).map(line).collect::<String>()),
    );
    assert_eq!(
        answer.faults(),
        json!([
            [7, "n", "failed_check"],
            [15_000, "id", "duplicate"],
            [24_000, "n", "failed_check"]
        ])
    );
    assert_eq!(database.json("select count(*) from t"), 0);
}

#[test]
fn nothing_is_cut_short_or_rounded() {
    let (database, gateway) = serve(
        "create domain code as varchar(2);
         create table t (v varchar(2), c char(2), d code, vs varchar(2)[], n numeric(4, 2), ns numeric(4, 2)[], m money,
                         ts timestamptz(0), i interval(1), name name, b \"char\", bits varbit(2))",
    );
    for (name, fits, too_much) in [
        ("v", json!("é😀"), json!("ab ")),
        ("c", json!("ab  "), json!("abc")),
        ("d", json!("ab"), json!("ab ")),
        ("vs", json!(["ab"]), json!(["ab", "abc"])),
        ("vs", json!("[\"ab\"]"), json!("{abc}")),
        ("n", json!("-99.9900"), json!(100)),
        ("n", json!("1234e-2"), json!("1e-3")),
        ("ns", json!([0.01]), json!([0.011])),
        ("m", json!(0.01), json!(0.001)),
        ("ts", json!("2024-01-01T00:00:00.000Z"), json!("2024-01-01T00:00:00.5Z")),
        ("i", json!("PT0.5S"), json!("PT0.55S")),
        ("name", json!("x".repeat(63)), json!("x".repeat(64))),
        ("b", json!("x"), json!("xy")),
        ("bits", json!("10"), json!("101")),
    ] {
        gateway.write("POST", "/api/t", &[], json!({name: fits})).expect(204);
        let refused = gateway.write("POST", "/api/t", &[], json!({name: too_much})).expect(400);
        assert_eq!(refused.faults(), json!([[null, name, "invalid_value"]]), "{too_much}");
    }
    assert_eq!(database.json("select count(*) from t"), 14);
}

#[test]
fn a_shape_that_postgis_would_move_is_refused() {
    if !can_test("shapes that PostGIS would move", Database::has_extension("postgis")) {
        return;
    }
    let (database, gateway) = serve(
        "create extension postgis; create table t (flat geometry(Point, 4326), round geography)",
    );
    for (name, kind, coordinates) in [
        ("flat", "Point", json!([null, null])),
        ("flat", "Point", json!(["12,5", 1])),
        ("flat", "LineString", json!([[1, 2], [3, 4]])),
        ("round", "Point", json!([200, 100])),
        ("round", "LineString", json!([[1, 2, 3, 4], [1, 2, 3, 5]])),
        ("round", "Circle", json!([1, 2])),
    ] {
        let answer = gateway.write(
            "POST",
            "/api/t",
            &[],
            json!({name: {"type": kind, "coordinates": coordinates}}),
        );
        assert_eq!(
            answer.expect(400).faults(),
            json!([[null, name, "invalid_value"]]),
            "{coordinates}"
        );
    }
    assert_eq!(database.rows("t"), json!([]));
}

#[test]
fn grants_and_policies_name_what_they_refuse_and_let_the_unchanged_by() {
    let (database, _) = serve(
        "create role editor login password 'p';
         create table t (id int primary key, open int, closed int); insert into t values (1, 1, 1);
         alter table t enable row level security;
         create policy small on t using (true) with check (open < 10);
         create table unset (tenant text default current_setting('app.tenant'));
         grant select, insert on t, unset to editor; grant update (open) on t to editor",
    );
    let gateway = Gateway::launch(
        rowgate().args(["serve", "--allow-writes", &database.url_as("editor", "p")]),
        "",
    );
    gateway.write("PUT", "/api/t/1", &[], json!({"id": 1, "open": 2, "closed": 1})).expect(204);
    assert_eq!(
        gateway.write("PUT", "/api/t/1", &[], json!({"closed": 2})).expect(403).faults(),
        json!([[null, "closed", "forbidden"]])
    );
    let list = gateway
        .write("POST", "/api/t", &[], json!([{"id": 2, "open": 1}, {"id": 3, "open": 10}]))
        .expect(403);
    assert_eq!(
        (list.faults(), database.rows("t")),
        (json!([[2, null, "forbidden"]]), json!(["(1,2,1)"]))
    );
    gateway.write("POST", "/api/unset", &[], "{}").assert_problem(500, "database_fault", &[]);
}
