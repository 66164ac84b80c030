mod awkward;
mod batch;
mod bulk;
mod cascade;
mod conditional;
mod entities;
mod failures;
mod faults;
mod files;
mod nested;
mod preferences;
mod real_databases;
mod relations;
mod triggers;
mod unstored;
mod values;

use crate::support::{Database, Gateway};

const CSV: &str = "Content-Type: text/csv";
const NDJSON: &str = "Content-Type: application/x-ndjson";
const MERGE: &str = "Content-Type: application/merge-patch+json";
const SHOW: &str = "Prefer: return=representation";

fn serve(script: &str) -> (Database, Gateway) {
    let database = Database::new(script);
    let gateway = Gateway::writable(&database);
    (database, gateway)
}

fn shop() -> (Database, Gateway) {
    serve(include_str!("../../../src/cli/demo.sql"))
}
