//! Two gateways behind HAProxy.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::rig::{Haproxy, LEDGER, Writers, serve_on, within};
use crate::support::daemon::free_port;
use crate::support::wrk::Wrk;
use crate::support::{Database, eventually};

const SETTINGS: &str =
    "server.trusted_proxies = ['127.0.0.1']\nserver.drain_delay = '2s'\nauth.anonymous = true";

#[test]
fn restarting_the_gateways_in_turn_fails_no_request() {
    let (database, ports) = (Database::new(LEDGER), [free_port(), free_port()]);
    let mut gateways = ports.map(|port| serve_on(port, &database.url(), SETTINGS));
    let haproxy = Haproxy::start(ports, None);
    let readers =
        Wrk::start(&format!("http://{}/api/entry?$limit=5&$expand=part", haproxy.address), 16, 120);
    let writers = Writers::start(&haproxy.address);

    for index in [0, 1, 0, 1] {
        let (gateway, name) = (&mut gateways[index], format!("gateway{}", index + 1));
        eventually("it has traffic", || {
            gateway.metric("rowgate_http_requests_in_flight") > Some(1.0)
        });
        writers.await_flow();
        gateway.signal(Signal::SIGTERM);
        assert!(gateway.wait().success());
        assert!(!haproxy.uses(&name));
        *gateway = serve_on(ports[index], &database.url(), SETTINGS);
        eventually("HAProxy takes it back", || haproxy.uses(&name));
    }

    let report = readers.stop();
    assert!(report.requests > 100 && report.refused == 0 && report.lost == 0, "{report:?}");
    assert_eq!(writers.audit(database.connect()), 0);
}

#[test]
fn links_work_behind_a_prefix_whatever_the_client_claims() {
    let (database, port) = (Database::new(LEDGER), free_port());
    let gateway = serve_on(port, &database.url(), SETTINGS);
    let haproxy = Haproxy::start([port, port], Some("/data"));
    let claims = [
        "Host: example.org",
        "Forwarded: for=192.0.2.1;host=other.example;proto=https",
        "X-Forwarded-For: 192.0.2.1",
        "X-Forwarded-Host: other.example",
        "X-Forwarded-Prefix: /other",
        "Content-Type: application/json",
    ];
    let post = |target: &str, body: serde_json::Value| {
        haproxy.connect().request_with_body("POST", target, &claims, body.to_string().as_bytes())
    };
    let follow = |url: &str| {
        haproxy
            .connect()
            .request("GET", url.strip_prefix("http://example.org").unwrap(), &claims)
            .ok()
    };

    for number in [7, 8] {
        let created = post("/data/api/entry", json!({"number": number, "part": [{}]}));
        assert_eq!(follow(created.header("location").unwrap()).json()["number"], number);
    }
    let page = follow("http://example.org/data/api/entry?number=>0&$limit=1&$links=true");
    assert_eq!(follow(&page.link("next").unwrap()).column("number"), json!([8]));
    let index = follow("http://example.org/data/api");
    let urls: Vec<&str> = [&page, &index]
        .iter()
        .flat_map(|it| it.text().split('"'))
        .filter(|text| text.contains("://"))
        .collect();
    assert!(urls.len() >= 4, "{urls:?}");
    urls.into_iter().for_each(|url| _ = follow(url));
    let batch = post(
        "/data/api/$batch",
        json!({"requests": [{"id": "1", "method": "GET", "url": "/data/api/entry/2"}]}),
    );
    assert_eq!(batch.ok().json()["responses"][0]["body"]["number"], 8);

    assert!(gateway.events("request").iter().all(|event| event["client"] == "127.0.0.1"));
}

#[test]
fn hanging_up_on_haproxy_cancels_the_statement() {
    let (database, port) =
        (Database::new("create view slow as select 1 as n from pg_sleep(600)"), free_port());
    let _gateway = serve_on(port, &database.url(), SETTINGS);
    let haproxy = Haproxy::start([port, port], None);
    let mut connection = haproxy.connect();
    connection.send_head("GET", "/api/slow", &[]);
    eventually("the statement runs", || database.backends("wait_event = 'PgSleep'") == 1);
    drop(connection);
    within(1, "the statement ends", || database.backends("wait_event = 'PgSleep'") == 0);
}

#[test]
fn with_no_gateway_ready_haproxy_answers_as_one_would() {
    let haproxy = Haproxy::start([free_port(), free_port()], None);
    let answer = haproxy.connect().request("GET", "/api/entry", &[]).expect(503);
    assert_eq!(
        (&answer.json()["code"], answer.header("retry-after")),
        (&json!("database_unavailable"), Some("1"))
    );
}
