//! The same work on `purchase` for postrust, for the gateway in three setups, and for pgbench.

use std::path::Path;

use serde_json::{Value, json};

use super::limit::Limit;
use super::load::{Request, Sample, Server, in_turns};
use super::peer::Peer;
use super::{PURCHASES, Setup, baselines, start, start_baseline, verdict};
use crate::support::{Database, process};

pub struct Work {
    pub name: &'static str,
    pub target: &'static str,
    pub peer_target: &'static str,
    pub body: Option<&'static str>,
    pub keys: u32,
    /// What each answer has, whatever the key.
    rows: usize,
    /// The parameters of its statement, for pgbench.
    values: &'static [&'static str],
    /// Throughput over the peer's, with no role and with one.
    targets: [f64; 2],
}

pub const WORK: [Work; 5] = [
    Work {
        name: "One row by key",
        target: "/api/purchase/KEY",
        peer_target: "/api/purchase?id=eq.KEY",
        body: None,
        keys: PURCHASES,
        rows: 1,
        values: &[":key"],
        targets: [4.0, 3.6],
    },
    Work {
        name: "25 rows",
        target: "/api/purchase?id=%3EKEY&$sort=id&$limit=25",
        peer_target: "/api/purchase?id=gt.KEY&order=id&limit=25",
        body: None,
        keys: PURCHASES - 1_000,
        rows: 25,
        values: &[":key"],
        targets: [5.0, 4.5],
    },
    Work {
        name: "1,000 rows",
        target: "/api/purchase?id=%3EKEY&$sort=id&$limit=1000",
        peer_target: "/api/purchase?id=gt.KEY&order=id&limit=1000",
        body: None,
        keys: PURCHASES - 1_000,
        rows: 1_000,
        values: &[":key"],
        targets: [6.0, 5.5],
    },
    Work {
        name: "25 rows, expanded",
        target: "/api/purchase?id=%3EKEY&$sort=id&$limit=25&$expand=customer,purchase_line",
        peer_target: "/api/purchase?id=gt.KEY&order=id&limit=25&select=*,customer(*),purchase_line(*)",
        body: None,
        keys: PURCHASES - 1_000,
        rows: 25,
        values: &[":key"],
        targets: [3.8, 3.5],
    },
    Work {
        name: "Insert one row",
        target: "/api/purchase",
        peer_target: "/api/purchase",
        body: Some(r#"{"customer_id": KEY, "total": 12.5, "note": "Ring twice"}"#),
        keys: 20_000,
        rows: 1,
        values: &["0", ":key::text", "'12.5'::text", "'Ring twice'::text"],
        targets: [2.0, 2.0],
    },
];

/// Says whether every target is met.
pub fn run(database: &Database, peer: &Path) -> bool {
    println!(
        "\n| Work | Server | Requests/s | p50 | p99 | CPU per request | Peak memory | Over postrust | Target | |"
    );
    println!("|---|---|---|---|---|---|---|---|---|---|");
    WORK.map(|work| compare(database, peer, &work)).into_iter().all(|is_met| is_met)
}

/// Each work has processes of its own, so that the peak memory is its own.
fn compare(database: &Database, peer: &Path, work: &Work) -> bool {
    let request = Request { target: work.target, body: work.body, keys: work.keys };
    let peer_request = Request { target: work.peer_target, ..request };
    let (peer, limit) = (Peer::start(peer, database), Limit::of(database, request, work.values));
    let [no_role, with_role, default] =
        [Setup::NoRole, Setup::WithRole, Setup::Default].map(|setup| start(database, setup));
    let [no_role_target, with_role_target] = work.targets.map(Some);
    let mut others = Vec::new();
    for program in baselines() {
        for (label, setup) in [("no role", Setup::NoRole), ("JWT and role", Setup::WithRole)] {
            others.push((
                format!("{}, {label}", program.display()),
                start_baseline(&program, database, setup),
            ));
        }
    }
    let mut contenders = vec![
        ("postrust", &peer.server, peer_request, None),
        ("No role", &no_role.1, request, no_role_target),
        ("JWT and role", &with_role.1, request, with_role_target),
        ("Default settings", &default.1, request, None),
    ];

    contenders
        .extend(others.iter().map(|(name, (_, server))| (name.as_str(), server, request, None)));

    for key in [1, 4_243, work.keys] {
        let mut ours = contenders
            .iter()
            .map(|&(_, server, request, _)| outcome(database, server, request, key));
        let of_peer = ours.next().unwrap();
        assert_eq!(of_peer.len(), work.rows, "{}", work.name);
        for rows in ours {
            assert_eq!(rows.len(), work.rows, "{}", work.name);
            rows.iter().zip(&of_peer).for_each(|(own, other)| assert_eq!(own, other));
        }
    }

    let tidily = |sample: Sample| -> Sample {
        work.body.inspect(|_| remove_inserted(database));
        sample
    };
    let loads =
        Vec::from_iter(contenders.iter().map(|&(_, server, request, _)| {
            move |seconds: u64| tidily(server.load(request, seconds))
        }));
    let pgbench = |seconds: u64| tidily(limit.load(seconds));
    let mut turns = Vec::from_iter(loads.iter().map(|load| load as &dyn Fn(u64) -> Sample));
    turns.push(&pgbench);
    let series = in_turns(&turns);

    let (of_peer, mut all_met) = (&series[0], true);
    for ((name, server, _, target), own) in contenders.iter().zip(&series) {
        let (ratio, sample) = (own.over(of_peer), own.median());
        let judged = target.map_or("| ".into(), |target| {
            let is_met = ratio >= target && sample.p99_ms <= of_peer.median().p99_ms;
            all_met &= is_met;
            format!("{target}× | {}", verdict(is_met))
        });
        let peak = process::peak_mb(server.process);
        println!("| {} | {name} | {sample} | {peak:.0} MB | {ratio:.2}× | {judged} |", work.name);
    }
    let of_pgbench = &series[contenders.len()];
    let (rate, ratio) = (of_pgbench.median().per_second, of_pgbench.over(of_peer));
    println!("| {} | pgbench | {rate:.0} | | | | | {ratio:.2}× | | |", work.name);
    all_met
}

/// The rows that a request gives, or else those that it has stored.
pub fn outcome(database: &Database, server: &Server, request: Request<'_>, key: u32) -> Vec<Value> {
    remove_inserted(database);
    let response = server.ask(request, key);
    let rows = match request.body {
        None => response.json(),
        Some(_) => database.column(&format!(
            "select to_jsonb(new) - 'id' - 'reference' - 'placed_at' from purchase new where id > {PURCHASES}"
        )),
    };
    match comparable(rows) {
        Value::Array(rows) => rows,
        row => vec![row],
    }
}

/// The two differ in the zeros at the end of a number and of a time, and in how they spell UTC.
pub fn comparable(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(comparable).collect(),
        Value::Object(members) => {
            members.into_iter().map(|(name, each)| (name, comparable(each))).collect()
        }
        Value::Number(number) => json!(number.as_f64()),
        Value::String(text) => match text.strip_suffix("+00:00").or(text.strip_suffix('Z')) {
            Some(time) if time.contains('.') => {
                time.trim_end_matches('0').trim_end_matches('.').into()
            }
            Some(time) => time.into(),
            None => text.into(),
        },
        other => other,
    }
}

pub fn remove_inserted(database: &Database) {
    let delete = format!(
        "with gone as (delete from purchase where id > {PURCHASES} returning 1) select count(*) from gone"
    );
    let mut client = database.connect();
    // They have no lines, for which each would otherwise look.
    client.batch_execute("set session_replication_role = replica").unwrap();
    if client.query_one(&delete, &[]).unwrap().get::<_, i64>(0) > 0 {
        client.batch_execute("vacuum analyze purchase").unwrap();
    }
}
