//! Probes, metrics, logs and shutdown.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::SHOP;
use crate::support::{Database, Gateway, eventually};

#[test]
fn readiness_follows_the_database_and_liveness_does_not() {
    let database = Database::new("create view one as select 1 as n");
    let gateway = Gateway::start(&database);
    let probes = || {
        [
            gateway.get("/livez"),
            gateway.admin("/livez"),
            gateway.get("/readyz"),
            gateway.admin("/readyz"),
        ]
        .map(|a| a.status)
    };
    assert_eq!(probes(), [200; 4]);

    let name = &database.name;
    Database::outside(&format!("alter database {name} allow_connections false"));
    Database::outside(&format!(
        "select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = '{name}'"
    ));
    assert_eq!(probes(), [200, 200, 503, 503]);
    gateway.get("/api/one").assert_problem(503, "database_unavailable", &[]);

    Database::outside(&format!("alter database {name} allow_connections true"));
    assert_eq!((probes(), gateway.json("/api/one")), ([200; 4], json!([{"n": 1}])));
}

#[test]
fn metrics_are_on_the_admin_listener_and_hold_no_text_from_clients() {
    let gateway = Gateway::start(&SHOP);
    gateway.get("/api/tag/1");
    gateway.get("/api/tag?name=gift");
    gateway.request("INVENTED", "/api/invented", &[]);
    let labels = r#"{dialect="dataservice",method="GET",set="tag",status="200"}"#;
    for name in ["rowgate_http_requests_total", "rowgate_http_request_duration_seconds_count"] {
        eventually("both are counted", || gateway.metric(&format!("{name}{labels}")) == Some(2.0));
    }
    assert_eq!(gateway.metric("rowgate_catalog_sets"), Some(10.0));
    assert!(!gateway.admin("/metrics").text().to_lowercase().contains("invented"));
    assert_eq!((gateway.get("/metrics").status, gateway.admin("/api/tag").status), (404, 404));
}

#[test]
fn the_log_has_each_request_under_its_id_and_no_secret() {
    let gateway = Gateway::with_settings(&SHOP, "log.level = 'debug'");
    let made = gateway.request("GET", "/api/tag?name=private", &["X-Request-Id: not \"plain\""]);
    let passed = gateway.request("GET", "/api/tag?id=private", &["X-Request-Id: abc-123"]);
    assert_eq!(passed.header("x-request-id"), Some("abc-123"));
    assert_eq!(made.header("x-request-id").unwrap().len(), 36);

    eventually("both are logged", || gateway.events("request").len() == 2);
    for answer in [made, passed] {
        let events = gateway.events("request");
        let event = events
            .iter()
            .find(|event| event["request_id"].as_str() == answer.header("x-request-id"))
            .unwrap();
        assert_eq!((&event["path"], &event["status"]), (&json!("/api/tag"), &json!(answer.status)));
    }
    let url = SHOP.url();
    let password = url.split([':', '@']).nth(2).unwrap();
    assert!(!gateway.log().contains("private") && !gateway.log().contains(password));
}

#[test]
fn sigterm_turns_unready_finishes_what_is_in_flight_and_exits_cleanly() {
    let database =
        Database::new("create view held as select 1 as n from pg_advisory_xact_lock_shared(1)");
    let mut gateway = Gateway::with_settings(&database, "server.drain_delay = '2s'");
    let mut lock = database.connect();
    lock.batch_execute("select pg_advisory_lock(1)").unwrap();
    let (mut in_flight, mut idle) = (gateway.connect(), gateway.connect());
    idle.request("GET", "/livez", &[]).ok();
    in_flight.send_head("GET", "/api/held", &[]);
    eventually("the request waits", || database.backends("wait_event = 'advisory'") == 1);

    gateway.signal(Signal::SIGTERM);
    eventually("the gateway is unready", || gateway.get("/readyz").status == 503);
    gateway.get("/api").ok();
    assert!(idle.closes_silently());
    drop(lock);
    assert_eq!(in_flight.read().ok().json(), json!([{"n": 1}]));
    assert!(gateway.wait().success());
}
