//! The client that `rowgate typescript` writes, compiled with the strictest options and run.

use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::support::{Database, Gateway, rowgate, samples};
use crate::{HERE, origin, run};

fn compile_and_run(name: &str, database: &Database, settings: &str) {
    // Node looks for packages in the directories above.
    let directory = TempDir::new_in(HERE).unwrap();
    let here = directory.path();
    std::fs::write(
        here.join("gateway.toml"),
        format!("write.enabled = true\nread.explain = true\n{settings}"),
    )
    .unwrap();
    let client =
        rowgate().args(["typescript", &database.url()]).current_dir(here).output().unwrap();
    assert!(client.status.success(), "{client:?}");
    std::fs::write(here.join("api.ts"), client.stdout).unwrap();
    for file in [name, "same"] {
        std::fs::copy(format!("{HERE}/typescript/{file}.ts"), here.join(format!("{file}.ts")))
            .unwrap();
    }
    let options =
        json!({"noEmit": false, "noUnusedLocals": true, "skipLibCheck": true, "types": ["node"]});
    let project = json!({"extends": "../tsconfig.runtime.json", "compilerOptions": options, "include": ["*.ts"]});
    std::fs::write(here.join("tsconfig.json"), project.to_string()).unwrap();
    run(Command::new(format!("{HERE}/node_modules/typescript/bin/tsc")).current_dir(here));
    let oldest = format!("{HERE}/node_modules/typescript-oldest/bin/tsc");
    run(Command::new(oldest)
        .args([
            "--strict",
            "--noEmit",
            "--skipLibCheck",
            "--target",
            "es2022",
            "--module",
            "nodenext",
            "api.ts",
        ])
        .current_dir(here));
    let gateway = Gateway::launch_in(rowgate().args(["serve", &database.url()]), directory);
    let mut node = Command::new("node");
    run(node
        .args([format!("{name}.js"), origin(&gateway), database.direct_url()])
        .current_dir(gateway.path("")));
}

#[test]
fn the_client_of_pagila_reads_and_writes() {
    if let Some(database) = samples::load(&["pagila-schema.sql", "pagila-data.sql"]) {
        compile_and_run("pagila", &database, "");
    }
}

#[test]
fn the_client_of_awkward_names_and_values_keeps_them() {
    let more = r#"
        create type "odd'type" as enum ('it''s', 'a" | "b', '*/');
        create type spot as (x float8, label text);
        create table "__proto__" ("constructor" int primary key, "__proto__" text, "$or" "odd'type", at spot);
        comment on table "__proto__" is E'*/ throw new Error("ran"); /*\n// @ts-nocheck';
        comment on column "__proto__"."$or" is '@ts-expect-error';
        create function pick(n int, "a b" text default 'x') returns table (n float8, label text) stable language sql as 'select ''NaN''::float8, $2';
        create function pick(day date) returns date stable language sql return day;
        create function half(x int) returns int stable language sql return x / 2;
        create function half(x numeric) returns numeric stable language sql return x * 0.5;"#;
    let database = Database::new(&format!("{}{more}", include_str!("../fixtures/awkward.sql")));
    compile_and_run(
        "awkward",
        &database,
        "dialect.dataservice = { path = '/js', suffix = '.js', compatibility = 'dirigible' }",
    );
}
