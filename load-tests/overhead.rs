//! What traces and `limits.max_cost` cost, beside a gateway with the default settings.

use std::net::TcpListener;
use std::process::ExitCode;

use crate::support::wrk::Wrk;
use crate::support::{Database, Gateway, rowgate};

const ROUNDS: usize = 5;
const SECONDS: u64 = 2;
const CONNECTIONS: usize = 32;

/// A request that waited for the collector would take seconds. The rest is the work of making spans.
const LEAST_RATIO_WITH_TRACES: f64 = 0.7;

const ITEMS: &str =
    "create table item as select g as id, md5(g::text) as name from generate_series(1, 2000) g;
    alter table item add primary key (id); vacuum analyze";

pub fn run() -> ExitCode {
    let database = Database::new(ITEMS);
    let silent_collector = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}", silent_collector.local_addr().unwrap());
    let start = |variables: &[(&str, &str)]| {
        let gateway = Gateway::launch(
            rowgate().envs(variables.iter().copied()).args(["serve", &database.url()]),
            "",
        );
        gateway.stop_access_log();
        gateway
    };
    let gateways = [
        start(&[]),
        start(&[("OTEL_EXPORTER_OTLP_ENDPOINT", &endpoint)]),
        start(&[("ROWGATE_LIMITS_MAX_COST", "100000")]),
    ];
    let mut outcome = ExitCode::SUCCESS;
    println!(
        "| Work | Default, requests/s | With traces and the collector away | With `limits.max_cost` |\n|---|---|---|---|"
    );
    for (work, target) in
        [("One entity by its key", "/api/item/7"), ("A page of 25", "/api/item?$limit=25")]
    {
        let rounds =
            [(); ROUNDS].map(|()| gateways.each_ref().map(|gateway| per_second(gateway, target)));
        let [traced, costed] =
            [1, 2].map(|index| median(rounds.map(|round| round[index] / round[0])));
        println!(
            "| {work} | {:.0} | {traced:.2}× | {costed:.2}× |",
            median(rounds.map(|round| round[0]))
        );
        if traced < LEAST_RATIO_WITH_TRACES {
            outcome = ExitCode::FAILURE;
        }
    }
    outcome
}

fn per_second(gateway: &Gateway, target: &str) -> f64 {
    let report =
        Wrk::start(&format!("http://{}{target}", gateway.address), CONNECTIONS, SECONDS).finish();
    assert_eq!(report.refused + report.lost, 0, "{report:?}");
    report.per_second
}

fn median(mut values: [f64; ROUNDS]) -> f64 {
    values.sort_by(f64::total_cmp);
    values[ROUNDS / 2]
}
