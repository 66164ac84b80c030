//! Long and slow statements: back-pressure, timeouts and cancellation.

use serde_json::json;

use std::time::Duration;

use crate::support::http::Connection;
use crate::support::{Database, Gateway, eventually};

const ONE_CONNECTION: &str = "database.pool_size = 1\n";

/// `slow` and `endless` would run for far longer than any test waits.
fn database() -> Database {
    Database::new(
        "create view quick as select 1 as n;
         create view slow as select 1 as n from pg_sleep(600);
         create view endless as select generate_series(1, 2000000000) as g, repeat('x', 1000) as s;
         create view trickle as select g, repeat('x', 20000) || pg_sleep(0.02) as s from generate_series(1, 150) g;
         create view stalls as select g, repeat('x', 20000) || pg_sleep(g / 9 * 600) as s from generate_series(1, 10) g",
    )
}

fn start(gateway: &Gateway, target: &str) -> Connection {
    let mut connection = gateway.connect();
    connection.send_head("GET", target, &[]);
    connection
}

#[test]
fn hanging_up_ends_the_statement_and_spares_the_next_request() {
    let database = database();
    let gateway = Gateway::with_settings(&database, ONE_CONNECTION);
    for (target, state) in
        [("/api/slow", "wait_event = 'PgSleep'"), ("/api/endless", "wait_event = 'ClientWrite'")]
    {
        let connection = start(&gateway, target);
        eventually("the statement runs", || database.backends(state) == 1);
        drop(connection);
        eventually("the statement ends", || database.backends("state <> 'idle'") == 0);
        assert_eq!(gateway.json("/api/quick"), json!([{"n": 1}]));
    }
    for _ in 0..30 {
        drop(start(&gateway, "/api/slow"));
        assert_eq!(gateway.json("/api/quick"), json!([{"n": 1}]));
    }
    eventually("no statement is left", || database.backends("state <> 'idle'") == 0);
}

#[test]
fn a_reader_that_stops_holds_the_database_back_and_is_then_dropped() {
    let database = database();
    let gateway = Gateway::with_settings(&database, "limits.send_timeout = '2s'");
    let mut connection = start(&gateway, "/api/endless");
    let head = connection.read_head();
    eventually("the database waits for the reader", || {
        database.backends("wait_event = 'ClientWrite'") == 1
    });
    eventually("the statement ends", || database.backends("state <> 'idle'") == 0);
    assert!(!connection.read_body(&head, |_| {}));
}

#[test]
fn the_timeout_ends_a_silent_statement_but_not_a_flowing_one() {
    let database = database();
    let gateway =
        Gateway::with_settings(&database, "database.statement_timeout = '1s'\nread.count = 'none'");
    gateway.get("/api/slow").assert_problem(504, "statement_timeout", &["1s"]);
    assert_eq!(gateway.json("/api/trickle").as_array().unwrap().len(), 150);
    let stalled = gateway.get("/api/stalls");
    assert_eq!((stalled.status, stalled.is_complete), (200, false));
    eventually("the statements end", || database.backends("state <> 'idle'") == 0);
}

#[test]
fn a_full_pool_is_a_503_but_still_ready() {
    let database = database();
    let gateway =
        Gateway::with_settings(&database, &format!("{ONE_CONNECTION}limits.pool_wait = '200ms'"));
    let _busy = start(&gateway, "/api/slow");
    eventually("the statement runs", || database.backends("wait_event = 'PgSleep'") == 1);
    let refused = gateway.get("/api/quick");
    refused.assert_problem(503, "pool_exhausted", &[]);
    assert_eq!(refused.header("retry-after"), Some("1"));
    gateway.get("/readyz").ok();
    gateway.reload();
}

#[test]
fn head_does_not_run_an_export() {
    let database = database();
    let gateway = Gateway::start(&database);
    let head = gateway.request("HEAD", "/api/endless", &[]);
    assert_eq!((head.status, head.header("content-length")), (200, None));
    assert!(head.count() > Some(100_000));
    eventually("the connection is idle, not discarded", || {
        gateway.metric(r#"rowgate_pool_connections{state="idle"}"#) == Some(1.0)
            && database.backends("state <> 'idle'") == 0
    });
}

#[test]
fn exports_leave_half_of_the_pool_and_wait_their_turn_without_a_connection() {
    let database = database();
    let gateway =
        Gateway::with_settings(&database, "database.pool_size = 4\nlimits.pool_wait = '2s'");
    let mut exports = vec![start(&gateway, "/api/endless"), start(&gateway, "/api/endless")];
    exports.iter_mut().for_each(|export| assert_eq!(export.read_head().status, 200));
    assert_eq!(gateway.metric("rowgate_exports_in_progress"), Some(2.0));

    let surplus = ["auto", "none", "auto", "none"].map(|count| {
        let mut connection = gateway.connect();
        connection.send_head("GET", "/api/endless", &[&format!("Prefer: count={count}")]);
        connection
    });
    for count in ["Prefer: count=auto", "Prefer: count=none"] {
        assert_eq!(gateway.request("GET", "/api/quick", &[count]).ok().json(), json!([{"n": 1}]));
    }
    surplus
        .into_iter()
        .for_each(|mut it| it.read().assert_problem(503, "pool_exhausted", &["long lists"]));

    let mut next = start(&gateway, "/api/endless?$limit=1500&$select=g");
    exports.pop();
    assert_eq!(next.read().ok().column("g"), json!((1..=1500).collect::<Vec<_>>()));
}

#[test]
fn large_bodies_share_a_budget_that_a_trickle_cannot_keep() {
    let database = Database::new("create table note (text text)");
    let gateway = Gateway::with_settings(
        &database,
        "write.enabled = true\nlimits.all_bodies_bytes = 300000\nlimits.receive_timeout = '2s'",
    );
    let post = |length: usize| {
        gateway.write("POST", "/api/note", &[], json!([{"text": "x".repeat(length)}]))
    };
    post(400_000).ok();

    let mut trickle = gateway.connect();
    // If the other body comes first, it is the trickle that is refused.
    eventually("the budget is taken", || {
        trickle = gateway.connect();
        let headers = ["Content-Type: application/json", "Content-Length: 250000"];
        trickle.send_head("POST", "/api/note", &headers);
        trickle.send(" ".repeat(200_000));
        std::thread::sleep(Duration::from_millis(100));
        post(200_000).status == 503
    });
    post(200_000).assert_problem(503, "overloaded", &[]);
    post(60_000).ok();
    eventually("the trickle is cut off", || {
        trickle.send(" ");
        post(200_000).status == 200
    });
    trickle.read().assert_problem(408, "request_timeout", &["too little"]);
}

#[test]
fn large_answers_that_wait_for_their_clients_are_bounded() {
    let database = Database::new(
        "create table note (id int primary key, text text);
         insert into note values (1, repeat('x', 20000000)), (2, repeat('x', 2000000)), (3, 'x')",
    );
    let gateway = Gateway::with_settings(
        &database,
        "write.enabled = true\nlimits.all_answers_bytes = 3000000",
    );
    let mut stalled = gateway.connect();
    stalled.send_head("GET", "/api/note/1", &[]);
    assert_eq!(stalled.read_head().status, 200);
    gateway.get("/api/note/2").assert_problem(503, "overloaded", &["large answer"]);
    gateway.get("/api/note/3").ok();
    let prefer = ["Prefer: return=representation"];
    let written = gateway.write("PATCH", "/api/note/2", &prefer, json!({"id": 2})).ok();
    assert!(written.body.len() > 2_000_000);
    drop(stalled);
    gateway.await_status("/api/note/2", 200);
}
