//! Ten minutes of mixed use and abuse. Fails if memory or descriptors grow. It needs Linux.

use std::process::ExitCode;
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use crate::support::http::Connection;
use crate::support::process::anonymous_mb;
use crate::support::{Database, Gateway};
use fastrand::Rng;
use serde_json::json;

const MINUTES: usize = 10;
const CLIENTS: u64 = 8;
/// Of the last two minutes over the second and third, as the first fills caches.
const GROWTH_LIMIT: f64 = 1.1;

pub fn run() -> ExitCode {
    let database = Database::new(include_str!("shop-bench.sql"));
    database.execute("create view slow as select 1 as n from pg_sleep(60)");
    let gateway = Gateway::with_settings(&database, "write.enabled = true");
    gateway.stop_access_log();
    let end = Instant::now() + Duration::from_secs(60 * MINUTES as u64);
    let (requests, samples) = scope(|scope| {
        let gateway = &gateway;
        let clients: Vec<_> =
            (0..CLIENTS).map(|seed| scope.spawn(move || client(gateway, seed, end))).collect();
        let samples: Vec<[f64; 2]> =
            (0..MINUTES * 60).map(|second| watch(gateway, &database, second)).collect();
        (clients.into_iter().map(|client| client.join().unwrap()).sum::<usize>(), samples)
    });

    println!(
        "{requests} requests\n\n| | Minutes 2 and 3 | Last two minutes | Ratio | |\n|---|---|---|---|---|"
    );
    let mut all_met = true;
    for (index, name) in ["Anonymous memory, MB", "File descriptors"].into_iter().enumerate() {
        let mean = |minute: usize| {
            samples[minute * 60..][..120].iter().map(|sample| sample[index]).sum::<f64>() / 120.0
        };
        let (early, late) = (mean(1), mean(MINUTES - 2));
        let is_met = late / early <= GROWTH_LIMIT;
        println!(
            "| {name} | {early:.1} | {late:.1} | {:.2}× | {} |",
            late / early,
            if is_met { "ok" } else { "MISSED" }
        );
        all_met &= is_met;
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Takes one sample, and every ten seconds has the catalog reloaded.
fn watch(gateway: &Gateway, database: &Database, second: usize) -> [f64; 2] {
    let next = Instant::now() + Duration::from_secs(1);
    let sample = [anonymous_mb(gateway.id()), gateway.metric("process_open_fds").unwrap()];
    if second.is_multiple_of(10) {
        database.execute(&format!("comment on table product is '{second}'"));
    }
    sleep(next - Instant::now());
    sample
}

/// Gives how many requests it made. Each must get the status that it is due.
fn client(gateway: &Gateway, seed: u64, end: Instant) -> usize {
    let (mut random, mut connection) = (Rng::with_seed(seed), gateway.connect());
    let mut requests = 0;
    while Instant::now() < end {
        if random.u8(..50) == 0 {
            connection = gateway.connect();
        }
        act(gateway, &mut connection, &mut random);
        requests += 1;
    }
    requests
}

fn act(gateway: &Gateway, connection: &mut Connection, random: &mut Rng) {
    let id = random.u32(1..=20_000);
    let mut get = |target: String, headers: &[&str]| connection.request("GET", &target, headers);
    match random.u32(..1000) {
        0..400 => _ = get(format!("/api/purchase/{id}"), &[]).ok(),
        400..600 => {
            _ = get(format!("/api/purchase?customer_id={id}&$expand=purchase_line/product"), &[])
                .ok()
        }
        // Many different statements, more than are cached.
        600..700 => {
            let terms: Vec<String> = (0..5)
                .map(|_| {
                    format!("id%20{}%20{id}", random.choice(["eq", "ge", "le", "ne"]).unwrap())
                })
                .collect();
            get(format!("/api/product?$filter={}&$limit=20", terms.join("%20and%20")), &[]).ok();
        }
        700..800 => _ = get(format!("/api/unknown{id}?x{id}=1"), &[]).expect(404),
        800..810 => _ = get("/api/product?$format=csv".into(), &["Accept-Encoding: gzip"]).ok(),
        810..990 => {
            let lines: Vec<_> = (1..4)
                .map(|line| json!({"line_no": line, "product_id": line, "quantity": 1, "price": 2}))
                .collect();
            let purchase =
                json!({"customer_id": id, "total": 6, "purchase_line": lines}).to_string();
            let created = connection.request_with_body(
                "POST",
                "/api/purchase",
                &["Content-Type: application/json"],
                purchase.as_bytes(),
            );
            connection
                .request("DELETE", created.expect(204).header("location").unwrap(), &[])
                .expect(204);
        }
        kind => {
            let mut leaving = gateway.connect();
            leaving.send_head(
                "GET",
                if kind < 995 { "/api/slow" } else { "/api/purchase_line" },
                &["Prefer: count=none"],
            );
            sleep(Duration::from_millis(30));
        }
    }
}
