//! A REST gateway for PostgreSQL. The crate exists for its command; `docs/architecture.md`
//! describes the stages that a request goes through.

// A request is one future, whose type nests that of every stage.
#![recursion_limit = "256"]

mod auth;
mod catalog;
mod cli;
mod config;
mod database;
mod definition;
mod dialect;
mod embedded;
mod engine;
mod error;
mod explorer;
mod format;
mod future;
mod memory;
mod operation;
mod plan;
mod reload;
mod review;
mod server;
mod sql;
mod telemetry;
mod text;
mod text_file;
mod tls;
mod typescript;
mod value;

pub use cli::run;

#[cfg(fuzzing)]
pub use {
    database::server_messages, dialect::fuzz_targets::*, server::escape::fuzzing::request_lines,
};
