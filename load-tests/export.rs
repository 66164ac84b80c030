//! Exports `purchase_line` from a freshly started release build, and fails if the first
//! byte is late or memory follows the rows or the reader. Needs Linux, for `/proc`.

#![allow(clippy::unwrap_used)]

#[path = "../tests/support/mod.rs"]
mod support;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use support::{Database, Gateway};

const ROWS: usize = 800_000;
const FIRST_BYTE_LIMIT: Duration = Duration::from_millis(100);
const MEMORY_LIMIT_MB: f64 = 64.0;
/// What the allocator's own unevenness can add between two runs.
const GROWTH_LIMIT: f64 = 1.15;
const SLOW_BYTES_PER_SECOND: f64 = 4e6;

const TEN_TIMES: &str = "
    create table ten_times as
    select purchase_id + 200000 * copy as purchase_id, line_no, product_id, quantity, price
    from generate_series(0, 9) copy, purchase_line order by 1, 2;
    alter table ten_times add primary key (purchase_id, line_no);
    vacuum analyze ten_times;
    checkpoint;";

struct Export {
    first_byte: Duration,
    total: Duration,
    peak_mb: f64,
}

fn main() -> ExitCode {
    let database = Database::new(&[include_str!("shop-bench.sql"), TEN_TIMES].concat());
    let plain = export(&database, "/api/purchase_line", ROWS, f64::INFINITY);
    let larger = export(&database, "/api/ten_times", 10 * ROWS, f64::INFINITY);
    let slow = export(&database, "/api/purchase_line", ROWS, SLOW_BYTES_PER_SECOND);

    println!(
        "| Export | First byte | Whole | Peak memory | Memory over the first | |\n|---|---|---|---|---|---|"
    );
    let mut all_met = true;
    for (name, run) in [
        ("800,000 rows", &plain),
        ("8,000,000 rows", &larger),
        ("800,000 rows, read at 4 MB/s", &slow),
    ] {
        let growth = run.peak_mb / plain.peak_mb;
        let is_met = run.first_byte <= FIRST_BYTE_LIMIT
            && run.peak_mb < MEMORY_LIMIT_MB
            && growth <= GROWTH_LIMIT;
        let (first_byte, total, verdict) = (
            run.first_byte.as_millis(),
            run.total.as_secs_f64(),
            if is_met { "ok" } else { "MISSED" },
        );
        println!(
            "| {name} | {first_byte} ms | {total:.1} s | {:.1} MB | {growth:.2}× | {verdict} |",
            run.peak_mb
        );
        all_met &= is_met;
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn export(database: &Database, target: &str, rows: usize, bytes_per_second: f64) -> Export {
    let gateway = Gateway::start(database);
    let mut connection = gateway.connect();
    let started = Instant::now();
    connection.send_head("GET", target, &[]);
    let head = connection.read_head();
    let (mut first_byte, mut bytes, mut objects) = (None, 0, 0);
    let is_complete = connection.read_body(&head, |piece| {
        first_byte.get_or_insert_with(|| started.elapsed());
        bytes += piece.len();
        objects += memchr::memchr_iter(b'{', piece).count();
        std::thread::sleep(
            Duration::from_secs_f64(bytes as f64 / bytes_per_second)
                .saturating_sub(started.elapsed()),
        );
    });
    assert_eq!((head.status, is_complete, objects), (200, true, rows));
    Export { first_byte: first_byte.unwrap(), total: started.elapsed(), peak_mb: peak_mb(&gateway) }
}

fn peak_mb(gateway: &Gateway) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", gateway.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<f64>().unwrap() * 1024.0 / 1e6
}
