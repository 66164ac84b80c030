//! Each test starts a gateway in this process, on a real PostgreSQL and a real socket.

use std::sync::{LazyLock, mpsc};

use http::Response;
use jsonwebtoken::{EncodingKey, Header};
use serde_json::json;
use ureq::{Agent, Body};

use crate::config::{Flags, Sources};
use crate::embedded::Postgres;
use crate::reload::{Inputs, Loaded};
use crate::server::{Server, Signals};

const SECRET: &str = "a secret of at least thirty-two bytes";

static POSTGRES: LazyLock<Postgres> = LazyLock::new(|| Postgres::start().unwrap());

struct Gateway {
    database: &'static str,
    url: String,
    agent: Agent,
    _directory: tempfile::TempDir,
}

impl Gateway {
    fn start(database: &'static str, script: &str, settings: &str) -> Self {
        POSTGRES.run_script("postgres", &format!("create database {database}")).unwrap();
        POSTGRES.run_script(database, script).unwrap();
        let directory = tempfile::tempdir().unwrap();
        let file = directory.path().join("gateway.toml");
        std::fs::write(&file, format!("dialect.toy.enabled = true\n{settings}")).unwrap();
        let any_port = Some(([127, 0, 0, 1], 0).into());
        let flags = Flags {
            listen: any_port,
            admin_listen: any_port,
            database_url: Some(POSTGRES.url(database)),
            ..Flags::default()
        };
        let (started, address) = mpsc::channel();
        std::thread::spawn(move || {
            tokio::runtime::Runtime::new().unwrap().block_on(async {
                let mut inputs = Inputs::new(Sources::new(Some(file), flags), Some(Vec::new()));
                let settings = inputs.settings().unwrap();
                let server = Server::bind(Loaded::new(inputs, settings).await.unwrap()).unwrap();
                started.send(server.address().unwrap()).unwrap();
                server.run(Signals::register().unwrap()).await.unwrap();
            });
        });
        let agent = Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        Self {
            database,
            url: format!("http://{}/toy", address.recv().unwrap()),
            agent,
            _directory: directory,
        }
    }

    fn get(&self, set: &str, role: Option<&str>) -> Response<Body> {
        let mut request = self.agent.get(format!("{}/{set}", self.url));
        if let Some(role) = role {
            let claims = json!({"role": role, "exp": 4_000_000_000_u64});
            let token = jsonwebtoken::encode(
                &Header::default(),
                &claims,
                &EncodingKey::from_secret(SECRET.as_bytes()).unwrap(),
            );
            request = request.header("Authorization", format!("Bearer {}", token.unwrap()));
        }
        request.call().unwrap()
    }

    fn post(&self, set: &str, body: &str) -> (u16, String) {
        answer(self.agent.post(format!("{}/{set}", self.url)).send(body).unwrap())
    }

    fn sql(&self, script: &str) {
        POSTGRES.run_script(self.database, script).unwrap();
    }

    fn assert_in_database(&self, condition: &str) {
        self.sql(&format!("do $$ begin assert {condition}; end $$"));
    }
}

fn answer(mut response: Response<Body>) -> (u16, String) {
    (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
}

#[test]
fn the_dialect_is_under_a_hundred_lines() {
    assert!(include_str!("mod.rs").lines().count() < 100);
}

#[test]
fn a_read_only_gateway_refuses_its_writes() {
    let gateway = Gateway::start("read_only", "create table note (id int primary key)", "");
    assert_eq!(gateway.post("note", r#"{"id": 1}"#), (405, "toy: method_not_allowed".into()));
    gateway.assert_in_database("not exists (select from note)");
}

#[test]
fn each_role_gets_its_own_catalog_and_its_own_rows() {
    let gateway = Gateway::start(
        "roles",
        "create role ann; create role bob;
         create table note (id int primary key, owner name); insert into note values (1, 'ann'), (2, 'bob');
         alter table note enable row level security; create policy own on note using (owner = current_user);
         create table pay (salary int, grade text); insert into pay values (90, 'A');
         grant select on note to ann, bob; grant select on pay to ann; grant select (grade) on pay to bob;",
        &format!("auth.jwt = {{ secret = '{SECRET}', roles = ['ann', 'bob'] }}"),
    );
    assert_eq!(answer(gateway.get("note", Some("ann"))), (200, "1\n".into()));
    assert_eq!(answer(gateway.get("note", Some("bob"))), (200, "2\n".into()));
    assert_eq!(answer(gateway.get("pay", Some("ann"))), (200, "90\n".into()));
    assert_eq!(answer(gateway.get("pay", Some("bob"))), (200, "A\n".into()));
    assert_eq!(answer(gateway.get("note", None)), (401, "toy: unauthorized".into()));
}

#[test]
fn a_write_that_loses_a_conflict_is_run_again_and_stored_once() {
    let gateway = Gateway::start(
        "conflicts",
        "create table note (id int); create sequence attempt;
         create function lose() returns trigger language plpgsql as $$ begin
             if nextval('attempt') < 3 then raise serialization_failure; end if; return null;
         end $$;
         create trigger lose after insert on note for each row execute function lose();",
        "write.enabled = true",
    );
    assert_eq!(gateway.post("note", r#"{"id": 1}"#).0, 201);
    gateway.assert_in_database(
        "(select count(*) from note) = 1 and (select last_value from attempt) = 3",
    );
}

#[test]
fn a_request_that_meets_a_migration_is_run_again_on_the_new_catalog() {
    let gateway = Gateway::start(
        "migrations",
        "create table note (old text, new text); insert into note values ('old', 'new')",
        "catalog.poll_interval = '1h'",
    );
    assert_eq!(answer(gateway.get("note", None)), (200, "old\n".into()));
    // An unknown property waits for the reloader to look, after which it rests for an hour.
    assert_eq!(gateway.post("note", r#"{"none": 1}"#).0, 400);
    gateway.sql("alter table note drop old");
    assert_eq!(answer(gateway.get("note", None)), (200, "new\n".into()));
}

#[test]
fn the_limits_hold_and_the_count_is_that_of_the_whole_list() {
    let gateway = Gateway::start(
        "limits",
        "create table note (id int primary key); insert into note select generate_series(1, 7);
         create table line (note_id int references note);
         create view slow as select pg_sleep(10)::text as nothing",
        "write.enabled = true\nread.max_rows = 2\nlimits.nested_entities = 1\ndatabase.statement_timeout = '1s'",
    );
    let page = gateway.get("note", None);
    assert_eq!(page.headers()["toy-count"], "7");
    assert_eq!(answer(page), (200, "1\n2\n".into()));
    assert_eq!(
        gateway.post("note", r#"{"id": 8, "line": [{}, {}]}"#),
        (413, "toy: body_too_large".into())
    );
    assert_eq!(gateway.post("note", r#"{"id": 8, "line": [{}]}"#).0, 201);
    assert_eq!(answer(gateway.get("slow", None)), (504, "toy: statement_timeout".into()));
}

#[test]
fn a_long_list_is_sent_before_the_database_has_made_its_end() {
    let gateway = Gateway::start(
        "streams",
        "create function pass(n int) returns int language plpgsql as $$ begin
             while n = 50000 and not (select is_called from opened) loop perform pg_sleep(0.01); end loop;
             return n;
         end $$;
         create sequence opened;
         create view long as select pass(n) from generate_series(1, 50000) n;",
        "read.count = 'none'",
    );
    let response = gateway.get("long", None);
    assert_eq!(response.headers()["transfer-encoding"], "chunked");
    gateway.sql("select nextval('opened')");
    let expected: String = (1..=50_000).map(|number| format!("{number}\n")).collect();
    assert_eq!(answer(response), (200, expected));
}
