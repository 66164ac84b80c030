//! Connections that die, with a word or without.

use serde_json::json;

use crate::rig::{LEDGER, Relay, Server, serve, within};
use crate::support::http::Connection;
use crate::support::{Gateway, eventually};

const SLEEPING: &str = "pg_stat_activity where wait_event = 'PgSleep'";

fn server() -> Server {
    Server::primary(&format!(
        "{LEDGER}; create view slow as select 1 as n from pg_sleep(600); create view leisurely as select 1 as n from pg_sleep(3);
         create function linger() returns void language sql as 'insert into entry (number) select 1 from pg_sleep(600)'"
    ))
}

fn start(server: &Server, gateway: &Gateway, method: &str, target: &str) -> Connection {
    let (mut connection, before) = (gateway.connect(), server.count(SLEEPING));
    connection.send_head(method, target, &["Content-Type: application/json", "Content-Length: 0"]);
    eventually("the statement runs", || server.count(SLEEPING) == before + 1);
    connection
}

#[test]
fn a_killed_read_is_tried_once_more_and_a_killed_write_never() {
    let server = server();
    let gateway = serve(&server.url(), "");
    let kill =
        || server.execute(&format!("select pg_terminate_backend(pid, 5000) from {SLEEPING}"));

    let mut read = start(&server, &gateway, "GET", "/api/slow");
    kill();
    eventually("it runs again", || server.count(SLEEPING) == 1);
    kill();
    read.read().assert_problem(503, "database_unavailable", &[]);

    let mut write = start(&server, &gateway, "POST", "/api/$functions/linger");
    kill();
    write.read().assert_problem(503, "database_unavailable", &[]);
    assert_eq!(gateway.json("/api/entry"), json!([]));
    assert_eq!(gateway.metric("rowgate_database_retries_total"), Some(1.0));
}

#[test]
fn connections_that_a_firewall_forgets_cost_no_request() {
    let server = server();
    let relay = Relay::to(server.port);
    let gateway = serve(&server.url_at(&[relay.port]), "database.health_timeout = '1s'");
    let held = [(); 4].map(|()| start(&server, &gateway, "GET", "/api/leisurely"));
    held.into_iter().for_each(|mut connection| _ = connection.read().ok());
    assert_eq!(gateway.metric(r#"rowgate_pool_connections{state="idle"}"#), Some(4.0));

    relay.forget_connections();
    gateway.write("POST", "/api/entry", &[], json!({"number": 7})).expect(204);
    relay.forget_connections();
    assert_eq!(gateway.column("/api/entry", "number"), json!([7]));
    assert_eq!(gateway.events("the database is down").len(), 0);
    server.execute("create table later (id int)");
    gateway.await_status("/api/later", 200);
}

#[test]
fn a_silent_database_gets_quick_refusals_until_it_is_back() {
    let server = server();
    let relay = Relay::to(server.port);
    let gateway = serve(&server.url_at(&[relay.port]), "");
    let mut in_flight = start(&server, &gateway, "GET", "/api/slow");

    relay.set_cut(true);
    within(7, "the request in flight is refused", || in_flight.read().status == 503);
    within(1, "others are refused at once", || {
        (0..50).all(|_| gateway.get("/api/entry").status == 503)
    });
    assert_eq!((gateway.get("/livez").status, gateway.get("/readyz").status), (200, 503));

    relay.set_cut(false);
    within(5, "it serves again", || gateway.get("/api/entry").status == 200);
    gateway.get("/readyz").ok();
}

#[test]
fn requests_in_flight_end_when_old_connections_are_silent_and_new_ones_refused() {
    let mut server = server();
    let relay = Relay::to(server.port);
    let gateway = serve(&server.url_at(&[relay.port]), "");
    gateway.get("/readyz").ok();
    let mut in_flight = start(&server, &gateway, "POST", "/api/$functions/linger");

    relay.set_cut(true);
    server.crash();
    within(7, "the request in flight is refused", || in_flight.read().status == 503);
}

#[test]
fn a_server_with_no_room_for_more_connections_is_not_down() {
    let server = server();
    server.execute("create database shop");
    let url = server.url().replace("/postgres", "/shop").replace("/shop:", "/postgres:");
    let gateway = serve(&url, "");
    postgres::Client::connect(&url, postgres::NoTls)
        .unwrap()
        .batch_execute("create table one (n int)")
        .unwrap();
    gateway.await_status("/api/one", 200);

    server.execute("alter database shop allow_connections false");
    server.execute("select pg_terminate_backend(pid, 5000) from pg_stat_activity where application_name = 'rowgate health'");
    for _ in 0..5 {
        gateway.get("/readyz").ok();
        gateway.get("/api/one").ok();
    }
}
