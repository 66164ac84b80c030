//! Failures at COMMIT, hang-ups, contention and outcomes that are not known.

use serde_json::json;

use super::serve;
use crate::support::http::Connection;
use crate::support::{Database, Gateway, eventually};

fn start(gateway: &Gateway, target: &str, body: &str, length: usize) -> Connection {
    let mut connection = gateway.connect();
    connection.send_head(
        "POST",
        target,
        &["Content-Type: application/x-ndjson", &format!("Content-Length: {length}")],
    );
    connection.send(body);
    connection
}

/// Each attempt at a write takes a number, whether or not it is undone.
fn at_commit(action: &str) -> (Database, Gateway) {
    serve(&format!(
        "create table t (id int primary key); create sequence attempt;
         create function act() returns trigger language plpgsql as $$ begin perform nextval('attempt'); {action}; return null; end $$;
         create constraint trigger act after insert on t initially deferred for each row execute function act()"
    ))
}

fn attempts(database: &Database) -> serde_json::Value {
    database.json("select last_value from attempt")
}

#[test]
fn a_deferred_constraint_is_an_error_that_names_its_properties() {
    let (database, gateway) = serve(
        "create table p (id int primary key); create table c (id int primary key, p_id int references p initially deferred)",
    );
    let answer = gateway.write("POST", "/api/c", &[], json!([{"id": 1, "p_id": 7}])).expect(409);
    assert_eq!(
        (answer.faults(), database.contents()),
        (json!([[null, "p_id", "broken_reference"]]), json!([[], []]))
    );
    let child_first = json!({"requests": [{"method": "POST", "url": "c", "body": {"id": 1, "p_id": 7}}, {"method": "POST", "url": "p", "body": {"id": 7}}]});
    gateway.write("POST", "/api/$batch", &[], child_first).ok();
    assert_eq!(database.contents(), json!([["(1,7)"], ["(7)"]]));
}

#[test]
fn a_client_that_hangs_up_before_the_commit_leaves_nothing() {
    let (database, gateway) = serve("create table t (id int primary key)");
    let mut halfway = start(&gateway, "/api/t", "{\"id\":1}\n{\"id\":2}\n", 100);
    halfway.socket().shutdown(std::net::Shutdown::Write).unwrap();
    assert_eq!(halfway.read().status, 400);

    let mut holder = database.connect();
    holder.batch_execute("begin; insert into t values (2)").unwrap();
    let waiting = start(&gateway, "/api/t", "{\"id\":1}\n{\"id\":2}\n", 18);
    eventually("the write waits", || database.backends("wait_event_type = 'Lock'") == 1);
    drop(waiting);
    eventually("the write is cancelled", || database.backends("state <> 'idle'") == 0);
    holder.batch_execute("rollback").unwrap();
    assert_eq!(database.rows("t"), json!([]));
}

#[test]
fn a_commit_is_never_cancelled() {
    let (database, gateway) = at_commit("perform pg_advisory_xact_lock(1)");
    let impatient = Gateway::with_settings(
        &database,
        "write.enabled = true\ndatabase.statement_timeout = '1s'",
    );
    let mut holder = database.connect();
    holder.batch_execute("select pg_advisory_lock(1)").unwrap();
    let connection = start(&gateway, "/api/t", "{\"id\":1}", 8);
    eventually("the commit waits", || database.backends("wait_event = 'advisory'") == 1);
    drop(connection);
    eventually("it is logged", || gateway.events("request").iter().any(|it| it["status"] == 499));
    let logged = gateway.events("request").pop().unwrap();
    assert!(logged["committing"] == true && logged["database_ms"].as_f64() > Some(0.0), "{logged}");
    impatient.write("POST", "/api/t", &[], json!({"id": 2})).assert_problem(
        502,
        "unknown_outcome",
        &["may or may not"],
    );
    drop(holder);
    eventually("both commits end", || database.rows("t") == json!(["(1)", "(2)"]));
}

#[test]
fn a_write_whose_outcome_is_unknown_is_not_repeated() {
    let (database, gateway) = at_commit("perform pg_terminate_backend(pg_backend_pid())");
    let answer = gateway.write("POST", "/api/t", &[], json!({"id": 1}));
    answer.assert_problem(502, "unknown_outcome", &[]);
    assert_eq!((answer.header("retry-after"), attempts(&database)), (None, json!(1)));
}

/// Only this database waits for the replica, as the server's commits are not synchronous.
#[test]
fn a_commit_that_stops_waiting_for_its_replica_is_an_unknown_outcome() {
    let database = Database::new("create table t (id serial primary key)");
    Database::outside("alter system set synchronous_standby_names = 'absent'");
    Database::outside("select pg_reload_conf()");
    for setting in ["synchronous_commit = on", "client_min_messages = error"] {
        Database::outside(&format!("alter database {} set {setting}", database.name));
    }
    let gateway = Gateway::writable(&database);
    // The setting takes a moment to be in force, and until then commits go through.
    let mut connection = loop {
        let rows = database.rows("t");
        let connection = start(&gateway, "/api/t", "{}", 2);
        let is_waiting = || database.backends("wait_event = 'SyncRep'") == 1;
        eventually("the commit ends or waits", || is_waiting() || database.rows("t") != rows);
        if is_waiting() {
            break connection;
        }
    };
    database.execute(
        "select pg_cancel_backend(pid) from pg_stat_activity where wait_event = 'SyncRep'",
    );
    connection.read().assert_problem(502, "unknown_outcome", &[]);
    gateway.get("/api/t").ok();
}

#[test]
fn a_serialization_failure_is_retried_and_then_answered_as_retryable() {
    let (database, gateway) = at_commit(
        "if new.id = 2 or currval('attempt') < 3 then raise serialization_failure; end if",
    );
    gateway.write("POST", "/api/t", &[], json!({"id": 1})).expect(204);
    assert_eq!(attempts(&database), 3);
    let answer = gateway.write("POST", "/api/t", &[], json!({"id": 2}));
    answer.assert_problem(503, "contention", &["Nothing was stored"]);
    assert_eq!(
        (answer.header("retry-after"), attempts(&database), database.rows("t")),
        (Some("1"), json!(8), json!(["(1)"]))
    );
}

#[test]
fn a_real_deadlock_is_retried() {
    let (database, gateway) =
        serve("create table t (id int primary key, n int); insert into t values (1, 0), (2, 0)");
    let mut rival = database.connect();
    rival
        .batch_execute("set deadlock_timeout = '1min'; begin; update t set n = 9 where id = 2")
        .unwrap();
    database.execute(&format!("alter database {} set deadlock_timeout = '2s'", database.name));
    let put = |id: i32| json!({"method": "PUT", "url": format!("t/{id}"), "body": {"n": 1}});
    std::thread::scope(|scope| {
        scope.spawn(|| {
            gateway.write("POST", "/api/$batch", &[], json!({"requests": [put(1), put(2)]})).ok()
        });
        eventually("the batch waits", || database.backends("wait_event_type = 'Lock'") == 1);
        rival.batch_execute("update t set n = 9 where id = 1; commit").unwrap();
    });
    assert_eq!(database.rows("t"), json!(["(1,1)", "(2,1)"]));
}
