//! Pages of `purchase` with the default settings, and so with their counts, beside postrust.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::load::{Request, Server, in_turns};
use super::peer::Peer;
use super::versus::comparable;
use super::{PURCHASES, Setup, start, verdict};
use crate::support::Database;

const UPDATE_INTERVAL: Duration = Duration::from_millis(10);

struct Work {
    name: &'static str,
    target: &'static str,
    peer_target: &'static str,
    /// The highest offset or page.
    keys: u32,
    /// Another client updates 100 rows a second, each in a transaction of its own.
    is_busy: bool,
    peer_counts: bool,
    /// Throughput over the peer's.
    ratio: f64,
}

const PAGE: Work = Work {
    name: "25 rows at a small offset",
    target: "/api/purchase?$limit=25&$offset=KEY",
    peer_target: "/api/purchase?order=id&limit=25&offset=KEY",
    keys: 100,
    is_busy: false,
    peer_counts: false,
    ratio: 2.5,
};

const PAID: Work = Work {
    name: "The same with `status=paid`",
    target: "/api/purchase?status=paid&$limit=25&$offset=KEY",
    peer_target: "/api/purchase?status=eq.paid&order=id&limit=25&offset=KEY",
    ..PAGE
};

const WORK: [Work; 5] = [
    PAGE,
    PAID,
    Work {
        name: "A HAL page of 25",
        target: "/v1/purchase?size=25&page=KEY",
        keys: 4,
        ratio: 1.5,
        ..PAGE
    },
    Work { name: "25 rows, under updates", is_busy: true, ..PAGE },
    Work {
        name: "`status=paid` under updates, and the peer counts too",
        is_busy: true,
        peer_counts: true,
        ratio: 2.0,
        ..PAID
    },
];

/// Says whether every target is met.
pub fn run(database: &Database, peer: &Path) -> bool {
    println!(
        "\n| Work | Server | Requests/s | p50 | p99 | CPU per request | Over postrust | Target | |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    let verdicts = WORK.map(|work| compare(database, peer, &work));
    database.execute("vacuum analyze purchase");
    verdicts.into_iter().all(|is_met| is_met)
}

fn compare(database: &Database, peer: &Path, work: &Work) -> bool {
    let (mut peer, (_gateway, own)) =
        (Peer::start(peer, database), start(database, Setup::Default));
    peer.server.headers.extend(work.peer_counts.then(|| "Prefer: count=exact".into()));
    let request = Request { target: work.target, body: None, keys: work.keys };
    let peer_request = Request { target: work.peer_target, keys: PAGE.keys, ..request };
    check_answers(database, work, (&own, request), (&peer.server, peer_request));

    let is_over = AtomicBool::new(!work.is_busy);
    let series = std::thread::scope(|scope| {
        let updater = scope.spawn(|| update_until(database, &is_over));
        let series = in_turns(&[&|seconds| peer.server.load(peer_request, seconds), &|seconds| {
            own.load(request, seconds)
        }]);
        is_over.store(true, Ordering::Relaxed);
        let rate = updater.join().unwrap();
        assert!(!work.is_busy || rate > 95.0, "only {rate:.0} updates a second were made");
        series
    });
    let (Work { name, ratio: target, .. }, ratio) = (work, series[1].over(&series[0]));
    println!("| {name} | postrust | {} | 1.00× | | |", series[0].median());
    println!(
        "| | rowgate | {} | {ratio:.2}× | {target}× | {} |",
        series[1].median(),
        verdict(ratio >= *target)
    );
    ratio >= *target
}

/// Both give the same rows, and each count that is not an estimate is that of plain SQL.
fn check_answers(
    database: &Database,
    work: &Work,
    (own, request): (&Server, Request<'_>),
    (peer, peer_request): (&Server, Request<'_>),
) {
    let condition = if work.target.contains("paid") { "status = 'paid'" } else { "true" };
    let count = database.json(&format!("select count(*) from purchase where {condition}"));
    let (ours, theirs) = (own.ask(request, 2), peer.ask(peer_request, 2));
    if work.target.starts_with("/v1") {
        let page = ours.json();
        let entities = page["_embedded"].as_object().unwrap().values().next().unwrap();
        let ids: Value = entities.as_array().unwrap().iter().map(|it| it["id"].clone()).collect();
        assert_eq!(ids, database.column("select id from purchase order by id limit 25 offset 25"));
        assert_eq!(page["page"]["totalElements"], count);
        return;
    }
    assert_eq!(comparable(ours.json()), comparable(theirs.json()));
    let is_estimate = ours.header("x-dservice-list-count-estimated").is_some();
    assert_eq!(is_estimate, count.as_i64() > Some(100_000));
    assert!(is_estimate || ours.count() == count.as_i64());
    let peer_count = theirs.header("content-range").and_then(|range| range.split('/').nth(1));
    assert_eq!(peer_count == Some(&count.to_string()), work.peer_counts);
}

/// Gives the updates that it made in a second.
fn update_until(database: &Database, is_over: &AtomicBool) -> f64 {
    let (mut client, started, mut made) = (database.connect(), Instant::now(), 0);
    let update = client.prepare("update purchase set total = total + 1 where id = $1").unwrap();
    while !is_over.load(Ordering::Relaxed) {
        made += 1;
        assert_eq!(
            client.execute(&update, &[&i64::from(made * 7_919 % PURCHASES + 1)]).unwrap(),
            1
        );
        std::thread::sleep((UPDATE_INTERVAL * made).saturating_sub(started.elapsed()));
    }
    f64::from(made) / started.elapsed().as_secs_f64()
}
