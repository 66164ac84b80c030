use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::support::{Database, Gateway, directory_of, rowgate, samples};
use crate::{HERE, SHOP, origin, run};

fn python(program: &str) -> Command {
    Command::new(format!("{HERE}/.venv/bin/{program}"))
}

fn npm(program: &str) -> Command {
    Command::new(format!("{HERE}/node_modules/.bin/{program}"))
}

fn validate(gateway: &Gateway) {
    for target in ["/openapi.json", "/v1/openapi.json"] {
        let directory = directory_of(&[("openapi.json", gateway.get(target).ok().body)]);
        run(python("openapi-spec-validator").arg(directory.path().join("openapi.json")));
    }
}

#[test]
fn the_documents_of_pagila_and_chinook_are_valid() {
    for file in ["pagila-schema.sql", "chinook.sql"] {
        if let Some(database) = samples::load(&[file]) {
            validate(&Gateway::writable(&database));
        }
    }
}

#[test]
fn the_documents_of_awkward_names_are_valid() {
    validate(&Gateway::writable(&Database::new(include_str!("../fixtures/awkward.sql"))));
}

#[test]
fn schemathesis_finds_no_fault_in_the_demo() {
    // A plan replaces the answer of any read, and is no part of that answer's schema.
    let demo = Gateway::launch(rowgate().arg("demo").env("ROWGATE_READ_EXPLAIN", "false"), "");
    let checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,response_schema_conformance";
    for (document, seconds) in [("openapi.json", "20"), ("v1/openapi.json", "10")] {
        let seconds = std::env::var("SCHEMATHESIS_SECONDS").unwrap_or(seconds.into());
        run(python("schemathesis")
            .args(["run", &format!("{}/{document}", origin(&demo)), "--checks", checks])
            .args([
                "--seed",
                "1",
                "--phases",
                "fuzzing",
                "--max-examples",
                "3",
                "--max-time",
                &seconds,
            ])
            .args(["--suppress-health-check", "all", "--max-redirects", "0"])
            .current_dir(demo.path("")));
    }
    let successes =
        demo.events("request").into_iter().filter(|it| it["status"].as_u64() < Some(300));
    assert!(successes.count() > 20);
}

#[test]
fn a_generated_client_compiles_and_creates_reads_and_deletes() {
    let database = Database::new(SHOP);
    let gateway = Gateway::writable(&database);
    // Node looks for packages in the directories above.
    let directory = TempDir::new_in(HERE).unwrap();
    let here = directory.path();
    std::fs::write(here.join("openapi.json"), gateway.get("/openapi.json").ok().body).unwrap();
    std::fs::copy(format!("{HERE}/typed.ts"), here.join("typed.ts")).unwrap();
    run(npm("openapi-typescript").args(["openapi.json", "--output", "api.ts"]).current_dir(here));
    run(npm("tsc")
        .args(["--strict", "--module", "nodenext", "--target", "es2022", "typed.ts"])
        .current_dir(here));
    run(Command::new("node").args(["typed.js", &origin(&gateway)]).current_dir(here));
    let left = database.column("select title from product where id > 8 order by id");
    assert_eq!(left, json!(["Kept", "Nested"]));
}
