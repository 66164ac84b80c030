//! PostgREST's protocol and its configuration.

mod calls;
mod configuration;
mod definitions;
mod embedding;
mod faults;
mod media;
mod reading;
mod tenants;
mod tokens;
mod writing;

use std::process::Command;
use std::sync::Once;

use serde_json::Value;

use crate::support::http::Response;
use crate::support::signer::Signer;
use crate::support::{Database, Gateway, directory_of, rowgate, spaced};

const SECRET: &str = "a secret of more than thirty-two bytes";
const SHOWN: &str = "Prefer: return=representation";
const ONE: &str = "Accept: application/vnd.pgrst.object+json";

/// The login is `librarian`. The anonymous role `walk_in` may do anything, unless `more` says otherwise.
fn library(more: &str) -> Database {
    static ROLES: Once = Once::new();
    ROLES.call_once(|| {
        Database::outside("create role walk_in; create role patron; create role trespasser; create role librarian login noinherit password 'librarian' in role walk_in, patron");
    });
    let grants = "alter default privileges grant all on tables to walk_in, patron; alter default privileges grant all on sequences to walk_in, patron;
        alter default privileges grant usage on schemas to walk_in, patron;";
    Database::new(&[grants, include_str!("../../fixtures/library.sql"), more].concat())
}

fn command(database: &Database, variables: &[(&str, &str)]) -> Command {
    let mut command = rowgate();
    command.arg("postgrest").env("PGRST_DB_URI", database.url_as("librarian", "librarian"));
    command.env("PGRST_DB_ANON_ROLE", "walk_in").env("PGRST_JWT_SECRET", SECRET);
    command.envs(variables.iter().map(|(name, value)| (format!("PGRST_{name}"), value)));
    command
}

fn replacing(database: &Database, variables: &[(&str, &str)]) -> Gateway {
    Gateway::launch(&mut command(database, variables), "")
}

/// `rowgate serve` with writes, and with the dialect at the root.
fn beside(database: &Database, settings: &str, definitions: &str) -> Gateway {
    let settings = format!(
        "dialect.postgrest = {{ enabled = true, path = '/', aggregates = true }}\n{settings}"
    );
    Gateway::with_files(
        database,
        &[("gateway.toml", &*settings), ("schemas/api.toml", definitions)],
    )
}

fn bearer(claims: Value) -> String {
    format!("Authorization: Bearer {}", Signer::secret("HS256", SECRET).token(&claims))
}

/// Each target must give the rows of its query.
#[track_caller]
fn assert_rows(gateway: &Gateway, database: &Database, cases: &[(&str, &str)]) {
    for (target, sql) in cases {
        let answer = gateway.get(&spaced(target));
        assert_eq!(answer.status, 200, "{target}: {}", answer.text());
        assert_eq!(
            answer.json(),
            database.json(&format!("select coalesce(json_agg(it), '[]') from ({sql}) it")),
            "{target}"
        );
    }
}

#[track_caller]
fn assert_error(answer: Response, status: u16, code: &str) -> Value {
    let error = answer.expect(status).json();
    assert_eq!(error["code"], code, "{error}");
    assert_eq!(Vec::from_iter(error.as_object().unwrap().keys()).len(), 4, "{error}");
    error
}
