//! A gateway that starts before its database.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::{LEDGER, Server, within};
use crate::support::daemon::free_port;
use crate::support::{Gateway, directory_of, eventually, rowgate};

fn waiting(url: &str, settings: &str) -> Gateway {
    let address = format!("127.0.0.1:{}", free_port());
    let directory = directory_of(&[("gateway.toml", settings)]);
    let mut gateway =
        Gateway::spawn_in(rowgate().args(["serve", url, "--listen", &address]), directory);
    gateway.address = address;
    eventually("it says why it waits", || gateway.log().contains("cannot reach PostgreSQL"));
    gateway
}

#[test]
fn it_is_alive_but_unready_until_the_database_is_there() {
    let mut server = Server::primary(LEDGER);
    server.crash();
    let gateway = waiting(&server.url(), "");
    let mut wrong =
        waiting(&server.url().replace("postgres:", "postgres:x").replacen(":x", ":", 1), "");
    assert_eq!((gateway.get("/livez").status, gateway.get("/readyz").status), (200, 503));
    gateway.get("/api/entry").assert_problem(503, "database_unavailable", &["waiting"]);

    server.start();
    within(5, "it is ready", || gateway.get("/readyz").status == 200);
    assert_eq!(gateway.json("/api/entry"), json!([]));
    assert_eq!(wrong.wait().code(), Some(1));
    assert!(wrong.log().contains("wrong password"));
}

#[test]
fn the_wait_ends_at_its_limit_or_on_a_signal() {
    let url = format!("postgres://127.0.0.1:{}/shop", free_port());
    let (mut impatient, mut stopped) =
        (waiting(&url, "database.startup_wait = '1s'"), waiting(&url, ""));
    stopped.signal(Signal::SIGTERM);
    assert_eq!((impatient.wait().code(), stopped.wait().code()), (Some(1), Some(0)));
    assert_eq!(impatient.events("waiting for the database").len(), 1);
}
