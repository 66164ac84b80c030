//! Prometheus, with the files that we ship.

use std::collections::BTreeSet;
use std::fs::File;
use std::process::Command;

use serde_json::{Value, json};

use crate::rig::{DEPLOY, LEDGER, Server, serve, shipped};
use crate::support::daemon::{Daemon, free_port};
use crate::support::embedded::run_checked;
use crate::support::http::Connection;
use crate::support::{Gateway, directory_of, encode, eventually, parse};

/// Each is `rowgate_…`, less the endings that a histogram adds.
fn metrics_in(text: &str) -> BTreeSet<String> {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let family = |word: &str| {
        ["_bucket", "_sum", "_count"]
            .iter()
            .fold(word, |word, end| word.trim_end_matches(end))
            .to_owned()
    };
    words.filter(|word| word.starts_with("rowgate_")).map(family).collect()
}

fn use_a_little(gateway: &Gateway) {
    gateway.write("POST", "/api/entry", &[], json!({"number": 1})).expect(204);
    gateway.get("/api/entry?$limit=5").ok();
    gateway.get("/api/absent").expect(404);
}

#[test]
fn promtool_accepts_the_files_and_every_rule_is_tested() {
    for arguments in [["check", "config", "prometheus.yml"], ["test", "rules", "alerts.test.yml"]] {
        run_checked(
            Command::new("promtool").args(arguments).current_dir(format!("{DEPLOY}/prometheus")),
        )
        .unwrap();
    }
    let names = |file: &str, key: &str| -> Vec<String> {
        shipped(file).lines().filter_map(|line| Some(line.split_once(key)?.1.to_owned())).collect()
    };
    assert_eq!(
        names("prometheus/alerts.yml", "- alert: "),
        names("prometheus/alerts.test.yml", "alertname: ")
    );
}

#[test]
fn the_gateways_are_scraped_and_every_query_of_the_dashboard_has_data() {
    let primary = Server::primary(LEDGER);
    let replica = primary.standby();
    let gateways = [(); 2].map(|()| {
        serve(
            &primary.url(),
            &format!("dialect.mcp.enabled = true\ndatabase.replicas = ['{}']", replica.url()),
        )
    });
    let targets =
        json!([{"targets": gateways.each_ref().map(|gateway| &gateway.admin_address)}]).to_string();
    let files =
        ["prometheus.yml", "alerts.yml"].map(|name| (name, shipped(&format!("prometheus/{name}"))));
    let (port, directory) =
        (free_port(), directory_of(&[&files[..], &[("targets.yml", targets)]].concat()));
    let listen = format!("--web.listen-address=127.0.0.1:{port}");
    let _prometheus = Daemon::start(
        directory,
        &["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data", &listen],
        &[],
        port,
    );
    let values = |query: &str| -> Vec<f64> {
        gateways.iter().for_each(use_a_little);
        let query = query.replace("$job", "rowgate").replace("$__rate_interval", "1m");
        let answer = Connection::open(&format!("127.0.0.1:{port}")).request(
            "GET",
            &format!("/api/v1/query?query={}", encode(&query)),
            &[],
        );
        let series = if answer.status == 503 {
            json!([])
        } else {
            answer.ok().json()["data"]["result"].take()
        };
        let number = |each: &Value| each["value"][1].as_str().unwrap().parse::<f64>().unwrap();
        series.as_array().unwrap().iter().map(number).filter(|number| !number.is_nan()).collect()
    };
    eventually("one is scraped", || !values("up").is_empty());
    eventually("both are up", || values("up{job='rowgate'}") == [1.0, 1.0]);

    let dashboard = parse(&shipped("grafana-dashboard.json"));
    let queries: Vec<&Value> = dashboard["panels"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|panel| panel["targets"].as_array().unwrap())
        .collect();
    assert!(queries.len() > 15);
    for query in queries.iter().map(|target| target["expr"].as_str().unwrap()) {
        eventually(&format!("{query} has data"), || !values(query).is_empty());
    }
    assert_eq!(values("ALERTS{alertname!='RowgateReplicaUnused'}"), [0.0; 0]);

    let call =
        json!({"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "list_sets"}});
    gateways[0].write("POST", "/mcp", &["Accept: application/json, text/event-stream"], call).ok();
    let (page, file) = (gateways[0].admin("/metrics").ok(), gateways[0].path("metrics"));
    std::fs::write(&file, page.text()).unwrap();
    let check = Command::new("promtool")
        .args(["check", "metrics"])
        .stdin(File::open(file).unwrap())
        .output()
        .unwrap();
    assert!(check.status.success(), "{check:?}");
    assert!(metrics_in(&shipped("prometheus/alerts.yml")).is_subset(&metrics_in(page.text())));
    assert_eq!(
        metrics_in(include_str!("../../docs/reference/monitoring.md")),
        metrics_in(page.text())
    );
}
