//! Exports `purchase_line` from a freshly started release build, and fails if the first
//! byte is late or memory follows the rows or the reader, in any format. Needs Linux, for `/proc`.

use std::io::read_to_string;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use crate::support::{Database, Gateway};

const ROWS: usize = 800_000;
const FIRST_BYTE_LIMIT: Duration = Duration::from_millis(100);
const MEMORY_LIMIT_MB: f64 = 64.0;
/// What the allocator's own unevenness can add between two runs.
const GROWTH_LIMIT: f64 = 1.15;
const SLOW_BYTES_PER_SECOND: f64 = 4e6;

const TEN_TIMES: &str = "
    create table ten_times as
    select purchase_id + 200000 * copy as purchase_id, line_no, product_id, quantity, price
    from generate_series(0, 9) copy, purchase_line order by 1, 2;
    alter table ten_times add primary key (purchase_id, line_no);
    vacuum analyze ten_times;
    checkpoint;";

struct Export {
    rows: usize,
    first_byte: Duration,
    total: Duration,
    peak_mb: f64,
}

pub fn run() -> ExitCode {
    let database = Database::new(&[include_str!("shop-bench.sql"), TEN_TIMES].concat());
    let run = |set: &str, format: &str, coding: &str, speed: f64| -> Export {
        export(
            &database,
            &format!("/api/{set}?$format={format}"),
            &format!("Accept-Encoding: {coding}"),
            speed,
        )
    };
    let jpars = |version: &str, media_type: &str| -> Export {
        let target = format!("/persistence/{version}/{}/query/lines", database.name);
        export(&database, &target, &format!("Accept: application/{media_type}"), f64::INFINITY)
    };
    let postgrest = |media_type: &str| -> Export {
        export(&database, "/rest/v1/purchase_line", &format!("Accept: {media_type}"), f64::INFINITY)
    };
    let whole = |format: &str, coding: &str| run("purchase_line", format, coding, f64::INFINITY);
    // Each with the rows that it must have, and whether it may need no more memory than the first.
    let runs = [
        ("800,000 rows", whole("json", "identity"), ROWS, true),
        ("8,000,000 rows", run("ten_times", "json", "identity", f64::INFINITY), 10 * ROWS, true),
        (
            "800,000 rows, read at 4 MB/s",
            run("purchase_line", "json", "identity", SLOW_BYTES_PER_SECOND),
            ROWS,
            true,
        ),
        ("800,000 rows as NDJSON", whole("ndjson", "identity"), ROWS, false),
        ("800,000 rows as CSV", whole("csv", "identity"), ROWS, false),
        ("800,000 rows as XML", whole("xml", "identity"), ROWS, false),
        ("800,000 rows with gzip", whole("json", "gzip"), ROWS, false),
        ("800,000 rows with zstd", whole("json", "zstd"), ROWS, false),
        ("800,000 rows in PostgREST's protocol, JSON", postgrest("application/json"), ROWS, false),
        ("800,000 rows in PostgREST's protocol, CSV", postgrest("text/csv"), ROWS, false),
        ("800,000 entities in JPA-RS 1.0, JSON", jpars("v1.0", "json"), ROWS, false),
        ("800,000 entities in JPA-RS 1.0, XML", jpars("v1.0", "xml"), ROWS, false),
        ("800,000 entities in JPA-RS 2.0, JSON", jpars("v2.0", "json"), ROWS, false),
        ("800,000 entities in JPA-RS 2.0, XML", jpars("v2.0", "xml"), ROWS, false),
    ];

    println!(
        "| Export | First byte | Whole | Peak memory | Memory over the first | |\n|---|---|---|---|---|---|"
    );
    let (plain, mut all_met) = (&runs[0].1, true);
    for (name, run, rows, is_flat) in &runs {
        assert_eq!(run.rows, *rows, "{name}");
        let growth = run.peak_mb / plain.peak_mb;
        let is_met = run.first_byte <= FIRST_BYTE_LIMIT
            && run.peak_mb < MEMORY_LIMIT_MB
            && (growth <= GROWTH_LIMIT || !is_flat);
        let (first_byte, total, verdict) = (
            run.first_byte.as_millis(),
            run.total.as_secs_f64(),
            if is_met { "ok" } else { "MISSED" },
        );
        println!(
            "| {name} | {first_byte} ms | {total:.1} s | {:.1} MB | {growth:.2}× | {verdict} |",
            run.peak_mb
        );
        all_met &= is_met;
    }
    if all_met { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn export(database: &Database, target: &str, header: &str, bytes_per_second: f64) -> Export {
    let settings = format!("dialect.postgrest.enabled = {}", target.starts_with("/rest/"));
    let gateway = Gateway::with_files(
        database,
        &[
            ("gateway.toml", &*settings),
            ("schemas/api.toml", "query.lines.sql = 'table purchase_line'"),
        ],
    );
    let mut connection = gateway.connect();
    let started = Instant::now();
    connection.send_head("GET", target, &[header]);
    let head = connection.read_head();
    let (mut first_byte, mut body) = (None, Vec::new());
    let is_complete = connection.read_body(&head, |piece| {
        first_byte.get_or_insert_with(|| started.elapsed());
        body.extend_from_slice(piece);
        let due = Duration::from_secs_f64(body.len() as f64 / bytes_per_second);
        std::thread::sleep(due.saturating_sub(started.elapsed()));
    });
    let total = started.elapsed();
    assert_eq!((head.status, is_complete), (200, true));
    let text = match head.header("content-encoding") {
        Some("gzip") => read_to_string(flate2::read::GzDecoder::new(&body[..])),
        Some("zstd") => read_to_string(zstd::Decoder::new(&body[..]).unwrap()),
        _ => read_to_string(&body[..]),
    };
    Export {
        rows: rows_in(&text.unwrap()),
        first_byte: first_byte.unwrap(),
        total,
        peak_mb: gateway.peak_mb(),
    }
}

fn rows_in(document: &str) -> usize {
    match document.as_bytes()[0] {
        b'[' | b'{' => document.matches("\"line_no\"").count(),
        b'<' => document.matches("<line_no>").count(),
        _ => document.lines().skip(1).count(),
    }
}
