//! One row and 25 in each dialect, as JSON.

use super::load::{Request, Sample, in_turns};
use super::{PURCHASES, Setup, start, verdict};
use crate::support::Database;

const NAMES: [&str; 4] = ["/api", "JPA-RS 2.0", "HAL", "CDM"];

/// Says whether every target is met.
pub fn run(database: &Database) -> bool {
    let unit = format!("/persistence/v2.0/{}", database.name);
    let first_page = |set: &str| {
        [
            format!("/api/{set}?$limit=25"),
            format!("{unit}/query/{set}.findAll?limit=25"),
            format!("/v1/{set}?size=25"),
            format!("/cdm/{set}?pageSize=25"),
        ]
    };
    let by_key = ["/api", &format!("{unit}/entity"), "/v1", "/cdm"]
        .map(|base| format!("{base}/purchase/KEY"));
    // Each with a member that every row has once. HAL and CDM always count the whole table.
    let work = [
        ("One purchase", by_key, "gift", 1),
        ("25 of 200,000 purchases", first_page("purchase"), "gift", 25),
        ("25 of 2,000 products", first_page("product"), "tags", 25),
    ];
    let (_gateway, mut server) = start(database, Setup::NoRole);
    server.headers.push("Accept: application/json".into());
    let server = &server;

    println!(
        "\n| Work | Dialect | Requests/s | p50 | p99 | CPU per request | Over `/api` | Target | |\n|---|---|---|---|---|---|---|---|---|"
    );
    let mut all_met = true;
    for (name, targets, member, rows) in work {
        let least = if rows == 1 { 0.8 } else { 0.7 };
        let requests =
            targets.each_ref().map(|target| Request { target, body: None, keys: PURCHASES });
        for request in requests {
            assert_eq!(
                server.ask(request, 7).text().matches(&format!("\"{member}\":")).count(),
                rows,
                "{}",
                request.target
            );
        }
        let loads = requests.map(|request| move |seconds: u64| server.load(request, seconds));
        let series = in_turns(&loads.each_ref().map(|load| load as &dyn Fn(u64) -> Sample));
        for (dialect, own) in NAMES.iter().zip(&series) {
            let ratio = own.over(&series[0]);
            all_met &= ratio >= least;
            println!(
                "| {name} | {dialect} | {} | {ratio:.2}× | {least}× | {} |",
                own.median(),
                verdict(ratio >= least)
            );
        }
    }
    all_met
}
