//! The tools for assistants. `tests/clients` uses them through the official SDKs.

mod callers;
mod pipe;
mod protocol;
mod reading;
mod writing;

use serde_json::{Value, json};

use crate::support::http::Response;
use crate::support::{Database, Gateway, parse};

const ON: &str = "dialect.mcp.enabled = true";
const WRITING: &str = "write.enabled = true\ndialect.mcp = { enabled = true, writes = true }";
const HEADERS: [&str; 2] =
    ["Content-Type: application/json", "Accept: application/json, text/event-stream"];

/// A client of the older revisions, which need no header for the method.
struct Client<'a> {
    gateway: &'a Gateway,
    headers: Vec<&'a str>,
}

fn message(method: &str, params: Value) -> String {
    json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}).to_string()
}

fn tool_call(tool: &str, arguments: Value) -> String {
    message("tools/call", json!({"name": tool, "arguments": arguments}))
}

fn start(database: &Database, settings: &str, definitions: &str) -> Gateway {
    let files = [("gateway.toml", settings), ("schemas/api.toml", definitions)];
    Gateway::launch_in(
        crate::support::rowgate().args(["serve", &database.url()]),
        crate::support::directory_of(&files),
    )
}

impl<'a> Client<'a> {
    fn of(gateway: &'a Gateway) -> Self {
        Self { gateway, headers: HEADERS.into() }
    }

    fn with(mut self, header: &'a str) -> Self {
        self.headers.push(header);
        self
    }

    fn send(&self, message: &str) -> Response {
        self.gateway.post("/mcp", &self.headers, message)
    }

    fn tools(&self) -> Vec<Value> {
        self.send(&message("tools/list", json!({}))).ok().json()["result"]["tools"]
            .as_array()
            .unwrap()
            .clone()
    }

    #[track_caller]
    fn call(&self, tool: &str, arguments: Value) -> Value {
        let answer = self.send(&tool_call(tool, arguments)).ok().json();
        let result = &answer["result"];
        assert_eq!(result["isError"], false, "{answer}");
        assert_eq!(
            parse(result["content"][0]["text"].as_str().unwrap()),
            result["structuredContent"]
        );
        result["structuredContent"].clone()
    }

    #[track_caller]
    fn refusal(&self, tool: &str, arguments: Value, words: &str) -> String {
        let answer = self.send(&tool_call(tool, arguments)).ok().json();
        let text = answer["result"]["content"][0]["text"].as_str().unwrap_or_default();
        assert!(answer["result"]["isError"] == true && text.contains(words), "{answer}");
        text.to_owned()
    }

    /// Follows `after`, and gives one member of each item.
    #[track_caller]
    fn walk(&self, tool: &str, mut arguments: Value, list: &str, member: &str) -> Value {
        let mut all = Vec::new();
        loop {
            let page = self.call(tool, arguments.clone());
            all.extend(page[list].as_array().unwrap().iter().map(|it| it[member].clone()));
            if page["after"].is_null() {
                return all.into();
            }
            arguments["after"] = page["after"].clone();
        }
    }

    fn names(&self) -> Value {
        self.walk("list_sets", json!({}), "sets", "name")
    }
}
