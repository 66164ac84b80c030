//! The URLs that postrust gets, in PostgREST's protocol, beside the same work at `/api`.

use super::load::{Request, Sample, Server, in_turns};
use super::versus::{WORK, outcome, remove_inserted};
use super::{SECRET, Setup, start, verdict};
use crate::support::{Database, Gateway, directory_of, rowgate};

const LEAST_RATIO: f64 = 0.9;

/// Says whether every target is met.
pub fn run(database: &Database) -> bool {
    let (_gateway, serving) = start(database, Setup::WithRole);
    let mut command = rowgate();
    command.arg("postgrest").env("PGRST_DB_URI", database.url()).env("PGRST_JWT_SECRET", SECRET);
    command.env("ROWGATE_DIALECT_POSTGREST_PATH", "/api");
    let alone = Gateway::launch_in(&mut command, directory_of(&[("unused", "")]));
    let replacing =
        Server { address: alone.address.clone(), process: alone.id(), ..serving.clone() };

    println!(
        "\n| Work | Server | Requests/s | p50 | p99 | CPU per request | Over `/api` | |\n|---|---|---|---|---|---|---|---|"
    );
    let mut all_met = true;
    for work in &WORK {
        let beside = work.peer_target.replacen("/api", "/rest/v1", 1);
        let contenders = [
            ("`/api`", &serving, work.target),
            ("`/rest/v1`", &serving, &beside),
            ("`rowgate postgrest`", &replacing, work.peer_target),
        ]
        .map(|(name, server, target)| {
            (name, server, Request { target, body: work.body, keys: work.keys })
        });
        let [expected, others @ ..] =
            contenders.map(|(_, server, request)| outcome(database, server, request, 4_243));
        assert!(others.iter().all(|rows| *rows == expected), "{}", work.name);
        let loads = contenders.map(|(_, server, request)| {
            move |seconds: u64| {
                let sample = server.load(request, seconds);
                work.body.inspect(|_| remove_inserted(database));
                sample
            }
        });
        let series = in_turns(&loads.each_ref().map(|load| load as &dyn Fn(u64) -> Sample));
        for ((name, ..), own) in contenders.iter().zip(&series) {
            let ratio = own.over(&series[0]);
            all_met &= ratio >= LEAST_RATIO;
            println!(
                "| {} | {name} | {} | {ratio:.2}× | {} |",
                work.name,
                own.median(),
                verdict(ratio >= LEAST_RATIO)
            );
        }
    }
    all_met
}
