//! Exports `purchase_line` by curl and by `psql \copy`, in turns, and fails if the gateway takes much
//! longer or much memory, then or while it is idle. Needs Linux, for `/proc`.

use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use crate::support::{Database, Gateway, process};

const ROWS: usize = 800_000;
const ROUNDS: usize = 5;
const TIME_LIMIT: f64 = 1.15;
const PEAK_LIMIT_MB: f64 = 64.0;
const IDLE_LIMIT_MB: f64 = 20.0;
/// Long enough for a poll of the schema and several health checks.
const REST: Duration = Duration::from_secs(3);

pub fn run() -> ExitCode {
    let database = Database::new(&format!("{} checkpoint;", include_str!("shop-bench.sql")));
    let gateway = Gateway::start(&database);
    std::thread::sleep(REST);
    let idle = process::resident_mb(gateway.id());

    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().to_str().unwrap();
    let timed = |export: &dyn Fn(), row_ending: char| -> f64 {
        std::fs::write(path, "").unwrap();
        let started = Instant::now();
        export();
        let seconds = started.elapsed().as_secs_f64();
        assert_eq!(std::fs::read_to_string(path).unwrap().matches(row_ending).count(), ROWS);
        seconds
    };
    let copy = || database.run_script(&format!("\\copy purchase_line to '{path}' csv"));
    let get = || {
        let url = format!("http://{}/api/purchase_line", gateway.address);
        assert!(
            Command::new("curl")
                .args(["--silent", "--fail", "--output", path, &url])
                .status()
                .unwrap()
                .success()
        );
    };
    let mut pairs = [(); ROUNDS].map(|()| (timed(&copy, '\n'), timed(&get, '}')));
    pairs.sort_by(|one, other| (one.1 / one.0).total_cmp(&(other.1 / other.0)));
    let ((copied, exported), peak) = (pairs[ROUNDS / 2], gateway.peak_mb());

    let is_met = exported / copied <= TIME_LIMIT && peak < PEAK_LIMIT_MB && idle < IDLE_LIMIT_MB;
    println!("| `\\copy` | GET | Ratio | Peak memory | Idle memory | |\n|---|---|---|---|---|---|");
    println!(
        "| {copied:.2} s | {exported:.2} s | {:.2}× | {peak:.1} MB | {idle:.1} MB | {} |",
        exported / copied,
        if is_met { "ok" } else { "MISSED" }
    );
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
