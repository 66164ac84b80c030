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

/// Each table has eight columns and two foreign keys.
pub fn linked_tables(tables: usize) -> String {
    let table = |number: usize| {
        let (before, half) = (number.saturating_sub(1), number / 2);
        format!(
            "create table t{number} (id int primary key, a_id int references t{before}, b_id int references t{half},
                 name text not null, price numeric(8, 2), at timestamptz default now(), note text, done bool);
             insert into t{number} (id, a_id, name) values (1, 1, 'one');"
        )
    };
    (0..tables).map(table).chain(["vacuum analyze;".into()]).collect()
}
