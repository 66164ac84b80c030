//! Functions, and what SQL can learn of a request and say of its answer.

use serde_json::json;

use super::{ONE, assert_error, assert_rows, library, replacing};

#[test]
fn arguments_come_in_every_form() {
    let database = library("
        create function total(variadic v int[]) returns bigint immutable return (select sum(it) from unnest(v) it);
        create function echo(json) returns json immutable return $1;
        create function echo(text) returns text immutable return 'text ' || $1;
        create function echo(bytea) returns int immutable return length($1);
        create function echo(s shelf, list text[]) returns text immutable return (s).name || list[2];");
    let gateway = replacing(&database, &[]);
    assert_eq!(gateway.json("/rpc/add?a=1"), 11);
    assert_eq!(gateway.json("/rpc/total?v=1&v=2"), 3);
    for (name, media_type, body, result) in [
        ("add", "application/json", r#"{"b": 2, "a": "1"}"#, json!(3)),
        ("add", "application/json", r#"{"a": null}"#, json!(null)),
        ("add", "application/x-www-form-urlencoded", "a=4&b=5", json!(9)),
        ("total", "application/json", r#"{"v": [4, 5]}"#, json!(9)),
        ("echo", "application/json", r#"{"any": [1]}"#, json!({"any": [1]})),
        ("echo", "application/json", r#"{"s": {"name": "x"}, "list": ["a", "b"]}"#, json!("xb")),
        ("echo", "text/plain", "hi", json!("text hi")),
        ("echo", "application/octet-stream", "\0\0\0", json!(3)),
    ] {
        assert_eq!(
            gateway
                .write(
                    "POST",
                    &format!("/rpc/{name}"),
                    &[&format!("Content-Type: {media_type}")],
                    body
                )
                .ok()
                .json(),
            result,
            "{body}"
        );
    }
    assert_error(gateway.get("/rpc/add?c=1"), 404, "PGRST202");
    assert_error(gateway.delete("/rpc/add"), 405, "PGRST101");
}

#[test]
fn each_kind_of_result_has_its_shape() {
    let database = library("
        create function pair(out a int, out b text) stable language sql as $$select 1, 'x'$$;
        create function numbers() returns setof int stable language sql as 'values (1), (2)';
        create function listed() returns table (n int) stable language sql as 'values (1), (2)';
        create function anything() returns record stable language sql as 'select 1 as a';
        create function twice(a int) returns int return 1; create function twice(a text) returns int return 2;");
    let gateway = replacing(&database, &[]);
    assert_eq!(gateway.json("/rpc/pair"), json!({"a": 1, "b": "x"}));
    assert_eq!(gateway.json("/rpc/numbers"), json!([1, 2]));
    assert_eq!(gateway.json("/rpc/anything"), json!({"a": 1}));
    assert_eq!(gateway.request("GET", "/rpc/listed?n=gt.1", &[ONE]).ok().json(), json!({"n": 2}));
    assert_rows(
        &gateway,
        &database,
        &[(
            "/rpc/by_author?who=1&select=title&order=id.desc&limit=1",
            "select title from book where id = 2",
        )],
    );
    assert_error(gateway.get("/rpc/twice?a=1"), 300, "PGRST203");
}

#[test]
fn a_function_that_writes_runs_once_and_never_for_a_get() {
    let database = library(
        "create function stock() returns setof shelf language sql as $$insert into shelf select max(id) + g, 'new' from shelf, generate_series(1, 3000) g group by g returning *$$;",
    );
    let gateway = replacing(&database, &[]);
    assert_error(gateway.get("/rpc/stock"), 405, "25006");
    let answer =
        gateway.write("POST", "/rpc/stock?limit=2", &["Prefer: count=exact"], "{}").expect(206);
    assert_eq!(answer.header("content-range"), Some("0-1/3000"));
    assert_error(
        gateway.write("POST", "/rpc/stock", &["Prefer: handling=strict, max-affected=5"], "{}"),
        400,
        "PGRST124",
    );
    assert_eq!(database.json("select count(*) from shelf"), 3003);
}

#[test]
fn sql_sees_the_request_and_shapes_the_answer() {
    let database = library(
        r#"
        create function setting(name text) returns text stable return current_setting(name, true);
        create function teapot() returns int stable language sql as $$
            select set_config('response.status', '418', true), set_config('response.headers', '[{"X-Tea": "green"}]', true); select 1 $$;
        create function fail(state text, message text, detail text default '') returns void language plpgsql as $$
            begin raise using errcode = state, message = message, detail = detail, hint = 'h'; end $$;"#,
    );
    let gateway = replacing(&database, &[("APP_SETTINGS_MOTTO", "it's")]);
    let setting = |name: &str| {
        gateway.request("GET", &format!("/rpc/setting?name={name}"), &["Cookie: a=b"]).ok().json()
    };
    assert_eq!(
        ["app.settings.motto", "request.path", "request.cookies", "request.jwt.claims", "role"]
            .map(setting),
        ["it's", "/rpc/setting", r#"{"a":"b"}"#, r#"{"role":"walk_in"}"#, "walk_in"]
    );
    assert_eq!(gateway.get("/rpc/teapot").expect(418).header("x-tea"), Some("green"));
    let fail = |body| gateway.write("POST", "/rpc/fail", &[], body);
    assert_eq!(
        fail(json!({"state": "PT402", "message": "m", "detail": "d"})).expect(402).json(),
        json!({"code": "PT402", "message": "m", "details": "d", "hint": "h"})
    );
    assert_error(fail(json!({"state": "P0001", "message": "m"})), 400, "P0001");
    let in_full = |headers| json!({"state": "PGRST", "message": r#"{"code": "own", "message": "m"}"#, "detail": json!({"status": 429, "headers": headers}).to_string()});
    let answer = fail(in_full(json!({"Retry-After": "7"})));
    assert_eq!(answer.header("retry-after"), Some("7"));
    assert_error(answer, 429, "own");
    assert_error(fail(in_full(json!({"Content-Length": "0"}))), 500, "PGRST121");
}
