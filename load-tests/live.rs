//! What live queries cost: memory and database load while they are idle, and delay while rows change.

use std::io::{ErrorKind, Read};
use std::net::TcpStream;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::support::live::LiveQuery;
use crate::support::wrk::Wrk;
use crate::support::{Database, Gateway, eventually};

const IDLE_STREAMS: usize = 5_000;
const MOST_IDLE_MB: f64 = 150.0;
/// A poll or a rerun can fall on either side of the end of the measurement.
const MOST_IDLE_LOAD: f64 = 1.1;
/// Two of the reruns that the clock causes.
const IDLE_TIME: Duration = Duration::from_secs(60);

const BUSY_STREAMS: usize = 1_000;
const BUSY_SECONDS: u64 = 15;
const WRITE_INTERVAL: Duration = Duration::from_millis(10);
const MOST_DELAY_MS: f64 = 1_000.0;

/// Each board has 20 cards. `at` is when a card was last written, in milliseconds.
const CARDS: &str = "
    create table card as select g as id, g % 1000 as board, md5(g::text) as title, 0::bigint as at
    from generate_series(1, 20000) g;
    alter table card add primary key (id);
    create index on card (board);
    vacuum analyze";

pub fn run() -> ExitCode {
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files).unwrap();
    let database = Database::new(CARDS);

    println!("| Idle streams | Peak memory | Transactions/s | |\n|---|---|---|---|");
    let one = idle(&database, 1, 1);
    let same = idle(&database, IDLE_STREAMS, 1);
    let different = idle(&database, IDLE_STREAMS, IDLE_STREAMS);
    let mut is_met = true;
    for (name, Idle { megabytes, transactions }, has_load_target) in
        [("1", &one, true), ("5,000 of one list", &same, true), ("5,000 lists", &different, false)]
    {
        let is_light = !has_load_target || *transactions <= one.transactions * MOST_IDLE_LOAD;
        let verdict = verdict(&mut is_met, *megabytes < MOST_IDLE_MB && is_light);
        println!("| {name} | {megabytes:.0} MB | {transactions:.1} | {verdict} |");
    }

    println!(
        "\n| Lists | Delay, p50 | p99 | With other requests, p50 | p99 | Their throughput | |"
    );
    println!("|---|---|---|---|---|---|---|");
    for lists in [1, 100, BUSY_STREAMS] {
        let gateway = start(&database);
        let url = format!("http://{}/api/card/7", gateway.address);
        let alone = || writing(&database, lists, || Wrk::start(&url, 32, 5).finish().per_second);
        let before = alone();
        let streams = open(&gateway, BUSY_STREAMS, lists);
        let [p50, p99] = writing(&database, lists, || delays(&streams));
        let wrk = Wrk::start(&url, 32, BUSY_SECONDS);
        let [loaded_p50, loaded_p99] = writing(&database, lists, || delays(&streams));
        let report = wrk.finish();
        assert_eq!(report.refused + report.lost, 0, "{report:?}");
        drop(streams);
        eventually("the streams have ended", || {
            gateway.metric("rowgate_live_queries") == Some(0.0)
        });
        // The speed of a machine drifts, so the load alone runs on both sides of the measurement.
        let alone = (before + alone()) / 2.0;
        println!(
            "| {lists} | {p50:.0} ms | {p99:.0} ms | {loaded_p50:.0} ms | {loaded_p99:.0} ms | {:.2}× | {} |",
            report.per_second / alone,
            verdict(&mut is_met, p99 < MOST_DELAY_MS)
        );
    }
    if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

struct Idle {
    megabytes: f64,
    transactions: f64,
}

fn verdict(all_met: &mut bool, is_met: bool) -> &'static str {
    *all_met &= is_met;
    if is_met { "ok" } else { "MISSED" }
}

fn start(database: &Database) -> Gateway {
    let gateway = Gateway::with_settings(database, "limits.connections = 8192");
    gateway.stop_access_log();
    gateway
}

/// The limit changes no rows, and only makes a list differ from the others of its board.
fn open(gateway: &Gateway, streams: usize, lists: usize) -> Vec<TcpStream> {
    let open_one = |list: usize| {
        let target = format!("/api/card?board={}&$limit={}", list % 1000, 100 + list / 1000);
        let mut stream = LiveQuery::open(&gateway.address, &target, &[]);
        stream.expect("snapshot");
        let socket = stream.connection.socket().try_clone().unwrap();
        socket.set_nonblocking(true).unwrap();
        socket
    };
    (0..streams).map(|index| open_one(index % lists)).collect()
}

fn idle(database: &Database, streams: usize, lists: usize) -> Idle {
    let gateway = start(database);
    let _streams = open(&gateway, streams, lists);
    // A backend reports its transactions up to ten seconds late.
    sleep(Duration::from_secs(12));
    let count = || {
        let sql = "select xact_commit + xact_rollback from pg_stat_database where datname = current_database()";
        database.column(sql)[0].as_f64().unwrap()
    };
    let before = count();
    sleep(IDLE_TIME);
    let transactions = (count() - before) / IDLE_TIME.as_secs_f64();
    assert_eq!(gateway.metric("rowgate_live_queries"), Some(streams as f64));
    Idle { megabytes: gateway.peak_mb(), transactions }
}

/// Runs `work` while another client writes to the boards in turn.
fn writing<T>(database: &Database, boards: usize, work: impl FnOnce() -> T) -> T {
    let is_done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let (mut client, started) = (database.connect(), Instant::now());
            for turn in (0..).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                let id = 1000 * (1 + turn % 19) + turn % boards;
                let update = format!("update card set at = {:.0} where id = {id}", now_ms());
                client.batch_execute(&update).unwrap();
                sleep((WRITE_INTERVAL * (turn as u32 + 1)).saturating_sub(started.elapsed()));
            }
        });
        let outcome = work();
        is_done.store(true, Ordering::Relaxed);
        outcome
    })
}

/// The median and the 99th percentile of the time from a write until a subscriber has read it.
fn delays(streams: &[TcpStream]) -> [f64; 2] {
    let (started, mut delays, mut buffer) = (now_ms(), Vec::new(), vec![0; 1 << 20]);
    while now_ms() < started + 1000.0 * BUSY_SECONDS as f64 {
        for mut stream in streams {
            let length = match stream.read(&mut buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => continue,
                outcome => outcome.unwrap(),
            };
            assert!(length > 0, "a stream has ended");
            let (text, now) = (String::from_utf8_lossy(&buffer[..length]), now_ms());
            let written = text.split("\"at\":").filter_map(|it| it.split_once('}')?.0.parse().ok());
            delays.extend(written.filter(|at: &f64| *at >= started).map(|at| now - at));
        }
        sleep(WRITE_INTERVAL);
    }
    delays.sort_by(f64::total_cmp);
    [delays[delays.len() / 2], delays[delays.len() * 99 / 100]]
}

fn now_ms() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs_f64() * 1000.0
}
