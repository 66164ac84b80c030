//! Walks a set to its last page by `$after`, and fails if that page is much slower than the first.

use std::process::ExitCode;
use std::time::Instant;

use crate::support::{Database, Gateway};

const PAGE: usize = 100;
const ROUNDS: usize = 201;
const RATIO_LIMIT: f64 = 1.5;

/// A set, its sort and its rows. Each sort has an index to follow.
const WALKS: [(&str, &str, usize); 3] = [
    ("purchase_line", "", 800_000),
    ("purchase", "", 200_000),
    ("purchase", "customer_id:desc", 200_000),
];

pub fn run() -> ExitCode {
    let database = Database::new(include_str!("shop-bench.sql"));
    let gateway = Gateway::start(&database);
    println!(
        "| List | Count | First page | Last by `$after` | Ratio | Last by `$offset` | |\n|---|---|---|---|---|---|---|"
    );
    let mut all_met = true;
    for (set, sort, rows) in WALKS {
        let list = format!("/api/{set}?$sort={sort}&$limit={PAGE}");
        let (first, by_offset) =
            (format!("{list}&$after="), format!("{list}&$offset={}", rows - PAGE));
        let last = last_page(&gateway, &first);
        assert_eq!(gateway.json(&last), gateway.json(&by_offset));
        for count in ["none", "auto"] {
            let header = format!("Prefer: count={count}");
            let [first, last] = medians(&gateway, [&first, &last], &header, ROUNDS);
            let [by_offset] = medians(&gateway, [&by_offset], &header, 11);
            let ratio = last / first;
            let verdict = if ratio <= RATIO_LIMIT { "ok" } else { "MISSED" };
            println!(
                "| {set} {sort} | {count} | {first:.2} ms | {last:.2} ms | {ratio:.2}× | {by_offset:.0} ms | {verdict} |"
            );
            all_met &= ratio <= RATIO_LIMIT;
        }
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn last_page(gateway: &Gateway, first: &str) -> String {
    let mut connection = gateway.connect();
    let next = |target: &String| {
        connection.request("GET", target, &["Prefer: count=none"]).ok().link("next")
    };
    std::iter::successors(Some(first.to_owned()), next).last().unwrap()
}

/// In milliseconds. The targets take turns, so that a busy moment hits them alike.
fn medians<const N: usize>(
    gateway: &Gateway,
    targets: [&str; N],
    header: &str,
    rounds: usize,
) -> [f64; N] {
    let mut connection = gateway.connect();
    let mut times: [Vec<f64>; N] = std::array::from_fn(|_| Vec::new());
    for _ in 0..rounds {
        for (target, times) in targets.iter().zip(&mut times) {
            let started = Instant::now();
            connection.request("GET", target, &[header]).ok();
            times.push(started.elapsed().as_secs_f64() * 1e3);
        }
    }
    times.map(|mut times| *times.select_nth_unstable_by(rounds / 2, f64::total_cmp).1)
}
