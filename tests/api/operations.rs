//! Probes, metrics, logs and shutdown.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::SHOP;
use crate::support::{Database, Gateway, eventually};

#[test]
fn readiness_follows_the_database_and_liveness_does_not() {
    let database = Database::new("create view one as select 1 as n").direct();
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

#[test]
fn what_outlasts_the_shutdown_timeout_is_cut_off_and_cancelled() {
    let database = Database::new("create view slow as select 1 as n from pg_sleep(600)");
    let mut gateway = Gateway::with_settings(
        &database,
        "server.drain_delay = '1s'\nserver.shutdown_timeout = '2s'",
    );
    let mut in_flight = gateway.connect();
    in_flight.send_head("GET", "/api/slow", &[]);
    eventually("the statement runs", || database.backends("wait_event = 'PgSleep'") == 1);

    gateway.signal(Signal::SIGTERM);
    eventually("clients are sent away", || {
        gateway.get("/api").header("connection") == Some("close")
    });
    eventually("the listener closes", || std::net::TcpStream::connect(&gateway.address).is_err());
    assert_eq!((gateway.admin("/livez").status, gateway.admin("/readyz").status), (200, 503));
    assert!(in_flight.closes_silently() && gateway.wait().success());
    eventually("the statement ends", || database.backends("wait_event = 'PgSleep'") == 0);
}

#[test]
fn a_slow_request_is_logged_with_its_sql_and_trace_but_no_value() {
    const TRACE: &str = "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01";
    let database = Database::new(
        "create view leisurely as select 'a' as word, 1 as n, '{}'::jsonb as extra from pg_sleep(0.3)",
    );
    let gateway = Gateway::with_settings(&database, "log.slow_request = '250ms'");
    let target = "/api/leisurely?word=private&n=31337&$offset=31338&$limit=31339&$filter=extra/private%20eq%2031340";
    gateway
        .request("GET", &format!("{target}%20or%20true"), &[&format!("traceparent: {TRACE}")])
        .ok();
    gateway.request("GET", "/api/leisurely?n=1", &["traceparent: 00-private"]).ok();

    let slow = || {
        gateway
            .events("slow request")
            .into_iter()
            .find(|event| event["sql_ms"].as_f64() >= Some(300.0))
    };
    eventually("both are logged", || slow().is_some() && gateway.events("request").len() == 2);
    assert!(slow().unwrap()["sql"].as_str().unwrap().contains(r#""public"."leisurely""#));
    let traces: Vec<_> =
        gateway.events("request").iter().map(|event| event["traceparent"].clone()).collect();
    assert!(traces.contains(&json!(TRACE)) && traces.contains(&json!(null)));

    let all = Gateway::with_settings(&database, "log.slow_request = '1us'");
    all.get(target).ok();
    eventually("it is logged", || all.events("slow request").len() == 1);
    let sql = all.events("slow request")[0]["sql"].to_string();
    assert!(sql.contains("$1") && !sql.contains("private") && !sql.contains("313"), "{sql}");
}

#[test]
fn rows_bytes_and_times_are_counted() {
    let database = Database::new(
        "create table note (id int); create view leisurely as select 1 as n from pg_sleep(0.3)",
    );
    let gateway = Gateway::writable(&database);
    let (body, of_set) =
        (r#"[{"id": 1}, {"id": 2}, {"id": 3}]"#, r#"{dialect="dataservice",set="note"}"#);
    let sent = gateway.write("POST", "/api/note", &[], body).ok().body.len()
        + gateway.get("/api/note").ok().body.len();
    gateway.get("/api/leisurely").ok();
    gateway.get("/api/absent");
    eventually("all have ended", || gateway.metric("rowgate_http_requests_in_flight") == Some(0.0));

    for (series, value) in [
        (format!("rowgate_http_request_bytes_total{of_set}"), body.len()),
        (format!("rowgate_http_response_bytes_total{of_set}"), sent),
        (format!("rowgate_database_rows_total{of_set}"), 6),
        (r#"rowgate_pool_wait_seconds_count{server="primary"}"#.into(), 3),
        (r#"rowgate_http_errors_total{code="unknown_set"}"#.into(), 1),
    ] {
        assert_eq!(gateway.metric(&series), Some(value as f64), "{series}");
    }
    let time = r#"rowgate_database_duration_seconds_sum{dialect="dataservice",server="primary",set="leisurely"}"#;
    assert!(gateway.metric(time) >= Some(0.3));
}
