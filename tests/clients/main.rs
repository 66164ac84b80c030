//! Programs that are not ours, against the real binary. `make test-clients` installs them.

#![allow(clippy::unwrap_used)]

mod explorer;
mod mcp;
mod openapi;
mod postgrest;
mod recipes;
mod typescript;
extern crate serde_json_lenient as serde_json;

#[path = "../support/mod.rs"]
mod support;

use std::process::Command;

use serde_json::{Value, json};
use support::{Database, Gateway};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/clients");
const SHOP: &str = include_str!("../../src/cli/demo.sql");

#[track_caller]
fn run(command: &mut Command) {
    let output = command.env("NO_PROXY", "*").output().unwrap();
    let [out, error] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(output.status.success(), "{command:?}\n{out}\n{error}");
}

fn origin(gateway: &Gateway) -> String {
    format!("http://{}", gateway.address)
}

/// Runs a script of this directory, which finds `given` in `browser.js`.
#[track_caller]
fn browse(script: &str, given: Value) {
    run(Command::new("node").arg(script).current_dir(HERE).env("GIVEN", given.to_string()));
}

#[test]
fn an_angularjs_resource_pages_and_follows_location_from_another_origin() {
    let database = Database::new(SHOP);
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let settings =
        format!("write.enabled = true\nserver.cors_origins = ['http://localhost:{port}']");
    let gateway = Gateway::with_settings(&database, &settings);
    let titles = database.column("select title from product order by price desc, id");
    browse("angular.js", json!({"gateway": origin(&gateway), "port": port, "titles": titles}));
    assert_eq!(database.column("select name from tag where id > 3"), json!(["renamed"]));
}

#[test]
fn an_angularjs_front_end_for_dirigible_works_unchanged() {
    let database = Database::new(
        "create table topic (id serial primary key, name text, status int);
         create table comment (id serial primary key, topic_id int references topic, text text);
         insert into topic (name) values ('c'), ('a'), ('b');
         insert into comment (topic_id) values (1);",
    );
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let settings = format!(
        "server.cors_origins = ['http://localhost:{port}']
         dialect.dataservice = {{ path = '/js', suffix = '.js', compatibility = 'dirigible' }}"
    );
    let files =
        [("gateway.toml", &*settings), ("schemas/api.toml", "set.topic.name = 'svc/topic'")];
    let gateway = Gateway::with_files(&database, &files);
    browse("dirigible.js", json!({"gateway": origin(&gateway), "port": port}));
    assert_eq!(database.contents(), json!([["(2,4,first)"], ["(2,a,)", "(3,b,)", "(4,renamed,)"]]));
}

#[test]
fn the_archive_unpacks_to_a_binary_with_its_files() {
    let directory = tempfile::TempDir::new().unwrap();
    let script = r#""$0"/deploy/pack "$1" . && sha256sum --check ./*.sha256 && tar -xzf ./*.tar.gz && cd rowgate-*/ &&
        ./rowgate list errors && grep -l snapshot completions/{rowgate.bash,_rowgate,rowgate.fish} && ls gateway.toml LICENSE-{MIT,APACHE}"#;
    let arguments = ["-c", script, env!("CARGO_MANIFEST_DIR"), env!("CARGO_BIN_EXE_rowgate")];
    run(Command::new("bash").args(arguments).current_dir(&directory));
}
