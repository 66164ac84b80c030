//! Writes through crashes and a change of primary.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::{Haproxy, LEDGER, Relay, Server, Writers, serve, serve_on, within};
use crate::support::daemon::free_port;
use crate::support::{Gateway, Pooler, eventually};

const WHERE_AM_I: &str = "create view place as select current_setting('port')::int as port";

fn place(gateway: &Gateway) -> Option<u16> {
    let answer = gateway.get("/api/place");
    (answer.status == 200).then(|| answer.json()[0]["port"].as_u64().unwrap() as u16)
}

fn with_synchronous_standby() -> (Server, Server) {
    let primary = Server::primary(&format!("{LEDGER}; {WHERE_AM_I}"));
    let standby = primary.standby();
    primary.set("synchronous_standby_names", "*");
    eventually("it is synchronous", || {
        primary.count("pg_stat_replication where sync_state = 'sync'") == 1
    });
    (primary, standby)
}

#[test]
fn no_acknowledged_write_is_lost_repeated_or_torn() {
    let (mut primary, standby) = with_synchronous_standby();
    let (url, ports) = (primary.url_at(&[primary.port, standby.port]), [free_port(), free_port()]);
    let mut gateways = ports.map(|port| serve_on(port, &url, ""));
    let haproxy = Haproxy::start(ports, None);
    let writers = Writers::start(&haproxy.address);
    writers.await_flow();

    gateways[0].signal(Signal::SIGKILL);
    gateways[0].wait();
    within(5, "the other gateway takes the writes", writers.flowing());
    gateways[0] = serve_on(ports[0], &url, "");
    eventually("HAProxy takes it back", || haproxy.uses("gateway1"));
    writers.await_flow();

    primary.crash();
    eventually("the standby stands in", || {
        gateways.iter().all(|it| place(it) == Some(standby.port))
    });
    primary.start();
    eventually("its standby is back", || {
        primary.count("pg_stat_replication where sync_state = 'sync'") == 1
    });
    let is_flowing = writers.flowing();
    within(5, "all is back", || {
        is_flowing() && gateways.iter().all(|it| place(it) == Some(primary.port))
    });

    primary.crash();
    standby.promote();
    let is_flowing = writers.flowing();
    within(5, "all has moved", || {
        is_flowing() && gateways.iter().all(|it| place(it) == Some(standby.port))
    });
    assert!(writers.audit(standby.connect()) > 0, "no write met a fault");
}

#[test]
fn a_crash_behind_pgbouncer_loses_no_write() {
    let mut server = Server::primary(LEDGER);
    let pooler = Pooler::start(&server.url(), "");
    let gateway = serve(&pooler.url(&server.url()), "");
    let writers = Writers::start(&gateway.address);
    for _ in 0..2 {
        writers.await_flow();
        server.crash();
        gateway.await_status("/readyz", 503);
        gateway.get("/api/entry").assert_problem(503, "database_unavailable", &[]);
        server.start();
        within(5, "writes flow again", writers.flowing());
    }
    assert!(writers.audit(server.connect()) > 0, "no write met a fault");
}

#[test]
fn a_primary_that_goes_silent_does_not_hold_up_the_move_to_its_successor() {
    let (mut primary, standby) = with_synchronous_standby();
    let relay = Relay::to(primary.port);
    let gateway = serve(
        &(primary.url_at(&[relay.port, standby.port]) + "?target_session_attrs=read-write"),
        "",
    );
    let writers = Writers::start(&gateway.address);
    writers.await_flow();

    relay.set_cut(true);
    primary.crash();
    gateway.await_status("/readyz", 503);
    assert_eq!(place(&gateway), None, "a standby must not stand in");
    standby.promote();
    within(5, "writes flow again", writers.flowing());
    writers.audit(standby.connect());
}

#[test]
fn the_primary_is_found_wherever_it_is_listed_and_a_standby_only_stands_in() {
    let mut primary = Server::primary(&format!("{LEDGER}; {WHERE_AM_I}"));
    let standby = primary.standby();
    let gateway = serve(&primary.url_at(&[free_port(), standby.port, primary.port]), "");
    assert_eq!(place(&gateway), Some(primary.port));

    primary.crash();
    eventually("the standby stands in", || place(&gateway) == Some(standby.port));
    let write = || gateway.write("POST", "/api/entry", &[], json!({"number": 1}));
    write().assert_problem(503, "database_unavailable", &["read-only"]);
    let current = || gateway.request("GET", "/api/entry", &["Prefer: read=primary"]);
    current().assert_problem(503, "database_unavailable", &["no primary"]);

    standby.promote();
    within(5, "it takes writes", || write().status < 300);
    eventually("it counts as the primary", || current().status == 200);
    standby.execute("create table later (id int)");
    gateway.await_status("/api/later", 200);
}
