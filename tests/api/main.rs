//! The gateway as its users meet it: one binary, so that all tests share one PostgreSQL.

#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

mod associations;
mod awkward;
mod bad_input;
mod catalog;
mod command_line;
mod connections;
mod documentation;
mod filters;
mod operations;
mod paging;
mod real_databases;
mod routes;
mod streaming;
mod values;

use std::sync::LazyLock;

use support::Database;

/// Shared by the tests that only read.
static SHOP: LazyLock<Database> =
    LazyLock::new(|| Database::new(include_str!("../../src/cli/demo.sql")));
