use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

use super::reloads;
use crate::definitions::serve;
use crate::support::{Database, Gateway, eventually};

const MIGRATIONS: [&str; 8] = [
    "alter table book add extra int default 1",
    "alter table book alter extra type bigint",
    "alter table book alter title type varchar(99)",
    "alter table book rename extra to other",
    "create view passing as select id from book; alter table shelf rename room to place",
    "alter table book drop other; drop view passing",
    "alter table book alter title type text; alter table author alter born type timestamp",
    "alter table shelf rename place to room; alter table author alter born type date",
];

#[test]
fn reloads_and_migrations_fail_no_request_on_a_set_that_they_do_not_break() {
    let (database, gateway) = serve(
        "set.book = { filter = 'not is_draft', property.gross.sql = 'price * 2' }\nset.shelf.sort = ['room']
         query.all.sql = 'select id, title from book where not is_draft order by id'",
    );
    let is_done = AtomicBool::new(false);
    // Bounded, so that the threads end even if this one fails.
    let repeat = |request: &dyn Fn()| {
        std::iter::repeat_with(request)
            .take(50_000)
            .take_while(|()| !is_done.load(Ordering::Relaxed))
            .count()
    };
    let served: usize = std::thread::scope(|scope| {
        let (gateway, repeat) = (&gateway, &repeat);
        let reader = |target: &'static str| {
            scope.spawn(move || {
                repeat(&|| assert_eq!(gateway.column(target, "id"), json!([1, 2, 4])))
            })
        };
        let readers = ["/api/book?$expand=author,tag", "/api/$queries/all"].map(reader);
        let writer = scope.spawn(move || {
            repeat(&|| {
                _ = gateway
                    .write(
                        "PATCH",
                        "/api/book/1",
                        &["Prefer: return=representation"],
                        json!({"title": "Moss"}),
                    )
                    .ok()
            })
        });
        let mut session = database.connect();
        for round in 0..80 {
            // A migration that loses a deadlock is run again, as its tool would.
            while round % 5 == 0
                && session
                    .batch_execute(MIGRATIONS[round / 5 % MIGRATIONS.len()])
                    .inspect_err(|error| assert_eq!(error.code().unwrap().code(), "40P01"))
                    .is_err()
            {}
            gateway.post_reload();
        }
        is_done.store(true, Ordering::Relaxed);
        readers.into_iter().chain([writer]).map(|thread| thread.join().unwrap()).sum()
    });
    assert!(served > 200 && reloads(&gateway, "success") >= 80.0, "{served}");
}

#[test]
fn a_request_in_flight_keeps_the_catalog_that_it_began_with() {
    let database =
        Database::new("create view held as select 1 as n from pg_advisory_xact_lock_shared(1)");
    let (gateway, mut lock) =
        (Gateway::defined(&database, "set.held.property.n.name = 'old'"), database.connect());
    lock.batch_execute("select pg_advisory_lock(1)").unwrap();
    let mut in_flight = gateway.connect();
    in_flight.send_head("GET", "/api/held", &[]);
    eventually("the request waits", || database.backends("wait_event = 'advisory'") == 1);
    gateway.save("schemas/api.toml", "set.held.property.n.name = 'new'");
    gateway.post_reload().ok();
    drop(lock);
    assert_eq!(
        (in_flight.read().json(), gateway.json("/api/held")),
        (json!([{"old": 1}]), json!([{"new": 1}]))
    );
}
