use serde_json::json;

use super::{Client, HEADERS, ON, message, start, tool_call};
use crate::SHOP;
use crate::support::{Database, Gateway, eventually};

pub const SLOW: &str = "create view slow as select 1 as n from pg_sleep(60); create table quick as select e'[1,\\n2]'::json as doc";
pub const SLEEPING: &str = "wait_event = 'PgSleep'";

pub fn initialize(version: &str) -> String {
    message(
        "initialize",
        json!({"protocolVersion": version, "capabilities": {}, "clientInfo": {"name": "test", "version": "1"}}),
    )
}

pub fn cancellation() -> String {
    json!({"jsonrpc": "2.0", "method": "notifications/cancelled", "params": {"requestId": 1}})
        .to_string()
}

#[test]
fn it_is_off_by_default_and_keeps_no_session() {
    Client::of(&Gateway::start(&SHOP)).send(&initialize("2025-11-25")).expect(404);
    let gateway = Gateway::with_settings(&SHOP, ON);
    let client = Client::of(&gateway);
    for version in ["2025-03-26", "2025-06-18", "2025-11-25"] {
        let answer = client.send(&initialize(version)).ok();
        assert_eq!(
            (answer.header("mcp-session-id"), &answer.json()["result"]["protocolVersion"]),
            (None, &json!(version))
        );
    }
    assert_eq!(
        gateway.request("GET", "/mcp", &["Accept: text/event-stream"]).expect(405).header("allow"),
        Some("POST")
    );
    for broken in [
        "",
        "{",
        "[]",
        "7",
        r#"{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "read", "arguments": [1]}}"#,
    ] {
        let answer = client.send(broken);
        assert!(
            (400..500).contains(&answer.status) || answer.json()["error"].is_object(),
            "{broken}: {}",
            answer.text()
        );
    }
}

#[test]
fn a_page_of_another_origin_is_refused() {
    let gateway = Gateway::with_settings(
        &SHOP,
        &format!("{ON}\nauth.anonymous = true\nserver.cors_origins = ['https://app.example.org']"),
    );
    let own = format!("Origin: http://{}", gateway.address);
    for (headers, status) in [
        (vec![own.as_str()], 200),
        (vec!["Origin: https://app.example.org"], 200),
        (vec!["Origin: https://other.example.org"], 403),
        (vec!["Origin: null"], 403),
        (
            vec![
                "Origin: http://rebound.example.org",
                "Host: rebound.example.org",
                "Sec-Fetch-Site: same-origin",
            ],
            403,
        ),
    ] {
        gateway
            .post("/mcp", &[&HEADERS[..], &headers].concat(), message("tools/list", json!({})))
            .expect(status);
    }
    gateway.request("GET", "/mcp", &["Origin: https://other.example.org"]).expect(403);
}

#[test]
fn a_cancelled_call_cancels_its_statement() {
    let database = Database::new(SLOW);
    let gateway = start(&database, ON, "");
    let call = tool_call("read", json!({"set": "slow"}));
    for by_notification in [false, true] {
        let mut connection = gateway.connect();
        connection.send_head(
            "POST",
            "/mcp",
            &[HEADERS[0], HEADERS[1], &format!("Content-Length: {}", call.len())],
        );
        connection.send(&call);
        eventually("it runs", || database.backends(SLEEPING) == 1);
        if by_notification {
            Client::of(&gateway).send(&cancellation()).expect(202);
            assert!(connection.read().text().contains("cancelled"));
        }
        drop(connection);
        eventually("it ends", || database.backends(SLEEPING) == 0);
    }
}

#[test]
fn the_log_and_the_metrics_name_the_tool_and_the_set() {
    let database = Database::new("create table tag (name text)");
    let gateway = start(&database, &format!("{ON}\nlog.level = 'debug'"), "");
    let client = Client::of(&gateway);
    client.call("read", json!({"set": "tag", "filter": "name eq 'private'"}));
    client.refusal("read", json!({"set": "tag", "select": "private"}), "");
    client.refusal("read", json!({"set": "private"}), "");
    eventually("they are logged", || gateway.events("request").len() == 3);
    let logged = Vec::from_iter(
        gateway.events("request").iter().map(|it| json!([it["tool"], it["set"], it["code"]])),
    );
    assert_eq!(
        logged,
        [
            json!(["read", "tag", null]),
            json!(["read", "tag", "unknown_property"]),
            json!(["read", null, "unknown_set"])
        ]
    );
    assert!(!gateway.log().contains("private"));
    for outcome in ["ok", "unknown_property"] {
        assert_eq!(
            gateway.metric(&format!(
                r#"rowgate_tool_calls_total{{outcome="{outcome}",set="tag",tool="read"}}"#
            )),
            Some(1.0)
        );
    }
}

#[test]
fn a_call_that_meets_a_migration_starts_again() {
    let database =
        Database::new("create table tag (id int, name text); insert into tag values (1, 'a')");
    let gateway = start(&database, ON, "");
    database.execute("alter table tag drop name, alter id type text");
    assert_eq!(
        Client::of(&gateway).call("read", json!({"set": "tag"}))["rows"],
        json!([{"id": "1"}])
    );
}
