//! One server under wrk, and the medians of several that take turns.

use std::process::Command;

use serde::Deserialize;

use crate::support::http::{Connection, Response};
use crate::support::process;

pub const ROUNDS: usize = 5;
pub const SECONDS: u64 = 3;
const CONNECTIONS: usize = 32;
const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/load-tests/throughput/random_keys.lua");

#[derive(Clone)]
pub struct Server {
    pub address: String,
    pub process: u32,
    pub headers: Vec<String>,
}

/// `KEY` in the target or the body stands for a number from 1 to `keys`.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub target: &'a str,
    /// With one, it is a POST.
    pub body: Option<&'a str>,
    pub keys: u32,
}

#[derive(Clone, Copy, Default)]
pub struct Sample {
    pub per_second: f64,
    pub p50_ms: f64,
    pub p99_ms: f64,
    pub cpu_microseconds: f64,
}

#[derive(Deserialize)]
struct Report {
    requests: u64,
    microseconds: u64,
    errors: u64,
    p50: u32,
    p99: u32,
}

impl Request<'_> {
    fn method(&self) -> &'static str {
        if self.body.is_some() { "POST" } else { "GET" }
    }
}

impl Server {
    pub fn ask(&self, request: Request<'_>, key: u32) -> Response {
        let keyed = |text: &str| text.replace("KEY", &key.to_string());
        let headers: Vec<&str> = self.headers_for(request).collect();
        let response = Connection::open(&self.address).request_with_body(
            request.method(),
            &keyed(request.target),
            &headers,
            keyed(request.body.unwrap_or_default()).as_bytes(),
        );
        assert!(response.status < 300 && response.is_complete, "{}", response.text());
        response
    }

    /// Panics if any request fails.
    pub fn load(&self, request: Request<'_>, seconds: u64) -> Sample {
        let mut wrk = Command::new("wrk");
        wrk.args(["--threads=1", "--timeout=20s", "--script", SCRIPT]);
        wrk.args([format!("--connections={CONNECTIONS}"), format!("--duration={seconds}s")]);
        wrk.args(self.headers_for(request).flat_map(|header| ["--header", header]));
        wrk.args([&format!("http://{}", self.address), "--", &request.keys.to_string()]);
        wrk.args([request.method(), request.target]).args(request.body);

        let cpu_before = process::cpu_seconds(self.process);
        let output = wrk.output().expect("wrk must be installed");
        let cpu = process::cpu_seconds(self.process) - cpu_before;
        let said = String::from_utf8(output.stdout).unwrap();
        let report: Report = serde_json::from_str(said.lines().last().unwrap_or_default())
            .unwrap_or_else(|_| panic!("{said}{}", String::from_utf8_lossy(&output.stderr)));
        assert!(report.errors == 0 && report.requests > 0, "{}: {said}", request.target);
        // wrk hangs up on its last requests, whose work must not fall into the next one's turn.
        std::thread::sleep(std::time::Duration::from_millis(250));
        Sample {
            per_second: report.requests as f64 * 1e6 / report.microseconds as f64,
            p50_ms: f64::from(report.p50) / 1e3,
            p99_ms: f64::from(report.p99) / 1e3,
            cpu_microseconds: cpu * 1e6 / report.requests as f64,
        }
    }

    fn headers_for(&self, request: Request<'_>) -> impl Iterator<Item = &str> {
        let of_body = request.body.map(|_| "Content-Type: application/json");
        self.headers.iter().map(String::as_str).chain(of_body)
    }
}

/// One contender's samples, a round each.
#[derive(Default)]
pub struct Series(Vec<Sample>);

/// Each is given the seconds that it has. A first round warms them up, and does not count.
pub fn in_turns(contenders: &[&dyn Fn(u64) -> Sample]) -> Vec<Series> {
    contenders.iter().for_each(|run| _ = run(1));
    let mut all: Vec<Series> = contenders.iter().map(|_| Series::default()).collect();
    for _ in 0..ROUNDS {
        all.iter_mut().zip(contenders).for_each(|(series, run)| series.0.push(run(SECONDS)));
    }
    all
}

impl Series {
    pub fn median(&self) -> Sample {
        let of = |field: fn(&Sample) -> f64| median(self.0.iter().map(field));
        Sample {
            per_second: of(|sample| sample.per_second),
            p50_ms: of(|sample| sample.p50_ms),
            p99_ms: of(|sample| sample.p99_ms),
            cpu_microseconds: of(|sample| sample.cpu_microseconds),
        }
    }

    /// The median of the ratios of throughput within each round.
    pub fn over(&self, other: &Self) -> f64 {
        median(self.0.iter().zip(&other.0).map(|(own, other)| own.per_second / other.per_second))
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

impl std::fmt::Display for Sample {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { per_second, p50_ms, p99_ms, cpu_microseconds } = self;
        write!(out, "{per_second:.0} | {p50_ms:.1} ms | {p99_ms:.1} ms | {cpu_microseconds:.0} µs")
    }
}
