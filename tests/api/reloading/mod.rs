//! The catalog and the settings follow the database and the files.

mod dialect_keys;
mod files;
mod load;
mod migrations;
mod renames;
mod rewrites;
mod strays;

use crate::support::Gateway;

/// So that only the way under test can bring a change.
const NO_POLLING: &str = "catalog.poll_interval = '0s'";

fn reloads(gateway: &Gateway, result: &str) -> f64 {
    gateway.metric(&format!("rowgate_catalog_reloads_total{{result=\"{result}\"}}")).unwrap()
}
