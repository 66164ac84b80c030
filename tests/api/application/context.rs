//! `database.request_context`, and the status and the headers that SQL sets.

use serde_json::json;

use super::{ACCEPT_JSON, CREATES, LISTS, member, notes, serve};
use crate::support::{Gateway, directory_of, rowgate};

const ON: &str = "database.request_context = true\ndatabase.pool_size = 1";
const ECHO: &str = "
    create function echo() returns json stable return json_build_object(
        'method', nullif(current_setting('request.method', true), ''), 'path', nullif(current_setting('request.path', true), ''),
        'headers', nullif(current_setting('request.headers', true), '')::json, 'cookies', nullif(current_setting('request.cookies', true), '')::json);
    create function shape(status text, headers text, is_local bool default true) returns int language sql as $$
        insert into note (n) values (7);
        select set_config('response.status', status, is_local), set_config('response.headers', headers, is_local);
        select 1 $$;";

#[test]
fn sql_sees_its_own_request_and_nothing_of_the_last() {
    let database = notes(ECHO);
    let gateway = serve(&database, ON);
    let headers = [
        "X-Tenant: it's",
        "X-Twice: a",
        "X-Twice: b",
        "Cookie: sid=a=b; theme=dark",
        "Cookie: sid=later",
    ];
    let seen = gateway.request("GET", "/api/%24functions/%65cho?", &headers).ok().json();
    assert_eq!((&seen["method"], &seen["path"]), (&json!("GET"), &json!("/api/$functions/echo")));
    assert_eq!(
        seen["headers"],
        json!({"host": gateway.address, "x-tenant": "it's", "x-twice": "a, b"})
    );
    assert_eq!(seen["cookies"], json!({"sid": "a=b", "theme": "dark"}));

    let body = json!({"status": "202", "headers": r#"[{"X-Left": "over"}]"#, "is_local": false});
    gateway.write("POST", "/api/$functions/shape", &[&member("ann", 1)], body).expect(202);
    let next = gateway.request("POST", "/api/$functions/echo", &[]).ok();
    assert_eq!(next.header("x-left"), None);
    assert_eq!(
        next.json(),
        json!({"method": "POST", "path": "/api/$functions/echo", "headers": {"host": gateway.address}, "cookies": {}})
    );

    let off = serve(&database, "");
    assert_eq!(
        off.json("/api/$functions/echo"),
        json!({"method": null, "path": null, "headers": null, "cookies": null})
    );
    let ignored = off.write(
        "POST",
        "/api/$functions/shape",
        &[&member("ann", 1)],
        json!({"status": "202", "headers": "junk"}),
    );
    assert_eq!(ignored.ok().json(), 1);
}

#[test]
fn an_api_key_is_not_passed_on_to_sql() {
    let database = notes(ECHO);
    let directory = directory_of(&[(
        "gateway.toml",
        "database.request_context = true\nauth.keys_file = 'keys.toml'",
    )]);
    let key = rowgate()
        .args(["key", "ann", "--role", "member"])
        .current_dir(&directory)
        .output()
        .unwrap()
        .stdout;
    let gateway = Gateway::launch_in(
        rowgate().args(["serve", &database.url_as("porter", "porter")]),
        directory,
    );
    let header = format!("X-API-Key: {}", String::from_utf8(key).unwrap().trim());
    assert_eq!(
        gateway.request("GET", "/api/$functions/echo", &[&header]).ok().json()["headers"],
        json!({"host": gateway.address})
    );
}

#[test]
fn a_trigger_or_a_policy_shapes_the_answer_in_every_dialect() {
    let database = notes(
        r#"create function app.stamp() returns trigger language plpgsql as $$ begin
               perform set_config('response.status', '202', true);
               perform set_config('response.headers', '[{"Set-Cookie": "a=1"}, {"Set-Cookie": "b=2"}, {"Location": "/queue/1"}]', true);
               return null; end $$;
           create constraint trigger stamp after insert on note initially deferred for each row execute function app.stamp();
           create policy marked on note as restrictive for select
               using (current_setting('request.method') <> 'GET' or set_config('response.headers', '[{"X-Seen": "é"}, {"Vary": "x-tenant"}]', true) is not null);
           create view long as select g as id, set_config('response.headers', '[{"X-Seen": "é"}]', true) from generate_series(1, 3000) g;"#,
    );
    let (gateway, ann) = (serve(&database, ON), member("ann", 1));
    for target in CREATES {
        let answer = gateway.write("POST", target, &[&ann], json!({"n": 1})).expect(202);
        let cookies = Vec::from_iter(
            answer.headers.iter().filter(|it| it.0 == "set-cookie").map(|it| it.1.as_str()),
        );
        assert_eq!(
            (cookies, answer.header("location")),
            (vec!["a=1", "b=2"], Some("/queue/1")),
            "{target}"
        );
    }
    for target in LISTS.into_iter().chain([
        "/api/note/1",
        "/api/note/count",
        "/api/long",
        "/api/long?$count=false",
    ]) {
        let answer = gateway.request("GET", target, &[&ann, ACCEPT_JSON]).ok();
        assert_eq!(
            (answer.header("x-seen"), answer.header("cache-control")),
            (Some("é"), Some("private")),
            "{target}"
        );
        let vary = String::from_iter(
            answer.headers.iter().filter(|it| it.0 == "vary").map(|it| it.1.as_str()),
        );
        assert!(
            vary.contains("accept")
                && vary.contains("cookie")
                && (target.contains("long") || vary.contains("x-tenant")),
            "{vary}"
        );
    }
}

#[test]
fn sql_cannot_split_a_header_or_change_the_framing_and_such_a_write_is_not_stored() {
    let database = notes(ECHO);
    let (gateway, ann) = (serve(&database, ON), member("ann", 1));
    let shape = |status: &str, headers: &str| {
        gateway.write(
            "POST",
            "/api/$functions/shape",
            &[&ann],
            json!({"status": status, "headers": headers}),
        )
    };
    for (status, headers) in [
        ("", r#"[{"X-A": "1\r\nX-B: 2"}]"#),
        ("", r#"[{"X-A: 1\r\nX-B": "2"}]"#),
        ("", r#"[{"Content-Length": "0"}]"#),
        ("", r#"[{"transfer-encoding": "chunked"}]"#),
        ("", r#"[{"Content-Encoding": "gzip"}]"#),
        ("", r#"{"X-A": "1"}"#),
        ("", r#"[{"X-A": 1}]"#),
        ("101", ""),
        ("600", ""),
        ("teapot", ""),
    ] {
        shape(status, headers).assert_problem(
            500,
            "database_fault",
            &[if status.is_empty() { "response.headers" } else { "response.status" }],
        );
    }
    assert_eq!(database.json("select count(*) from note"), 3);

    let mut connection = gateway.connect();
    for status in ["204", "304"] {
        let body = json!({"status": status, "headers": ""}).to_string();
        let answer = connection.request_with_body(
            "POST",
            "/api/$functions/shape",
            &[&ann, "Content-Type: application/json"],
            body.as_bytes(),
        );
        assert_eq!((answer.status.to_string(), answer.body.len()), (status.to_owned(), 0));
    }
    connection.request("GET", "/api/topic", &[]).ok();
}

#[test]
fn a_count_is_not_shared_between_contexts() {
    let database = notes(
        "create table item as select g as id, g % 3 as shop from generate_series(1, 31) g; alter table item add primary key (id), enable row level security;
         create policy by_header on item using (shop = (current_setting('request.headers')::json ->> 'x-shop')::int)",
    );
    let (gateway, ann) = (serve(&database, ON), member("ann", 1));
    for shop in [0, 0, 0, 1, 1, 0, 1] {
        let page = gateway
            .request(
                "GET",
                "/api/item?$limit=2",
                &[&ann, &format!("X-Shop: {shop}"), "Prefer: count=recent"],
            )
            .ok();
        assert_eq!(
            json!(page.count()),
            database.json(&format!("select count(*) from item where shop = {shop}"))
        );
    }
}

#[test]
fn a_batch_keeps_its_status_and_its_body() {
    let database = notes(ECHO);
    let step = json!({"id": "1", "method": "POST", "url": "$functions/shape", "body": {"status": "204", "headers": "[]"}});
    let answer = serve(&database, ON).write(
        "POST",
        "/api/$batch",
        &[&member("ann", 1)],
        json!({"requests": [step]}),
    );
    assert_eq!(answer.ok().json()["responses"][0]["body"], 1);
}

#[test]
fn a_page_can_read_the_headers_that_sql_sets() {
    let database = notes(ECHO);
    let gateway = serve(&database, &format!("{ON}\nserver.cors_origins = ['https://app.example']"));
    let body = json!({"status": "", "headers": r#"[{"X-Place": "3"}]"#});
    let answer = gateway
        .write(
            "POST",
            "/api/$functions/shape",
            &[&member("ann", 1), "Origin: https://app.example"],
            body,
        )
        .ok();
    let exposed = String::from_iter(
        answer.headers.iter().filter(|it| it.0 == "access-control-expose-headers").map(|it| &*it.1),
    );
    assert!(exposed.contains("x-place") && exposed.contains("Location"), "{exposed}");
}

#[test]
fn the_gateway_does_not_repeat_a_vary_on_the_coding_that_sql_has_set() {
    let database = notes(
        r#"create view long as select g as id, set_config('response.headers', '[{"Vary": "X-Tenant, Accept-Encoding"}]', true)
           from generate_series(1, 100) g; grant select on long to public"#,
    );
    let (gateway, ann) = (serve(&database, ON), member("ann", 1));
    for coding in ["Accept-Encoding: gzip", ACCEPT_JSON] {
        let answer = gateway.request("GET", "/api/long", &[&ann, coding]).ok();
        let vary = answer.headers.iter().filter(|it| it.0 == "vary");
        let vary = String::from_iter(vary.map(|it| it.1.to_lowercase()));
        assert_eq!(vary.matches("accept-encoding").count(), 1, "{vary}");
    }
}
