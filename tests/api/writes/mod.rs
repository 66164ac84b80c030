mod awkward;
mod batch;
mod bulk;
mod cascade;
mod computed;
mod conditional;
mod entities;
mod failures;
mod faults;
mod files;
mod lists;
mod matching;
mod model;
mod nested;
mod preferences;
mod races;
mod real_databases;
mod relations;
mod side_effects;
mod spreadsheets;
mod tenants;
mod triggers;
mod unstored;
mod values;

use std::sync::Barrier;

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

const TICKETS: &str = "
    create table person (id serial primary key, email text unique, name text not null, team text);
    create table tag (id serial primary key, name text not null unique, colour text);
    create table ticket (id serial primary key, title text, requester_id int references person);
    create table ticket_tag (ticket_id int references ticket, tag_id int references tag, note text, primary key (ticket_id, tag_id));
    create table line (id serial primary key, ticket_id int not null references ticket, body text);
    create table watcher (id serial primary key, ticket_id int references ticket);
    insert into person (email, name) values ('ann@example.org', 'Ann'), ('bob@example.org', 'Bob');
    insert into tag (name) values ('a'), ('b'), ('c'), ('d');
    insert into ticket (title, requester_id) values ('one', 1), ('two', 2);
    insert into ticket_tag values (1, 1, 'old'), (2, 1, 'old'), (2, 2, 'old');
    insert into line (ticket_id, body) values (1, 'x'), (2, 'y'), (2, 'z');
    insert into watcher (ticket_id) values (1), (2), (2);";

/// A ticket's lines are a composition.
fn tickets(definitions: &str) -> (Database, Gateway) {
    let database = Database::new(TICKETS);
    let gateway = Gateway::defined(
        &database,
        &format!("set.ticket.association.line.composition = true\n{definitions}"),
    );
    (database, gateway)
}

/// Sends a request from each of `count` threads at once.
fn at_once<T: Send>(count: usize, send: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let (start, send) = (&Barrier::new(count), &send);
    std::thread::scope(|scope| {
        let threads = Vec::from_iter((0..count).map(|number| {
            scope.spawn(move || {
                start.wait();
                send(number)
            })
        }));
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}
