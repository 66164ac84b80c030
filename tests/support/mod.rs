//! A real PostgreSQL, the real binary and a client that sends exactly the bytes it is given.

// Each test and benchmark uses its own part of this.
#![allow(dead_code, unused_imports, clippy::unwrap_used)]

pub mod daemon;
mod database;
#[path = "../../src/embedded/mod.rs"]
pub mod embedded;
pub mod gateway;
pub mod http;
pub mod live;
pub mod node;
mod pooler;
pub mod process;
pub mod samples;
pub mod signer;
pub mod wrk;

use std::io::Write;
use std::time::{Duration, Instant};

use proptest::test_runner::{Config, RngSeed, TestRunner};

pub use database::Database;
pub use embedded::Postgres;
pub use gateway::{
    Gateway, assert_refused, assert_refused_in, directory_of, listed, rowgate, rowgate_within,
};
pub use pooler::Pooler;

/// It is generous, and only keeps a broken test from hanging.
const PATIENCE: Duration = Duration::from_secs(15);

/// Gives back whether `subject` can be tested here, and says so if it cannot. With `COVERAGE_LOG`
/// set, both outcomes are added to that file, from which CI learns what none of its runs has tried.
pub fn can_test(subject: &str, is_possible: bool) -> bool {
    let line = format!("{}: {subject}\n", if is_possible { "TRIED" } else { "LEFT OUT" });
    if !is_possible {
        // Past the test runner's capture, so that it shows in a passing run.
        std::io::stderr().write_all(line.as_bytes()).unwrap();
    }
    if let Some(path) = std::env::var_os("COVERAGE_LOG") {
        let mut log = std::fs::File::options().create(true).append(true).open(path).unwrap();
        log.write_all(line.as_bytes()).unwrap();
    }
    is_possible
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn encode(text: &str) -> String {
    percent_encoding::utf8_percent_encode(text, percent_encoding::NON_ALPHANUMERIC).to_string()
}

/// For targets that are written with spaces, to be read easily.
pub fn spaced(target: &str) -> String {
    target.replace(' ', "%20")
}

/// `MORE_CASES=10` tries ten times as many cases.
pub fn seeded_runner(seed: u64, cases: u32) -> TestRunner {
    let cases = cases * std::env::var("MORE_CASES").map_or(1, |factor| factor.parse().unwrap());
    let rng_seed = RngSeed::Fixed(seed);
    TestRunner::new(Config { cases, rng_seed, failure_persistence: None, ..Config::default() })
}

pub fn parse(json: &str) -> serde_json::Value {
    let mut reader = serde_json::Deserializer::from_str(json);
    reader.set_allow_comments(false);
    reader.set_ignore_trailing_commas(false);
    let value =
        serde::Deserialize::deserialize(&mut reader).and_then(|value| reader.end().map(|()| value));
    value.unwrap_or_else(|error| panic!("{error} in {json}"))
}
