//! The gateway as its users meet it: one binary, so that all tests share one PostgreSQL.

#![allow(clippy::unwrap_used)]

extern crate serde_json_lenient as serde_json;

#[path = "../support/mod.rs"]
mod support;

mod access;
mod aggregation;
mod application;
mod associations;
mod awkward;
mod bad_input;
mod calls;
mod catalog;
mod cdm;
mod command_line;
mod connections;
mod counts;
mod definitions;
mod dialects;
mod dirigible;
mod discovery;
mod documentation;
mod expansions;
mod explorer;
mod expression_errors;
mod expressions;
mod file_store;
mod filters;
mod formats;
mod hal;
mod indexes;
mod jpars;
mod keyset;
mod mcp;
mod memory;
mod model;
mod odata_client;
mod openapi;
mod operations;
mod operators;
mod paging;
mod posted_queries;
mod postgrest;
mod proxies;
mod real_databases;
mod reloading;
mod review;
mod routes;
mod schemas;
mod search;
mod sessions;
mod settings;
mod streaming;
mod tls;
mod traces;
mod values;
mod views;
mod writes;

use std::sync::LazyLock;

use support::Database;

/// Shared by the tests that only read.
static SHOP: LazyLock<Database> =
    LazyLock::new(|| Database::new(include_str!("../../src/cli/demo.sql")));
