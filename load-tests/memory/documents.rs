//! The OpenAPI document of a large schema, for many roles and in part.

use std::time::Instant;

use serde_json::json;

use super::{start, verdict};
use crate::support::signer::Signer;
use crate::support::{Database, Gateway, samples};

const ROLES: usize = 20;
const SECRET: &str = "a secret for the benchmark and nothing else";

pub fn run() -> bool {
    println!("\n| Document | Size | Time | Peak memory | Target | |\n|---|---|---|---|---|---|");
    let large = Database::new(&samples::linked_tables(5_000));
    let verdicts = [
        for_roles(),
        measure("5,000 tables", &start(&large, ""), &[("/openapi.json", None)], 150.0),
        measure(
            "Two of those",
            &start(&large, ""),
            &[("/openapi.json?sets=t7,t4000", None)],
            150.0,
        ),
    ];
    verdicts.into_iter().all(|is_met| is_met)
}

/// Each role lacks another table, so that no two can share a catalog or a document.
fn for_roles() -> bool {
    let roles = Vec::from_iter((0..ROLES).map(|number| format!("reader{number}")));
    let grant = |(number, role): (usize, &String)| {
        format!(
            "create role {role}; grant all on all tables in schema public to {role}; revoke all on t{number} from {role};"
        )
    };
    let grants = String::from_iter(roles.iter().enumerate().map(grant));
    let database = Database::new(&(samples::linked_tables(1_000) + &grants));
    let gateway =
        start(&database, &format!("auth.jwt.secret = '{SECRET}'\nauth.jwt.roles = {roles:?}"));
    let token = |role: &String| Signer::secret("HS256", SECRET).token(&json!({"role": role}));
    let requests = roles
        .iter()
        .map(|role| ("/openapi.json", Some(format!("Authorization: Bearer {}", token(role)))));
    measure("1,000 tables, for each of 20 roles", &gateway, &Vec::from_iter(requests), 100.0)
}

/// The size and the time are those of the last request.
fn measure(
    name: &str,
    gateway: &Gateway,
    requests: &[(&str, Option<String>)],
    most_mb: f64,
) -> bool {
    let (mut megabytes, mut seconds) = (0.0, 0.0);
    for (target, header) in requests {
        let started = Instant::now();
        let document = gateway.request("GET", target, &Vec::from_iter(header.as_deref())).ok();
        (megabytes, seconds) = (document.body.len() as f64 / 1e6, started.elapsed().as_secs_f64());
    }
    let peak = gateway.peak_mb();
    println!(
        "| {name} | {megabytes:.1} MB | {seconds:.2} s | {peak:.0} MB | {most_mb} MB | {} |",
        verdict(peak <= most_mb)
    );
    peak <= most_mb
}
