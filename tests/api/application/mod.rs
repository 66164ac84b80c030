//! What a public application needs of its back end.

mod caching;
mod context;
mod files;
mod live;
mod pre_request;
mod raised;
mod retries;
mod retry_faults;
mod role_limits;
mod sign_in;

use std::sync::Once;

use serde_json::{Value, json};

use crate::file_store::migrate;
use crate::support::signer::Signer;
use crate::support::{Database, Gateway, directory_of, rowgate};

const SECRET: &str = "a secret of more than thirty-two bytes";

/// Each member sees the notes of one org. The anonymous role sees only `topic`.
const NOTES: &str = "
    create schema app;
    grant usage on schema app to guest, member, chief;
    create function app.claim(name text) returns text stable
        return nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> name;
    create table topic (id int primary key, name text);
    create table note (id serial primary key, org int not null default app.claim('org')::int, n int, topic_id int references topic);
    alter table note enable row level security;
    create policy own_org on note using (org = app.claim('org')::int);
    insert into topic values (1, 'tea'), (2, 'cake');
    insert into note (org, n, topic_id) values (1, 100, 1), (1, 200, 2), (2, 300, 1);
    grant all on note, note_id_seq, topic to member, chief;
    grant select on topic to guest;
    alter default privileges grant all on tables to member, chief;
    alter default privileges grant all on sequences to member, chief;";

/// A list of notes, and the route that creates one, in each dialect.
const LISTS: [&str; 4] =
    ["/api/note", "/v1/note", "/cdm/note", "/persistence/v2.0/db/query/note.findAll"];
const CREATES: [&str; 4] =
    ["/api/note", "/v1/note", "/cdm/note", "/persistence/v2.0/db/entity/note"];
const ACCEPT_JSON: &str = "Accept: application/json";

fn notes(more: &str) -> Database {
    static ROLES: Once = Once::new();
    ROLES.call_once(|| {
        Database::outside("create role guest; create role member; create role chief; create role porter login noinherit password 'porter' in role guest, member, chief");
    });
    Database::new(&format!("{NOTES}\n{more}"))
}

fn with_store(more: &str) -> Database {
    let database = notes(more);
    migrate(&database.direct_url(), &["--grant-to", "porter"]).unwrap();
    database
}

fn settings(more: &str) -> String {
    format!(
        "auth.anonymous = true\nauth.anonymous_role = 'guest'\nauth.jwt.secret = '{SECRET}'\nauth.jwt.roles = ['member', 'chief']\ndialect.jpars.unit = 'db'\n{more}"
    )
}

fn serve(database: &Database, more: &str) -> Gateway {
    serve_defined(database, more, "")
}

fn serve_defined(database: &Database, more: &str, definitions: &str) -> Gateway {
    serve_at(&database.url_as("porter", "porter"), more, definitions)
}

fn serve_at(url: &str, more: &str, definitions: &str) -> Gateway {
    let directory =
        directory_of(&[("gateway.toml", &*settings(more)), ("schemas/api.toml", definitions)]);
    Gateway::launch_in(rowgate().args(["serve", "--allow-writes", url]), directory)
}

/// The `Authorization` header of a token.
fn claiming(claims: Value) -> String {
    format!("Authorization: Bearer {}", Signer::secret("HS256", SECRET).token(&claims))
}

fn member(name: &str, org: u8) -> String {
    claiming(json!({"role": "member", "sub": name, "org": org}))
}
