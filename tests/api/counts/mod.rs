//! Counts that are remembered. Each test has a server to itself, since any commit changes the snapshot.

mod determinism;
mod estimates;
mod exactness;

use serde_json::json;

use crate::support::http::Response;
use crate::support::signer::Signer;
use crate::support::{Database, Gateway, directory_of, eventually, rowgate};

const SECRET: &str = "a secret of more than thirty-two bytes";

const TICKETS: &str = "
    create role member;
    alter default privileges grant all on tables to member;
    create table ticket (id serial primary key, tenant text not null, state text not null default 'open');
    insert into ticket (tenant, state)
    select case when n % 3 = 0 then 'a' else 'b' end, case when n % 4 = 0 then 'shut' else 'open' end
    from generate_series(1, 300) n;
    alter table ticket enable row level security;
    create policy own on ticket using (tenant = current_setting('request.jwt.claims', true)::json ->> 'tenant');";

/// It logs the number of statements of every request.
fn serve(database: &Database, files: &[(&str, &str)]) -> Gateway {
    let mut command = rowgate();
    command.args(["serve", "--allow-writes", &database.url()]);
    command.env("ROWGATE_LOG_SLOW_REQUEST", "1ns").env("ROWGATE_AUTH_JWT_SECRET", SECRET);
    Gateway::launch_in(command.env("ROWGATE_AUTH_JWT_ROLES", "member"), directory_of(files))
}

#[derive(Clone, Copy, Debug)]
struct Tenant(&'static str);

const A: Tenant = Tenant("a");
const B: Tenant = Tenant("b");

impl Tenant {
    fn claims(self) -> serde_json::Value {
        json!({"role": "member", "tenant": self.0})
    }

    fn header(self) -> String {
        format!("Authorization: Bearer {}", Signer::secret("HS256", SECRET).token(&self.claims()))
    }

    #[track_caller]
    fn get(self, gateway: &Gateway, target: &str, headers: &[&str]) -> Response {
        gateway.request("GET", target, &[&[self.header().as_str()], headers].concat()).ok()
    }

    /// As PostgreSQL itself counts for this caller.
    fn count(self, database: &Database, from: &str) -> i64 {
        let mut client = database.connect();
        let settings = format!("set role member; set request.jwt.claims = '{}'", self.claims());
        client.batch_execute(&settings).unwrap();
        client.query_one(&format!("select count(*) from {from}"), &[]).unwrap().get(0)
    }

    /// Whether a page soon takes a single statement.
    fn is_spared_counting(self, gateway: &Gateway, target: &str) -> bool {
        (0..4).any(|_| statements_of(gateway, &self.get(gateway, target, &[])) == 1)
    }
}

#[derive(Debug, PartialEq)]
enum Told {
    Exact(i64),
    Estimate(i64),
}

/// In whichever dialect.
fn told(response: &Response) -> Told {
    let number = match response.header("x-dservice-list-count") {
        Some(number) => number.parse().unwrap(),
        None => {
            let body = response.json();
            let places = [&body["page"]["totalElements"], &body["maxResults"], &body["count"]];
            places.into_iter().find_map(|number| number.as_i64()).unwrap()
        }
    };
    match response.header("x-dservice-list-count-estimated") {
        Some("true") => Told::Estimate(number),
        _ => Told::Exact(number),
    }
}

fn statements_of(gateway: &Gateway, response: &Response) -> u64 {
    let (id, mut statements) = (response.header("x-request-id").unwrap(), None);
    eventually("the request is logged", || {
        let log = gateway.log();
        let mut lines = log.split_inclusive('\n').rev().filter(|line| line.ends_with('\n'));
        let line = lines.find(|line| line.contains(id) && line.contains("slow request"));
        statements = line.and_then(|line| crate::support::parse(line)["statements"].as_u64());
        statements.is_some()
    });
    statements.unwrap()
}
