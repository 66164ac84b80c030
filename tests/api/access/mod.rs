//! Who is calling, and what PostgreSQL then lets them do.

mod files;
mod hal_and_cdm;
mod hostile;
mod isolation;
mod issuer;
mod jpars;
mod keys;
mod limits;
mod origins;
mod roles;
mod tokens;

use std::sync::{LazyLock, Once};

use serde_json::{Value, json};

use crate::support::http::Response;
use crate::support::signer::Signer;
use crate::support::{Database, Gateway, directory_of, parse, rowgate};

const SECRET: &str = "a secret of more than thirty-two bytes";
const ROLES: &str = "auth.jwt.roles = ['manager', 'clerk']\n";
const ANONYMOUS: &str = "auth.anonymous = true\nauth.anonymous_role = 'visitor'\n";

/// Shared by the tests that only read.
static TENANTS: LazyLock<Database> = LazyLock::new(|| tenants(""));

fn tenants(more: &str) -> Database {
    static ROLES_MADE: Once = Once::new();
    ROLES_MADE.call_once(|| {
        Database::outside(
            "create role visitor; create role clerk; create role manager; create role stranger; create role unlisted;
             create role doorman login noinherit password 'doorman' in role visitor, clerk, manager, unlisted",
        );
    });
    Database::new(&format!("{}\n{more}", include_str!("../../fixtures/tenants.sql")))
}

fn with_secret(more: &str) -> String {
    format!("auth.jwt.secret = '{SECRET}'\n{ROLES}{more}")
}

fn serve_command(database: &Database) -> std::process::Command {
    let mut command = rowgate();
    command.args(["serve", "--allow-writes", &database.url_as("doorman", "doorman")]);
    command
}

fn serve(database: &Database, settings: &str) -> Gateway {
    serve_with(database, &[("gateway.toml", settings)])
}

fn serve_with(database: &Database, files: &[(&str, &str)]) -> Gateway {
    Gateway::launch_in(&mut serve_command(database), directory_of(files))
}

fn bearer(token: &str) -> String {
    format!("Authorization: Bearer {token}")
}

struct Caller {
    claims: Value,
    header: String,
}

impl Caller {
    fn new(role: &str, tenant: &str) -> Self {
        Self::claiming(
            json!({"role": role, "tenant": tenant, "sub": format!("{role} of {tenant}")}),
        )
    }

    fn claiming(claims: Value) -> Self {
        Self { header: bearer(&Signer::secret("HS256", SECRET).token(&claims)), claims }
    }

    fn get(&self, gateway: &Gateway, target: &str) -> Response {
        gateway.request("GET", target, &[&self.header])
    }

    fn write(
        &self,
        gateway: &Gateway,
        method: &str,
        target: &str,
        body: impl ToString,
    ) -> Response {
        gateway.write(method, target, &[&self.header], body)
    }

    /// The rows of a query, as PostgreSQL itself gives them to this caller.
    fn select(&self, database: &Database, sql: &str) -> Value {
        let (mut client, role) = (database.connect(), self.claims["role"].as_str().unwrap());
        let settings =
            "select set_config('role', $1, false), set_config('request.jwt.claims', $2, false)";
        client.execute(settings, &[&role, &self.claims.to_string()]).unwrap();
        parse(
            client
                .query_one(&format!("select coalesce(json_agg(r), '[]')::text from ({sql}) r"), &[])
                .unwrap()
                .get(0),
        )
    }
}

#[track_caller]
fn assert_unauthorized(response: &Response, words: &[&str]) {
    response.assert_problem(401, "unauthorized", words);
    assert!(response.header("www-authenticate").unwrap().starts_with("Bearer realm="));
}
