//! Posts 100,000 purchases to a freshly started release build, and fails if that takes much
//! longer than `psql \copy` or much more memory than the body. Needs Linux, for `/proc`.

use std::process::ExitCode;
use std::time::Instant;

use crate::support::{Database, Gateway};

const ROWS: usize = 100_000;
const ROUNDS: usize = 5;
const TIME_LIMIT: f64 = 3.0;
const MEMORY_LIMIT: f64 = 4.0;

const FORMATS: [(&str, &str); 3] =
    [("json", "application/json"), ("ndjson", "application/x-ndjson"), ("csv", "text/csv")];

pub fn run() -> ExitCode {
    let database = Database::new(include_str!("shop-bench.sql"));
    database.execute(&format!("truncate purchase_line; delete from purchase where id > {ROWS}"));
    let checksum = || database.json("select sum(hashtext(p::text)) from purchase p");
    let (source, expected) = (Gateway::start(&database), checksum());
    let bodies =
        FORMATS.map(|(format, _)| source.get(&format!("/api/purchase?$format={format}")).ok().body);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &bodies[2]).unwrap();
    let timed = |load: &dyn Fn()| -> f64 {
        database.execute("truncate purchase cascade");
        database.execute("checkpoint");
        let started = Instant::now();
        load();
        let seconds = started.elapsed().as_secs_f64();
        assert_eq!(checksum(), expected);
        seconds
    };

    println!(
        "| Format | Body | `\\copy` | POST | Ratio | Peak memory | Over the body | |\n|---|---|---|---|---|---|---|---|"
    );
    let mut all_met = true;
    for ((format, content_type), body) in FORMATS.iter().zip(&bodies) {
        let round = |_| -> [f64; 4] {
            let copy = timed(&|| {
                database.run_script(&format!(
                    "\\copy purchase from '{}' csv header",
                    file.path().display()
                ))
            });
            let gateway = Gateway::writable(&database);
            let post = timed(&|| {
                drop(
                    gateway
                        .post("/api/purchase", &[&format!("Content-Type: {content_type}")], body)
                        .ok(),
                )
            });
            [copy, post, post / copy, gateway.peak_mb()]
        };
        let mut rounds: Vec<[f64; 4]> = (0..ROUNDS).map(round).collect();
        rounds.sort_by(|one, other| one[2].total_cmp(&other[2]));
        let [copy, post, ratio, _] = rounds[ROUNDS / 2];
        let (peak_mb, body_mb) =
            (rounds.iter().map(|round| round[3]).fold(0.0, f64::max), body.len() as f64 / 1e6);
        let is_met = ratio <= TIME_LIMIT && peak_mb / body_mb < MEMORY_LIMIT;
        println!(
            "| {format} | {body_mb:.1} MB | {copy:.2} s | {post:.2} s | {ratio:.2}× | {peak_mb:.1} MB | {:.2}× | {} |",
            peak_mb / body_mb,
            if is_met { "ok" } else { "MISSED" }
        );
        all_met &= is_met;
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
