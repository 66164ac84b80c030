use serde_json::json;

use super::{CATS, CHUNK, FILES, attach, migrate, serve};
use crate::support::{Database, Gateway, assert_refused, rowgate};

#[test]
fn with_no_store_an_upload_says_what_to_run_and_all_else_works() {
    let database =
        Database::new(&format!("{CATS} update cat set photo = 'bytes', paper = gen_random_uuid()"));
    let gateway = Gateway::with_files(&database, &[("schemas/api.toml", FILES)]);
    gateway.post("/v1/cat/upload/photo", &[], "x").assert_problem(
        503,
        "no_file_store",
        &["rowgate migrate"],
    );
    gateway.write("PUT", "/v1/cat/1", &[], gateway.json("/v1/cat/1")).expect(204);
    assert_eq!(gateway.get("/v1/cat/1/download/photo").ok().text(), "bytes");
    assert_eq!(database.json("select count(*) from pg_namespace where nspname = 'rowgate'"), 0);

    let url = database.url();
    let mut said: Vec<String> = std::thread::scope(|scope| {
        [(); 3]
            .map(|()| scope.spawn(|| migrate(&url, &[]).unwrap()))
            .map(|it| it.join().unwrap())
            .into()
    });
    said.sort();
    assert!(
        said[0].starts_with("Created") && said[1..].iter().all(|it| it.contains("up to date")),
        "{said:?}"
    );
    attach(&gateway, 1, "paper", &[], "stored");
    database.execute("revoke all on schema rowgate from public; grant all on all functions in schema rowgate to public");
    migrate(&url, &[]).unwrap();
    let open = "array[has_schema_privilege('public', 'rowgate', 'usage'), has_function_privilege('public', 'rowgate.store_access()', 'execute')]";
    assert_eq!(database.json(&format!("select to_json({open})")), json!([true, false]));
    assert_eq!(gateway.get("/v1/cat/1/download/paper").ok().text(), "stored");

    let exposing = Gateway::with_settings(&database, "database.schemas = ['rowgate', 'public']");
    assert_eq!(
        (exposing.column("/api", "name"), exposing.json("/api/$functions")),
        (json!(["cat"]), json!([]))
    );
}

#[test]
fn a_newer_store_is_refused() {
    let (database, gateway) = serve("");
    attach(&gateway, 1, "paper", &[], "x");
    database.execute("update rowgate.store_format set version = 2");
    gateway.post("/v1/cat/upload/paper", &[], "x").assert_problem(
        503,
        "no_file_store",
        &["upgrade"],
    );
    gateway.get("/v1/cat/1/download/paper").expect(503);
    gateway.get("/v1/cat/1").ok();
    for command in ["serve", "migrate"] {
        assert_refused(rowgate().args([command, &database.url()]), "", &["format 2", "upgrade"]);
    }
}

#[test]
fn somebody_elses_schema_of_that_name_is_served_and_left_alone() {
    let database =
        Database::new("create schema rowgate; create table rowgate.mine (id int primary key)");
    assert!(migrate(&database.url(), &[]).unwrap_err().contains("other things"));
    Gateway::with_settings(&database, "database.schemas = ['rowgate']").get("/api/mine").ok();
}

/// The fixture must never change.
#[test]
fn a_store_of_format_1_opens() {
    let database = Database::new(include_str!("../../fixtures/store-1.sql"));
    migrate(&database.url(), &[]).unwrap();
    let gateway = Gateway::defined(&database, "set.letter.property.scan.file = true");
    let long = "0123456789abcdef".repeat(CHUNK / 16) + "tail";
    for (id, name, content) in [
        (1, json!("größe \"1\".txt"), "short"),
        (2, json!(null), ""),
        (3, json!("long.txt"), &long),
    ] {
        assert_eq!(gateway.json(&format!("/v1/letter/{id}"))["scan"]["fileName"], name);
        assert!(gateway.get(&format!("/v1/letter/{id}/download/scan")).ok().text() == content);
    }
    gateway
        .write(
            "POST",
            "/v1/letter",
            &[],
            json!({"id": 4, "scan": "00000000-0000-4000-8000-000000000004"}),
        )
        .expect(201);
    assert_eq!(gateway.get("/v1/letter/4/download/scan").ok().text(), "waiting");
}
