//! Definitions in `schemas/`.

mod associations;
mod commands;
mod files;
mod filters;
mod hiding;
mod inheritance;
mod shaping;
mod soft_delete;

use std::path::Path;

use serde_json::Value;

use crate::support::{Database, Gateway, rowgate};

pub const LIBRARY: &str = "
    create table author (id serial primary key, full_name text not null, pass_word text unique, born date);
    create table book (id serial primary key, title text not null, author_id int references author,
        price numeric(6, 2) not null default 10, is_draft bool not null default false, shelf_code text);
    create table tag (id serial primary key, label text not null);
    create table book_tag (book_id int references book on delete cascade, tag_id int references tag,
        primary key (book_id, tag_id));
    create table shelf (code text primary key, room text);
    create table audit_log (id serial primary key, book_id int references book, entry text);
    insert into author (full_name, pass_word) values ('Quill', 'swordfish'), ('Inkwell', 'opensesame');
    insert into book (title, author_id, price, is_draft, shelf_code) values
        ('Moss', 1, 12, false, 'a'), ('Ferns', 1, 30, false, 'b'), ('Unfinished', 1, 7, true, 'a'), ('Tides', 2, 18, false, 'a');
    insert into tag (label) values ('plants'), ('sea');
    insert into book_tag values (1, 1), (2, 1), (3, 1), (4, 2);
    insert into shelf values ('a', 'hall'), ('b', 'attic');
    insert into audit_log (book_id, entry) values (4, 'checked');";

pub fn serve(toml: &str) -> (Database, Gateway) {
    let database = Database::new(LIBRARY);
    let gateway = Gateway::defined(&database, toml);
    (database, gateway)
}

/// The names in one of the lists of a set's metadata.
pub fn names(gateway: &Gateway, set: &str, list: &str) -> Value {
    let metadata = gateway.json(&format!("/api/{set}/metadata"));
    metadata[list].as_array().unwrap().iter().map(|each| each["name"].clone()).collect()
}

/// Whether a command succeeds, and what it prints to each stream.
pub fn run(command: &str, database: &Database, directory: &Path) -> (bool, String, String) {
    let output = rowgate()
        .args([command, &database.url(), "--listen", "0", "--admin-listen", "0"])
        .current_dir(directory)
        .output()
        .unwrap();
    let [out, error] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.success(), out, error)
}
