//! The benchmarks. The first argument names one, and any further arguments pick parts of it.

#![allow(clippy::unwrap_used)]

extern crate serde_json_lenient as serde_json;

mod catalog;
mod copy;
mod export;
mod files;
mod import;
mod live;
mod memory;
mod overhead;
mod overload;
mod paging;
mod soak;
#[path = "../tests/support/mod.rs"]
mod support;
mod throughput;
mod typescript;

use std::process::{Command, ExitCode};

type Benchmark = (&'static str, fn() -> ExitCode);

const BENCHMARKS: &[Benchmark] = &[
    ("catalog", catalog::run),
    ("copy", copy::run),
    ("export", export::run),
    ("files", files::run),
    ("import", import::run),
    ("live", live::run),
    ("memory", memory::run),
    ("overhead", overhead::run),
    ("overload", overload::run),
    ("paging", paging::run),
    ("soak", soak::run),
    ("throughput", throughput::run),
    ("typescript", typescript::run),
];

fn main() -> ExitCode {
    let Some(wanted) = arguments().next() else { return run_all() };
    match BENCHMARKS.iter().find(|(name, _)| *name == wanted) {
        Some((_, run)) => run(),
        None => {
            let names: Vec<&str> = BENCHMARKS.iter().map(|(name, _)| *name).collect();
            eprintln!("There is no benchmark `{wanted}`. Choose from {}.", names.join(", "));
            ExitCode::FAILURE
        }
    }
}

/// Each benchmark gets a process of its own, and with it a new PostgreSQL server.
fn run_all() -> ExitCode {
    let mut outcome = ExitCode::SUCCESS;
    for (name, _) in BENCHMARKS {
        println!("== {name}");
        if !Command::new(std::env::current_exe().unwrap()).arg(name).status().unwrap().success() {
            outcome = ExitCode::FAILURE;
        }
    }
    outcome
}

/// Without the flags that Cargo adds.
fn arguments() -> impl Iterator<Item = String> {
    std::env::args().skip(1).filter(|argument| !argument.starts_with('-'))
}
