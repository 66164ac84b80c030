//! One purchase and 25 of them in each dialect, as JSON. There is no target.

use crate::load::{Request, Sample, in_turns};
use crate::support::Database;
use crate::{PURCHASES, Setup, start};

/// JPA-RS has lists only as named queries.
pub const DEFINITIONS: &str = "query.page.sql = 'select * from purchase order by id'";

const NAMES: [&str; 4] = ["/api", "JPA-RS 2.0", "HAL", "CDM"];

pub fn run(database: &Database) {
    let unit = format!("/persistence/v2.0/{}", database.name);
    let (entity, page) =
        (format!("{unit}/entity/purchase/KEY"), format!("{unit}/query/page?limit=25"));
    let work = [
        (
            "One row by key",
            1,
            ["/api/purchase/KEY", &entity, "/v1/purchase/KEY", "/cdm/purchase/KEY"],
        ),
        (
            "The first 25 rows",
            25,
            ["/api/purchase?$limit=25", &page, "/v1/purchase?size=25", "/cdm/purchase?pageSize=25"],
        ),
    ];
    let (_gateway, mut server) = start(database, Setup::NoRole);
    server.headers.push("Accept: application/json".into());
    let server = &server;

    println!(
        "\n| Work | Dialect | Requests/s | p50 | p99 | CPU per request | Over `/api` |\n|---|---|---|---|---|---|---|"
    );
    for (name, rows, targets) in work {
        let requests = targets.map(|target| Request { target, body: None, keys: PURCHASES });
        for request in requests {
            assert_eq!(
                server.ask(request, 7).text().matches("\"gift\"").count(),
                rows,
                "{}",
                request.target
            );
        }
        let loads = requests.map(|request| move |seconds: u64| server.load(request, seconds));
        let series = in_turns(&loads.each_ref().map(|load| load as &dyn Fn(u64) -> Sample));
        for (dialect, own) in NAMES.iter().zip(&series) {
            println!("| {name} | {dialect} | {} | {:.2}× |", own.median(), own.over(&series[0]));
        }
    }
}
