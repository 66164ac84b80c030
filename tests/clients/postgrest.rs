//! PostgREST's own clients.

use std::process::Command;

use serde_json::json;

use crate::support::signer::Signer;
use crate::support::{Database, Gateway, rowgate};
use crate::{HERE, browse, origin, run};

const LIBRARY: &str = include_str!("../fixtures/library.sql");
const SECRET: &str = "a secret of more than thirty-two bytes";

fn replacing(database: &Database) -> Gateway {
    let login = database.json("select to_json(current_user)");
    Gateway::launch(
        rowgate()
            .arg("postgrest")
            .env("PGRST_DB_URI", database.url())
            .env("PGRST_DB_ANON_ROLE", login.as_str().unwrap()),
        "",
    )
}

#[test]
fn supabase_js_reads_writes_and_calls() {
    let database = Database::new(&format!(
        "{LIBRARY} create role supporter; grant all on all tables in schema public to supporter;"
    ));
    let settings = format!(
        "write.enabled = true\ndialect.postgrest.enabled = true\nauth.jwt = {{ secret = '{SECRET}', roles = ['supporter'] }}"
    );
    let gateway = Gateway::with_settings(&database, &settings);
    let key = Signer::secret("HS256", SECRET).token(&json!({"role": "supporter"}));
    browse("supabase.js", json!({"gateway": origin(&gateway), "key": key}));
    assert_eq!(database.rows("shelf"), json!(["(1,merged)", "(2,updated)", "(4,added)"]));
}

#[test]
fn react_admin_lists_edits_and_deletes() {
    let database = Database::new(LIBRARY);
    let gateway = replacing(&database);
    browse("react-admin.js", json!({"gateway": origin(&gateway)}));
    assert_eq!(
        database.column("select concat(title, ':', price) from book order by id"),
        json!(["Fat cats:1.00", "Thin rats:1.00", "Edited:9.99"])
    );
}

#[test]
fn postgrest_py_reads_writes_and_calls() {
    let database = Database::new(LIBRARY);
    let gateway = replacing(&database);
    run(Command::new(format!("{HERE}/.venv/bin/python"))
        .args(["postgrest_client.py", &origin(&gateway)])
        .current_dir(HERE));
    assert_eq!(database.rows("shelf"), json!(["(1,merged)", "(2,updated)", "(4,added)"]));
}
