//! The command line.

mod callers;
mod check;
mod command;
mod demo;
mod dump;
mod flags;
mod key;
mod list;
mod mcp;
mod migrate;
mod openapi;
mod postgrest;
mod serve;
mod snapshot;
mod typescript;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use tokio::runtime::Builder;

use command::Outcome;
use flags::{GatewayFlags, ListenFlags};

const EXAMPLES: &str = "\
Examples:
  rowgate demo                               Try it on a sample shop
  rowgate serve postgres://localhost/shop    Serve your database, then open http://localhost:8080
  rowgate help serve                         Show the help for one command";

/// A REST gateway for PostgreSQL: point it at a database and get an API.
#[derive(Parser)]
#[command(name = "rowgate", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve a database as a REST API
    #[command(
        after_help = "Examples:\n  rowgate serve postgres://user:password@localhost/shop\n  rowgate serve dbname=shop --db-schema sales --allow-writes --listen 3000\n  DATABASE_URL=postgres://db/shop rowgate serve --config /etc/rowgate/gateway.toml"
    )]
    Serve(GatewayFlags),
    /// Take the place of PostgREST, with its configuration file, its variables and its routes
    #[command(
        after_help = "Examples:\n  rowgate postgrest postgrest.conf\n  PGRST_DB_URI=postgres://authenticator@db/shop PGRST_DB_ANON_ROLE=web_anon rowgate postgrest"
    )]
    Postgrest(postgrest::Arguments),
    /// Serve an assistant over standard input and output, by the Model Context Protocol
    #[command(after_help = mcp::EXAMPLES)]
    Mcp(mcp::Arguments),
    /// List what would be served, and find errors in the definitions and data leaks in the schema
    #[command(
        after_help = "Examples:\n  rowgate check postgres://localhost/shop --schemas-dir api\n  rowgate check --allow-writes --strict --format json"
    )]
    Check(check::Arguments),
    /// Print a snapshot of the API as each role sees it, for `rowgate diff` to compare with later
    #[command(
        after_help = "Examples:\n  rowgate snapshot postgres://localhost/shop --allow-writes > api.snapshot"
    )]
    Snapshot(GatewayFlags),
    /// List the changes to the API since a snapshot, and exit with status 1 if any breaks clients
    #[command(
        after_help = "Examples:\n  rowgate diff api.snapshot postgres://localhost/shop --allow-writes"
    )]
    Diff(snapshot::DiffArguments),
    /// Write definition files for you to edit, covering each table, view and function that has no definition
    #[command(after_help = "Examples:\n  rowgate dump postgres://localhost/shop")]
    Dump(GatewayFlags),
    /// Print the OpenAPI document
    #[command(
        after_help = openapi::EXAMPLES
    )]
    Openapi(openapi::Arguments),
    /// Print a typed TypeScript client for the API, as one file with no dependencies
    #[command(
        after_help = "Examples:\n  rowgate typescript postgres://localhost/shop --allow-writes > api.ts\n  rowgate typescript --role web_user > api.ts"
    )]
    Typescript(typescript::Arguments),
    /// Create the store for uploaded files and idempotency keys, or bring it up to date
    #[command(
        after_help = "Examples:\n  rowgate migrate postgres://owner@localhost/shop --grant-to gateway"
    )]
    Migrate(migrate::Arguments),
    /// Make an API key, or store a password, for a caller with a database role
    #[command(after_help = "Examples:\n  rowgate key reports --role reader")]
    Key(key::Arguments),
    /// Serve a sample shop from a private PostgreSQL that is removed on exit
    #[command(after_help = "Examples:\n  rowgate demo --listen 3000")]
    Demo(ListenFlags),
    /// List the settings, the error codes or the findings that this release has
    #[command(after_help = "Examples:\n  rowgate list settings\n  rowgate list errors")]
    List { subject: list::Subject },
    /// Print the tab-completion script for a shell
    #[command(
        after_help = "Examples:\n  source <(rowgate completions bash)\n  rowgate completions fish > ~/.config/fish/completions/rowgate.fish"
    )]
    Completions { shell: Shell },
}

/// Runs the `rowgate` command with the arguments of this process.
pub fn run() -> ExitCode {
    let mut arguments = Vec::from_iter(std::env::args_os());
    // A copy or a link with PostgREST's name needs no other change to the command that starts it.
    if arguments.first().is_some_and(|program| Path::new(program).ends_with("postgrest")) {
        arguments.insert(1, "postgrest".into());
    }
    match execute(Cli::parse_from(arguments).command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            for line in error.to_string().lines() {
                eprintln!("rowgate: {line}");
            }
            ExitCode::FAILURE
        }
    }
}

/// Enough for the deepest nesting that the settings allow, even unoptimised.
const STACK_BYTES: usize = 4 << 20;

fn execute(command: Command) -> Outcome {
    let runtime =
        Builder::new_multi_thread().enable_all().thread_stack_size(STACK_BYTES).build()?;
    let mut demo_server = None;
    let outcome = runtime.block_on(async {
        match command {
            Command::Serve(flags) => serve::run(flags.into()).await,
            Command::Postgrest(arguments) => postgrest::run(arguments).await,
            Command::Mcp(arguments) => mcp::run(arguments).await,
            Command::Check(arguments) => check::run(arguments).await,
            Command::Snapshot(flags) => snapshot::take(flags).await,
            Command::Diff(arguments) => snapshot::diff(arguments).await,
            Command::Dump(flags) => dump::run(flags.into()).await,
            Command::Migrate(arguments) => migrate::run(arguments).await,
            Command::Openapi(arguments) => openapi::run(arguments).await,
            Command::Typescript(arguments) => typescript::run(arguments).await,
            Command::Completions { shell } => print_completions(shell),
            Command::List { subject } => Ok(list::run(subject)?),
            Command::Key(arguments) => key::run(arguments),
            Command::Demo(flags) => demo::run(flags.into(), &mut demo_server).await,
        }
    });
    // A name look-up that hangs must not hold up the exit.
    runtime.shutdown_timeout(Duration::from_secs(1));
    crate::telemetry::stop_tracing();
    outcome
}

/// The script goes through a buffer, because the generator panics if the pipe is closed.
fn print_completions(shell: Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "rowgate", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
