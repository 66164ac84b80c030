//! The HAL dialect, at `/v1`.

mod client;
mod definitions;
mod lists;
mod paths;
mod writes;

use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::{Database, Gateway};

const ATLAS_SQL: &str = include_str!("../../fixtures/atlas.sql");

/// Shared by the tests that only read.
static ATLAS: LazyLock<Database> = LazyLock::new(|| Database::new(ATLAS_SQL));

fn serve(toml: &str) -> (Database, Gateway) {
    let database = Database::new(ATLAS_SQL);
    let gateway = Gateway::defined(&database, toml);
    (database, gateway)
}

/// The entities of a page, whatever they are called.
pub fn embedded(page: &Value) -> &Vec<Value> {
    page["_embedded"].as_object().unwrap().values().next().unwrap().as_array().unwrap()
}

#[track_caller]
pub fn ids(gateway: &Gateway, target: &str) -> Value {
    embedded(&gateway.json(target)).iter().map(|entity| entity["id"].clone()).collect()
}

fn url(gateway: &Gateway, path: &str) -> Value {
    json!(format!("http://{}{path}", gateway.address))
}
