//! Finds how many connections saturate a gateway, and fails if ten times as many cost it much of its
//! useful throughput. It needs wrk.

use std::process::ExitCode;

use crate::support::wrk::Wrk;
use crate::support::{Database, Gateway};

const STEPS: [usize; 7] = [2, 4, 8, 16, 32, 64, 128];
const ROUNDS: usize = 3;
const SECONDS: u64 = 3;
/// The fewest connections that give this much of the peak saturate the gateway.
const SATURATED: f64 = 0.95;
const TARGET: f64 = 0.8;
/// Past `limits.pool_queue`, so that requests are shed.
const FLOOD: usize = 2_000;
const FLOOD_TARGET: f64 = 0.5;

const TARGETS: [&str; 2] =
    ["/api/purchase/77", "/api/purchase?customer_id=7&$expand=purchase_line/product"];

pub fn run() -> ExitCode {
    let database = Database::new(include_str!("shop-bench.sql"));
    let gateway = Gateway::start(&database);
    gateway.stop_access_log();
    println!(
        "| Request | Peak | Saturated by | Ten times that | {FLOOD} connections | Shed of those | |\n|---|---|---|---|---|---|---|"
    );
    let mut all_met = true;
    for target in TARGETS {
        let url = format!("http://{}{target}", gateway.address);
        let rates = medians(&url, STEPS);
        let highest = rates.into_iter().fold(0.0, f64::max);
        let reaching = |rate: f64| STEPS[rates.iter().position(|&each| each >= rate).unwrap()];
        let saturating = reaching(highest * SATURATED);
        let [peak, overloaded] = medians(&url, [reaching(highest), saturating * 10]);
        let flood = Wrk::start(&url, FLOOD, 10).finish();
        let is_met = overloaded / peak > TARGET && flood.useful_per_second() / peak > FLOOD_TARGET;
        println!(
            "| {target} | {peak:.0}/s | {saturating} | {:.0}% | {:.0}% | {:.0}% | {} |",
            overloaded / peak * 100.0,
            flood.useful_per_second() / peak * 100.0,
            flood.refused as f64 / flood.requests as f64 * 100.0,
            if is_met { "ok" } else { "MISSED" }
        );
        all_met &= is_met;
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Of answers with 200 in each second. The loads take turns, so that a busy moment hits them alike.
fn medians<const N: usize>(url: &str, connections: [usize; N]) -> [f64; N] {
    let rounds = [(); ROUNDS].map(|()| {
        connections.map(|count| Wrk::start(url, count, SECONDS).finish().useful_per_second())
    });
    std::array::from_fn(|index| {
        *rounds.map(|round| round[index]).select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1
    })
}
