//! Public sample databases.

use std::path::PathBuf;

use super::{Database, can_test};

/// Pagila and Chinook are not part of this repository.
pub fn load(files: &[&str]) -> Option<Database> {
    let directory = std::env::var_os("SAMPLE_DATABASES").map_or_else(
        || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/databases"),
        PathBuf::from,
    );
    let read = |file: &&str| std::fs::read_to_string(directory.join(file)).ok();
    let script: Option<String> = files.iter().map(read).collect();
    can_test(&format!("{}, from SAMPLE_DATABASES", files.join(" with ")), script.is_some());
    Some(Database::new(&script?))
}
