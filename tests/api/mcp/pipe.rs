//! `rowgate mcp`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use super::protocol::{SLEEPING, SLOW, cancellation, initialize};
use super::tool_call;
use crate::support::{Database, assert_refused, directory_of, eventually, parse, rowgate};

struct Piped(Child, tempfile::TempDir);

impl Piped {
    fn start(database: &Database, settings: &str, arguments: &[&str]) -> Self {
        let directory = directory_of(&[("gateway.toml", settings)]);
        let mut command = rowgate();
        command.args(["mcp", &database.url()]).args(arguments).current_dir(&directory);
        Self(
            command
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
            directory,
        )
    }

    fn send(&mut self, line: &str) {
        writeln!(self.0.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    fn ask(&mut self, line: &str) -> Value {
        self.send(line);
        let mut answer = String::new();
        BufReader::new(self.0.stdout.as_mut().unwrap()).read_line(&mut answer).unwrap();
        parse(&answer)
    }

    /// Ends the input, and gives the rest of the output.
    fn finish(self) -> Vec<Value> {
        let Self(child, _directory) = self;
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success());
        String::from_utf8(output.stdout).unwrap().lines().map(parse).collect()
    }
}

#[test]
fn it_answers_each_request_on_one_line_and_follows_the_schema() {
    let database = Database::new(SLOW);
    let mut piped = Piped::start(
        &database,
        "log.level = 'debug'\nlimits.body_bytes = 2000\nserver.listen = '0.0.0.0:1'",
        &[],
    );
    assert_eq!(piped.ask(&initialize("2025-06-18"))["result"]["serverInfo"]["name"], "rowgate");
    piped.send(r#"{"jsonrpc": "2.0", "method": "notifications/initialized"}"#);
    piped.send("");
    assert_eq!(piped.ask("{")["error"]["code"], -32700);
    assert_eq!(
        piped.ask(r#"[{"jsonrpc": "2.0", "id": 1, "method": "ping"}]"#)["error"]["code"],
        -32700
    );
    assert!(
        piped
            .ask(&tool_call("read", json!({"set": "x".repeat(5000)})))
            .to_string()
            .contains("limits.body_bytes")
    );
    let unknown = piped.ask(r#"{"jsonrpc": "2.0", "id": "u", "method": "nothing"}"#);
    assert_eq!((&unknown["id"], &unknown["error"]["code"]), (&json!("u"), &json!(-32601)));

    piped.send(&tool_call("read", json!({"set": "slow"})));
    eventually("it runs", || database.backends(SLEEPING) == 1);
    assert_eq!(piped.ask(r#"{"jsonrpc": "2.0", "id": 2, "method": "ping"}"#)["id"], 2);
    piped.send(&cancellation());
    eventually("it ends", || database.backends(SLEEPING) == 0);

    database.execute("create table later ()");
    eventually("it is listed", || {
        piped.ask(&tool_call("list_sets", json!({}))).to_string().contains("later")
    });
    piped.send(&tool_call("read", json!({"set": "quick"})));
    let rest = piped.finish();
    assert_eq!(
        (rest.len(), &rest[0]["result"]["structuredContent"]["rows"]),
        (1, &json!([{"doc": [1, 2]}]))
    );
}

#[test]
fn it_runs_as_the_role_with_its_claims() {
    let database = super::callers::tenants("mcp_piped");
    let guarded = format!("auth.jwt = {{ secret = '{}', roles = ['mcp_piped'] }}", "s".repeat(32));
    for settings in ["", &guarded] {
        let mut piped = Piped::start(
            &database,
            settings,
            &["--role", "mcp_piped", "--claims", r#"{"tenant": "acme"}"#, "--allow-writes"],
        );
        assert_eq!(
            piped.ask(&tool_call("read", json!({"set": "note"})))["result"]["structuredContent"]["count"],
            3
        );
        assert_eq!(
            piped.ask(&tool_call("delete", json!({"set": "note", "key": 3})))["error"]["code"],
            -32602
        );
        piped.finish();
    }
    assert_refused(rowgate().args(["mcp", &database.url()]), guarded, &["--role"]);
    let absent = rowgate()
        .args(["mcp", &database.url(), "--role", "mcp_absent"])
        .current_dir(std::env::temp_dir())
        .stdin(Stdio::null())
        .output()
        .unwrap();
    assert!(
        !absent.status.success()
            && String::from_utf8_lossy(&absent.stderr).contains("cannot act as `mcp_absent`")
    );
}
