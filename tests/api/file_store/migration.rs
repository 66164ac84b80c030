use serde_json::json;

use super::{CATS, CHUNK, FILES, attach, migrate, serve};
use crate::support::signer::Signer;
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
    database.execute("update rowgate.store_format set version = 3");
    gateway.post("/v1/cat/upload/paper", &[], "x").assert_problem(
        503,
        "no_file_store",
        &["upgrade"],
    );
    gateway.get("/v1/cat/1/download/paper").expect(503);
    gateway.get("/v1/cat/1").ok();
    for command in ["serve", "migrate"] {
        assert_refused(rowgate().args([command, &database.url()]), "", &["format 3", "upgrade"]);
    }
}

#[test]
fn somebody_elses_schema_of_that_name_is_served_and_left_alone() {
    let database =
        Database::new("create schema rowgate; create table rowgate.mine (id int primary key)");
    assert!(migrate(&database.url(), &[]).unwrap_err().contains("other things"));
    Gateway::with_settings(&database, "database.schemas = ['rowgate']").get("/api/mine").ok();
}

/// The fixtures must never change.
#[test]
fn a_store_of_format_1_opens_as_it_is_and_after_its_upgrade() {
    let fixture = include_str!("../../fixtures/store-1.sql");
    let unmigrated = Database::new(fixture);
    assert_refused(
        rowgate().args(["serve", &unmigrated.url()]),
        "write.idempotency = true",
        &["older format", "rowgate migrate"],
    );
    assert_has_letters(&unmigrated);
    assert_eq!(unmigrated.json("select version from rowgate.store_format"), 1);

    let database = Database::new(fixture);
    let files = || {
        ["rowgate.store_file", "rowgate.store_chunk", "rowgate.store_field"]
            .map(|table| database.rows(table))
    };
    let before = files();
    assert!(migrate(&database.url(), &[]).unwrap().contains("from format 1 to 2"));
    assert!(files() == before);
    assert_has_letters(&database);
}

#[test]
fn a_store_of_format_2_opens() {
    Database::outside("create role archivist");
    let database = Database::new(concat!(
        include_str!("../../fixtures/store-2.sql"),
        "grant all on letter to archivist"
    ));
    assert_has_letters(&database);
    let secret = "s".repeat(32);
    let gateway = Gateway::with_settings(
        &database,
        &format!(
            "write = {{ enabled = true, idempotency = true }}\nauth.jwt = {{ secret = '{secret}', roles = ['archivist'] }}"
        ),
    );
    let token = format!(
        "Authorization: Bearer {}",
        Signer::secret("HS256", &secret).token(&json!({"role": "archivist", "sub": "ann"}))
    );
    let repeat = gateway
        .write(
            "POST",
            "/api/letter",
            &[&token, "Idempotency-Key: first", "Prefer: return=representation"],
            r#"{"id": 3}"#,
        )
        .expect(201);
    assert_eq!(
        (repeat.json(), repeat.header("location")),
        (json!({"id": 3, "scan": null}), Some("http://localhost:8080/api/letter/3"))
    );
}

#[test]
fn an_upgrade_keeps_the_owner_and_the_logins_and_opens_the_keys_to_nobody() {
    Database::outside("create role old_owner; create role old_login");
    let database = Database::new(&format!(
        "grant all on schema public to old_owner; do $$ begin execute format('grant create on database %I to old_owner', current_database()); end $$;
         set role old_owner; {}
         grant execute on function rowgate.store_access() to old_login; alter default privileges grant all on tables to public",
        include_str!("../../fixtures/store-1.sql")
    ));
    migrate(&database.url(), &[]).unwrap();
    let facts = "select json_build_array((select array_agg(distinct proowner::regrole::text) from pg_proc where pronamespace = 'rowgate'::regnamespace),
        has_function_privilege('old_login', 'rowgate.store_access()', 'execute'), has_table_privilege('old_login', 'rowgate.store_key', 'select'))";
    assert_eq!(database.json(facts), json!([["old_owner"], true, false]));
}

fn assert_has_letters(database: &Database) {
    let gateway = Gateway::defined(database, "set.letter.property.scan.file = true");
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
