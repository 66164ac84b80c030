//! Public sample databases.

use std::path::PathBuf;

use super::{Database, left_out};

/// Pagila and Chinook are not part of this repository.
pub fn load(files: &[&str]) -> Option<Database> {
    let directory = std::env::var_os("SAMPLE_DATABASES").map_or_else(
        || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/databases"),
        PathBuf::from,
    );
    let Ok(script) = files
        .iter()
        .map(|file| std::fs::read_to_string(directory.join(file)))
        .collect::<Result<String, _>>()
    else {
        left_out(&format!(
            "{}; set SAMPLE_DATABASES to a directory that has it",
            files.join(" with ")
        ));
        return None;
    };
    Some(Database::new(&script))
}
