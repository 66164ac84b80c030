//! Reads on standbys.

use std::collections::BTreeSet;

use serde_json::json;

use crate::rig::{LEDGER, Server, serve};
use crate::support::{Gateway, eventually};

const PRIMARY: &str = "Prefer: read=primary";

fn primary() -> Server {
    Server::primary(&format!(
        "{LEDGER}; create view place as select current_setting('port')::int as port;
         create unlogged table scratch as select 1 as n;
         create view stuck as select current_setting('port')::int as port from pg_sleep(600 * pg_is_in_recovery()::int)"
    ))
}

/// The replicas' strings name no user, password or database.
fn serve_with(primary: &Server, replicas: &[&Server]) -> Gateway {
    let replicas: Vec<String> =
        replicas.iter().map(|it| format!("postgres://127.0.0.1:{}", it.port)).collect();
    serve(
        &primary.url(),
        &format!("database.replicas = {replicas:?}\ndatabase.max_replica_lag = '2s'"),
    )
}

/// The servers that forty reads reach. None may fail.
fn places(gateway: &Gateway, headers: &[&str]) -> BTreeSet<u16> {
    let place = |_| {
        gateway.request("GET", "/api/place", headers).ok().json()[0]["port"].as_u64().unwrap()
            as u16
    };
    (0..40).map(place).collect()
}

#[test]
fn reads_go_to_sound_replicas_and_else_to_the_primary() {
    let mut primary = primary();
    let (mut one, two) = (primary.standby(), primary.standby());
    let gateway = serve_with(&primary, &[&one, &two]);
    let await_places = |ports: &[u16]| {
        eventually(&format!("reads go to {ports:?}"), || {
            places(&gateway, &[]) == ports.iter().copied().collect()
        });
    };
    await_places(&[one.port, two.port]);
    assert_eq!(places(&gateway, &[PRIMARY]), [primary.port].into());
    assert_eq!(gateway.json("/api/scratch?$filter=n%20add%201%20eq%202"), json!([{"n": 1}]));

    one.crash();
    await_places(&[two.port]);
    two.execute("select pg_wal_replay_pause()");
    eventually("it is paused", || {
        two.count("pg_get_wal_replay_pause_state() s where s = 'paused'") == 1
    });
    gateway.write("POST", "/api/entry", &[], json!({"number": 7})).expect(204);
    let own = gateway.request("GET", "/api/entry", &[PRIMARY]).ok();
    assert_eq!(
        (own.column("number"), own.header("preference-applied")),
        (json!([7]), Some("read=primary"))
    );
    await_places(&[primary.port]);
    assert!(
        gateway
            .metric(&format!("rowgate_replica_lag_seconds{{replica=\"127.0.0.1:{}\"}}", two.port))
            > Some(2.0)
    );

    let late = serve_with(&primary, &[&two]);
    eventually("it has been looked at", || late.log().contains("yet to catch up"));
    assert_eq!(late.column("/api/entry", "number"), json!([7]));

    two.execute("select pg_wal_replay_resume()");
    one.start();
    await_places(&[one.port, two.port]);
    primary.crash();
    eventually("the primary is missed", || gateway.metric("rowgate_database_up") == Some(0.0));
    await_places(&[one.port, two.port]);
    gateway.get("/readyz").ok();
    gateway.request("GET", "/api/entry", &[PRIMARY]).assert_problem(
        503,
        "database_unavailable",
        &[],
    );
    let retries = gateway.metric("rowgate_database_retries_total");
    gateway.request("GET", "/api/entry", &[PRIMARY]).expect(503);
    assert_eq!(gateway.metric("rowgate_database_retries_total"), retries);
}

#[test]
fn a_replica_falls_no_further_behind_a_primary_that_is_down() {
    let mut primary = primary();
    let replica = primary.standby();
    let settings = format!(
        "database.replicas = ['postgres://127.0.0.1:{}']\ndatabase.max_replica_lag = '4s'",
        replica.port
    );
    let gateway = serve(&primary.url(), &settings);
    eventually("reads go to it", || places(&gateway, &[]) == [replica.port].into());
    replica.execute("select pg_wal_replay_pause()");
    let lag = format!("rowgate_replica_lag_seconds{{replica=\"127.0.0.1:{}\"}}", replica.port);
    eventually("it lags", || {
        primary.execute("comment on view place is 'later'");
        gateway.metric(&lag) > Some(0.0)
    });
    primary.crash();
    std::thread::sleep(std::time::Duration::from_secs(6));
    assert_eq!(places(&gateway, &[]), [replica.port].into());
}

#[test]
fn a_read_whose_replica_dies_or_lacks_a_migration_is_answered_by_the_primary() {
    let primary = primary();
    let mut replica = primary.standby();
    let gateway = serve(
        &primary.url(),
        &format!(
            "database.replicas = ['host=127.0.0.1 port={}']\ndatabase.max_replica_lag = '1h'",
            replica.port
        ),
    );
    eventually("the replica is used", || places(&gateway, &[]) == [replica.port].into());

    replica.execute("select pg_wal_replay_pause()");
    primary.execute("create table later as select 1 as n");
    gateway.reload();
    assert_eq!(gateway.json("/api/later"), json!([{"n": 1}]));

    let mut connection = gateway.connect();
    connection.send_head("GET", "/api/stuck", &[]);
    eventually("it runs there", || {
        replica.count("pg_stat_activity where wait_event = 'PgSleep'") == 1
    });
    replica.crash();
    assert_eq!(connection.read().ok().column("port"), json!([primary.port]));
}

#[test]
fn a_server_that_is_no_copy_of_the_primary_is_never_read() {
    let (primary, other) = (primary(), primary());
    let (foreign, promoted) = (other.standby(), primary.standby());
    promoted.promote();
    let gateway = serve(
        &primary.url(),
        &format!("database.replicas = {:?}", [foreign.url(), promoted.url()]),
    );
    eventually("both are named", || {
        ["not a copy", "not a standby"].iter().all(|words| gateway.log().contains(words))
    });
    assert_eq!(places(&gateway, &[]), [primary.port].into());
}

#[test]
fn target_session_attrs_picks_the_host_that_libpq_would() {
    let primary = Server::primary("create view host as select pg_is_in_recovery() as is_standby");
    let mut standby = primary.standby();
    let is_standby = |ports: [u16; 2], wanted: &str| {
        let gateway =
            serve(&format!("{}?target_session_attrs={wanted}", primary.url_at(&ports)), "");
        gateway.json("/api/host")[0]["is_standby"] == true
    };
    let (primary_first, standby_first) =
        ([primary.port, standby.port], [standby.port, primary.port]);
    assert!(is_standby(primary_first, "prefer-standby"));
    primary.set("default_transaction_read_only", "on");
    assert!(is_standby(primary_first, "standby"));
    assert!(!is_standby(standby_first, "primary"));
    assert!(!is_standby(primary_first, "read-only"));
    standby.crash();
    assert!(!is_standby(standby_first, "prefer-standby"));
}
