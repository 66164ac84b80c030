//! Measures a release build beside postrust and pgbench, in its other dialects, and on ten times the
//! data. It fails if a request fails or a target is missed. It needs Linux, wrk and pgbench.
//! The arguments `counts`, `growth`, `dialects`, `postgrest` and `versus` pick parts of it.

mod counts;
mod dialects;
mod growth;
mod limit;
mod load;
mod peer;
mod postgrest;
mod versus;

use std::cell::LazyCell;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::json;

use crate::support::gateway::without_settings;
use crate::support::signer::Signer;
use crate::support::{Database, Gateway, rowgate};
use load::Server;

const SHOP: &str = include_str!("../shop-bench.sql");
const PURCHASES: u32 = 200_000;
/// It is the gateway's default too.
const POOL: usize = 10;
const ROLE: &str = "shopper";
const SECRET: &str = "a secret for the benchmark and nothing else";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Setup {
    /// Like the peer, it has no count and no access log.
    NoRole,
    /// The same, and each request has a token that names a role.
    WithRole,
    /// Only writes are switched on, and each request has such a token.
    Default,
    TellingSql,
}

pub fn run() -> ExitCode {
    let peer = LazyCell::new(peer::install);
    let database = Database::new(&format!(
        "{SHOP} create role {ROLE}; grant select, insert on all tables in schema public to {ROLE}; checkpoint;"
    ));
    let named: Vec<String> = crate::arguments().skip(1).collect();
    let runs = |part: &str| named.is_empty() || named.iter().any(|name| name == part);
    let counts_cheaply = !runs("counts") || counts::run(&database, &peer);
    let scales = !runs("growth") || growth::run(&database);
    let keep_up = !runs("dialects") || dialects::run(&database);
    let is_as_fast = !runs("postgrest") || postgrest::run(&database);
    // Last, since its inserts leave their mark on the indexes.
    let keeps_ahead = !runs("versus") || versus::run(&database, &peer);
    if counts_cheaply && scales && keep_up && is_as_fast && keeps_ahead {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

fn start(database: &Database, setup: Setup) -> (Gateway, Server) {
    let mut command = rowgate();
    if setup == Setup::WithRole {
        command.env("ROWGATE_DIALECT_POSTGREST_ENABLED", "true");
    }
    launch(command, database, setup)
}

/// The other builds to compare with, which `BASELINE` lists as `PATH` does.
fn baselines() -> Vec<PathBuf> {
    let list = std::env::var_os("BASELINE");
    list.iter().flat_map(std::env::split_paths).map(|path| path.canonicalize().unwrap()).collect()
}

fn start_baseline(program: &Path, database: &Database, setup: Setup) -> (Gateway, Server) {
    launch(without_settings(Command::new(program)), database, setup)
}

fn launch(mut command: Command, database: &Database, setup: Setup) -> (Gateway, Server) {
    let tokens = format!("auth.jwt.secret = '{SECRET}'\nauth.jwt.roles = ['{ROLE}']");
    let settings = match setup {
        Setup::NoRole => "read.count = 'none'".to_owned(),
        Setup::WithRole => format!("read.count = 'none'\n{tokens}"),
        Setup::Default => tokens,
        Setup::TellingSql => "read.count = 'none'\nlog.slow_request = '1ns'".to_owned(),
    };
    command.args(["serve", "--allow-writes", &database.url()]);
    if setup == Setup::Default {
        command.env("ROWGATE_LOG_FORMAT", "text");
    }
    let gateway = Gateway::launch(&mut command, settings);
    if matches!(setup, Setup::NoRole | Setup::WithRole) {
        gateway.stop_access_log();
    }
    let headers =
        matches!(setup, Setup::WithRole | Setup::Default).then(authorization).into_iter().collect();
    let server = Server { address: gateway.address.clone(), process: gateway.id(), headers };
    (gateway, server)
}

fn authorization() -> String {
    let expiry =
        (SystemTime::now() + Duration::from_secs(3600)).duration_since(UNIX_EPOCH).unwrap();
    let claims = json!({"sub": "7", "role": ROLE, "exp": expiry.as_secs()});
    format!("Authorization: Bearer {}", Signer::secret("HS256", SECRET).token(&claims))
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "ok" } else { "MISSED" }
}
