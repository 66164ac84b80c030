//! Measures whether memory and work follow the size of the job, and fails if a target is missed.
//! Each case has a new process under a cap on its memory. It needs Linux and PostGIS.
//! The arguments `bodies`, `answers`, `documents` and `functions` pick parts of it.

mod answers;
mod bodies;
mod documents;
mod functions;

use std::process::ExitCode;

use crate::support::{Database, Gateway, rowgate_within};

/// It counts room that has been reserved and never used, and so is well above every target.
const CAP_MB: usize = 1_024;

type Part = (&'static str, fn() -> bool);

const PARTS: [Part; 4] = [
    ("bodies", bodies::run),
    ("answers", answers::run),
    ("documents", documents::run),
    ("functions", functions::run),
];

pub fn run() -> ExitCode {
    let named: Vec<String> = crate::arguments().skip(1).collect();
    let chosen =
        PARTS.into_iter().filter(|(part, _)| named.is_empty() || named.iter().any(|it| it == part));
    let missed = chosen.filter(|(_, run)| !run()).count();
    if missed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// With writes on, and time enough for the largest case.
fn start(database: &Database, settings: &str) -> Gateway {
    let mut command = rowgate_within(CAP_MB);
    command.args(["serve", "--allow-writes", &database.url()]);
    Gateway::launch(&mut command, format!("database.statement_timeout = '100s'\n{settings}"))
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "ok" } else { "MISSED" }
}
