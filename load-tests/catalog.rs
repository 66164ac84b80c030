//! Starts on generated schemas of three sizes, and fails if a large one is too slow or too big.

use std::fs::File;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use crate::support::{Database, Gateway, directory_of, rowgate, samples};

const SIZES: [usize; 3] = [5, 500, 5_000];
const STARTS: usize = 5;
const REQUESTS: usize = 3_001;
const TARGET: &str = "/api/t3/1?$expand=a";
const WATCHED: Duration = Duration::from_secs(20);

const MOST_SECONDS: f64 = 3.0;
const MOST_MB: f64 = 200.0;
const MOST_GROWTH: f64 = 12.0;
const MOST_SLOWDOWN: f64 = 1.1;
const MOST_SECONDS_TO_FOLLOW: f64 = 5.0;
const MOST_SECONDS_TO_DESCRIBE: f64 = 2.0;
const MOST_SECONDS_TO_REVIEW: f64 = 10.0;

pub fn run() -> ExitCode {
    let databases = SIZES.map(|tables| Database::new(&samples::linked_tables(tables)));
    let starts = medians(STARTS, |size| timed(|| Gateway::start(&databases[size])));
    let gateways = databases.each_ref().map(Gateway::start);
    let peaks = gateways.each_ref().map(Gateway::peak_mb);
    let mut connections = gateways.each_ref().map(Gateway::connect);
    let requests =
        medians(REQUESTS, |size| timed(|| connections[size].request("GET", TARGET, &[]).ok()));
    let polls = [false, true].map(|is_busy| poll_shares(&databases, is_busy));
    let follows: [f64; 3] =
        std::array::from_fn(|size| slowest_to_follow(&databases[size], &gateways[size]));

    // With writes on, as that makes the most of it. Each is the first request to a new process.
    let describe = |gateway: Gateway| {
        let (mut connection, mut bytes) = (gateway.connect(), 0);
        let seconds = timed(|| {
            connection.send_head("GET", "/openapi.json", &[]);
            let head = connection.read_head().ok();
            assert!(connection.read_body(&head, |piece| bytes += piece.len()));
        });
        (seconds, bytes as f64 / 1e6, gateway.peak_mb())
    };
    let documents = medians(STARTS, |size| describe(Gateway::writable(&databases[size])).0);
    println!("| Tables | OpenAPI document | Its size | Peak memory |\n|---|---|---|---|");
    for (size, tables) in SIZES.into_iter().enumerate() {
        let (_, megabytes, peak) = describe(Gateway::writable(&databases[size]));
        println!("| {tables} | {:.3} s | {megabytes:.1} MB | {peak:.0} MB |", documents[size]);
    }

    println!(
        "\n| Tables | Ready | Peak memory | Request | Poll, idle | Poll, busy | Change served | Peak after reloads |\n|---|---|---|---|---|---|---|---|"
    );
    for (size, tables) in SIZES.into_iter().enumerate() {
        println!(
            "| {tables} | {:.2} s | {:.0} MB | {:.3} ms | {:.2}% | {:.2}% | {:.1} s | {:.0} MB |",
            starts[size],
            peaks[size],
            requests[size] * 1e3,
            polls[0][size],
            polls[1][size],
            follows[size],
            gateways[size].peak_mb()
        );
    }
    let reviews = databases.each_ref().map(review_times);
    println!("\n| Tables | `check` | `snapshot` | `diff` |\n|---|---|---|---|");
    for (tables, [check, snapshot, diff]) in SIZES.into_iter().zip(reviews) {
        println!("| {tables} | {check:.2} s | {snapshot:.2} s | {diff:.2} s |");
    }
    let checks = [
        ("seconds to be ready", starts[2], MOST_SECONDS),
        ("MB after reloads", gateways[2].peak_mb(), MOST_MB),
        ("times the time of 500 tables", starts[2] / starts[1], MOST_GROWTH),
        ("times the memory of 500 tables", peaks[2] / peaks[1], MOST_GROWTH),
        ("times the request time of 5 tables", requests[2] / requests[0], MOST_SLOWDOWN),
        ("seconds to serve a change", follows[2], MOST_SECONDS_TO_FOLLOW),
        ("seconds for check", reviews[2][0], MOST_SECONDS_TO_REVIEW),
        ("seconds for diff", reviews[2][2], MOST_SECONDS_TO_REVIEW),
        ("seconds for the OpenAPI document", documents[2], MOST_SECONDS_TO_DESCRIBE),
        ("times the time of the document of 500 tables", documents[2] / documents[1], MOST_GROWTH),
    ];
    for (unit, found, most) in checks {
        println!(
            "5,000 tables: {found:.2} {unit}, of at most {most}: {}",
            if found <= most { "ok" } else { "MISSED" }
        );
    }
    if checks.iter().all(|(_, found, most)| found <= most) {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

/// The median seconds of `check`, `snapshot` and `diff`, for two roles and with a policy on each table.
fn review_times(database: &Database) -> [f64; 3] {
    let roles = ["guest", "member"].map(|role| format!("{role}_{}", database.name));
    let [guest, member] = &roles;
    database.run_script(&format!(
        "create role {guest}; create role {member};
         select format('alter table %s enable row level security', oid::regclass),
                format('create policy own on %s using (name = current_user)', oid::regclass),
                format('grant select on %s to {guest}; grant all on %1$s to {member}', oid::regclass)
         from pg_class where relkind = 'r' and relname ~ '^t[0-9]' \\gexec
         vacuum analyze;"
    ));
    let settings = format!(
        "write.enabled = true\n[auth]\nanonymous = true\nanonymous_role = '{guest}'\njwt = {{ roles = ['{member}'], secret = '{}' }}",
        "x".repeat(32)
    );
    let directory = directory_of(&[("gateway.toml", settings)]);
    [&["check"][..], &["snapshot"], &["diff", "snapshot"]].map(|arguments| {
        let mut times = [(); 3].map(|()| {
            let output = File::create(directory.path().join(arguments[0])).unwrap();
            timed(|| {
                assert!(
                    rowgate()
                        .args(arguments)
                        .arg(database.url())
                        .current_dir(&directory)
                        .stdout(output)
                        .status()
                        .unwrap()
                        .success()
                )
            })
        });
        *times.select_nth_unstable_by(1, f64::total_cmp).1
    })
}

/// In seconds, not counting what it takes to drop the result.
fn timed<T>(work: impl FnOnce() -> T) -> f64 {
    let started = Instant::now();
    let _result = work();
    started.elapsed().as_secs_f64()
}

/// The sizes take turns, so that a busy moment hits them alike.
fn medians(rounds: usize, mut measure: impl FnMut(usize) -> f64) -> [f64; 3] {
    let mut all: [Vec<f64>; 3] = Default::default();
    for size in (0..rounds).flat_map(|_| 0..3) {
        all[size].push(measure(size));
    }
    all.map(|mut times| *times.select_nth_unstable_by(rounds / 2, f64::total_cmp).1)
}

/// The percentage of a core that each gateway's monitor takes of the server. Needs Linux.
fn poll_shares(databases: &[Database; 3], is_busy: bool) -> [f64; 3] {
    let monitor = "select pid from pg_stat_activity where datname = current_database() and application_name = 'rowgate monitor'";
    let processes = databases.each_ref().map(|database| database.json(monitor));
    let nanoseconds = || {
        processes.each_ref().map(|pid| -> f64 {
            std::fs::read_to_string(format!("/proc/{pid}/schedstat"))
                .unwrap()
                .split(' ')
                .next()
                .unwrap()
                .parse()
                .unwrap()
        })
    };
    let mut writer = databases[0].connect();
    std::thread::sleep(Duration::from_secs(3));
    let (before, started) = (nanoseconds(), Instant::now());
    while started.elapsed() < WATCHED {
        if is_busy {
            writer.batch_execute("update t0 set note = 'busy'").unwrap();
        }
        std::thread::sleep(Duration::from_millis(100));
    }
    let after = nanoseconds();
    std::array::from_fn(|size| {
        100.0 * (after[size] - before[size]) / started.elapsed().as_nanos() as f64
    })
}

/// Each change comes just after the poll that found the one before, which is the worst moment.
fn slowest_to_follow(database: &Database, gateway: &Gateway) -> f64 {
    let follow = |number: usize| {
        database.execute(&format!("create table added{number} ()"));
        timed(|| gateway.await_status(&format!("/api/added{number}"), 200))
    };
    (0..5).map(follow).fold(0.0, f64::max)
}
