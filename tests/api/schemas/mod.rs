//! Schemas as people really have them.

mod associations;
mod calls;
mod encoding;
mod privileges;
mod rules;
mod search_path;
mod unique_indexes;
mod writing_reads;

use crate::support::{Database, Gateway, directory_of};

const SHOW: &str = "Prefer: return=representation";

fn serve(script: &str, definitions: &str) -> (Database, Gateway) {
    let database = Database::new(script);
    let gateway = Gateway::defined(&database, definitions);
    (database, gateway)
}

/// All that `rowgate check` prints. It must succeed.
fn check(url: &str, arguments: &[&str], definitions: &str) -> String {
    let directory = directory_of(&[("schemas/api.toml", definitions)]);
    let output = crate::support::rowgate()
        .args(["check", url])
        .args(arguments)
        .current_dir(&directory)
        .output()
        .unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success(), "{said}");
    said
}

#[track_caller]
fn assert_line(text: &str, words: &[&str]) {
    assert!(
        text.lines().any(|line| words.iter().all(|word| line.contains(word))),
        "no line with {words:?} in:\n{text}"
    );
}
