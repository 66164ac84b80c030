//! Public sample databases.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use super::{Database, can_test};

type Template = Arc<OnceLock<Option<Database>>>;

/// By the names of their files. Each is loaded once, and every test gets a copy.
static TEMPLATES: Mutex<BTreeMap<String, Template>> = Mutex::new(BTreeMap::new());

/// Pagila and Chinook are not part of this repository.
pub fn load(files: &[&str]) -> Option<Database> {
    let name = files.join(" with ");
    let slot = TEMPLATES.lock().unwrap().entry(name.clone()).or_default().clone();
    let template = slot.get_or_init(|| Some(Database::new(&script_of(files)?)));
    can_test(&format!("{name}, from SAMPLE_DATABASES"), template.is_some());
    Some(Database::with_options(&format!("template {}", template.as_ref()?.name), ""))
}

fn script_of(files: &[&str]) -> Option<String> {
    let directory = std::env::var_os("SAMPLE_DATABASES").map_or_else(
        || PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/databases"),
        PathBuf::from,
    );
    files.iter().map(|file| std::fs::read_to_string(directory.join(file)).ok()).collect()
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
