//! The command line.

mod demo;
mod serve;

use std::error::Error;
use std::net::SocketAddr;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use crate::config::{self, Settings};

type Outcome = Result<(), Box<dyn Error>>;

/// A REST gateway for PostgreSQL: point it at a database and get an API.
#[derive(Parser)]
#[command(name = "rowgate", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve a database
    Serve(serve::Flags),
    /// Serve a sample shop from a private PostgreSQL that is removed on exit
    Demo(ListenFlags),
}

#[derive(Args)]
struct ListenFlags {
    /// Where the API listens [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR", value_parser = config::address)]
    listen: Option<SocketAddr>,
    /// Where /metrics listens [default: 127.0.0.1:9464]
    #[arg(long, value_name = "ADDR", value_parser = config::address)]
    admin_listen: Option<SocketAddr>,
}

impl ListenFlags {
    fn apply(&self, settings: &mut Settings) {
        settings.listen = self.listen.unwrap_or(settings.listen);
        settings.admin_listen = self.admin_listen.unwrap_or(settings.admin_listen);
    }
}

/// Runs the `rowgate` command with the arguments of this process.
pub fn run() -> ExitCode {
    match execute(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("rowgate: {error}");
            ExitCode::FAILURE
        }
    }
}

fn execute(command: Command) -> Outcome {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(async {
        match command {
            Command::Serve(flags) => serve::run(flags).await,
            Command::Demo(flags) => demo::run(&flags).await,
        }
    });
    // A name look-up that hangs must not hold up the exit.
    runtime.shutdown_timeout(Duration::from_secs(1));
    outcome
}
