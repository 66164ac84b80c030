//! The official SDKs of the Model Context Protocol, and its conformance suite.

use std::process::Command;

use serde_json::json;

use crate::support::{Database, Gateway, rowgate};
use crate::{HERE, SHOP, browse, origin, run};

const SETTINGS: &str = "write.enabled = true\ndialect.mcp = { enabled = true, writes = true }";

/// Each run of a script, by two transports and two handshakes, leaves one tag behind.
fn drive(script: impl FnOnce(serde_json::Value)) {
    let database =
        Database::new(&format!("{SHOP}; create view slow as select 1 as n from pg_sleep(60)"));
    let gateway = Gateway::with_settings(&database, SETTINGS);
    script(json!({
        "url": format!("{}/mcp", origin(&gateway)),
        "command": rowgate().get_program().to_str(),
        "args": ["mcp", database.url(), "--config", gateway.path("gateway.toml")],
        "titles": database.column("select title from product where price > 4 order by price desc"),
        "value": database.json("select to_json(stock_value(4))"),
    }));
    assert_eq!(
        database.column("select name from tag where id > 3 order by id"),
        json!(["http auto", "http legacy", "stdio auto", "stdio legacy"])
    );
    assert_eq!(database.backends("wait_event = 'PgSleep'"), 0);
}

#[test]
fn the_typescript_sdk_uses_every_tool() {
    drive(|given| browse("mcp.js", given));
}

#[test]
fn the_python_sdk_uses_every_tool() {
    drive(|given| {
        run(Command::new(format!("{HERE}/.venv/bin/python"))
            .args(["mcp_client.py", &given.to_string()])
            .current_dir(HERE))
    });
}

#[test]
fn the_conformance_suite_passes() {
    let database = Database::new(SHOP);
    let gateway = Gateway::with_settings(&database, SETTINGS);
    browse("mcp-conformance.js", json!({"url": format!("{}/mcp", origin(&gateway))}));
}
