//! Each limit at its default, just under and far over, in a gateway whose memory is capped.

use std::io::Write;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use serde_json::json;

use super::{ANONYMOUS, Caller, TENANTS, bearer, serve, with_secret};
use crate::support::http::Connection;
use crate::support::{Database, Gateway, eventually, rowgate_within};

const BODY: usize = 32 << 20;
const JSON: &str = "Content-Type: application/json";

fn capped(settings: &str) -> (Database, Gateway) {
    capped_on(nodes(), settings)
}

fn nodes() -> Database {
    Database::new(
        "create table node (id serial primary key, parent_id int references node, doc jsonb); insert into node default values;
         create view slow as select 1 as n from pg_sleep(600);
         create view endless as select generate_series(1, 2000000000) as n, repeat('x', 1000) as text;
         create view statements as select count(*) from pg_prepared_statements where name like 'query %'",
    )
}

fn capped_on(database: Database, settings: &str) -> (Database, Gateway) {
    let gateway = Gateway::launch(
        rowgate_within(192).args(["serve", "--allow-writes", &database.url()]),
        settings,
    );
    (database, gateway)
}

fn padded(length: usize) -> Vec<u8> {
    let mut body = b"{}".to_vec();
    body.resize(length, b' ');
    body
}

fn waiting_for(gateway: &Gateway, target: &str) -> Connection {
    let mut connection = gateway.connect();
    connection.send_head("GET", target, &[]);
    connection
}

/// Sends up to a gigabyte of `piece` while it waits for the answer.
fn flood(mut connection: Connection, piece: &[u8]) -> u16 {
    let mut socket = connection.socket().try_clone().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(move || (0..(1 << 30) / piece.len()).try_for_each(|_| socket.write_all(piece)));
        let status = connection.read().status;
        let _ = connection.socket().shutdown(std::net::Shutdown::Both);
        status
    })
}

#[test]
fn the_target_and_the_headers() {
    let (_database, gateway) = capped("");
    let of_length =
        |length: usize| format!("/api/node?id={}1", "0".repeat(length - "/api/node?id=1".len()));
    assert_eq!(gateway.column(&of_length(16 << 10), "id"), json!([1]));
    gateway.get(&of_length(20 << 20)).assert_problem(414, "target_too_long", &["16384"]);

    gateway.request("GET", "/api/node", &[&format!("X-Long: {}", "x".repeat(400 << 10))]).ok();
    for piece in ["x".repeat(1 << 16), "x\r\nX-More: ".repeat(1 << 10)] {
        let mut connection = gateway.connect();
        connection.send("GET /api/node HTTP/1.1\r\nHost: localhost\r\nX-Long: ");
        assert_eq!(flood(connection, piece.as_bytes()), 431);
    }
    gateway.get("/api/node").ok();
}

#[test]
fn the_body_however_it_is_framed() {
    let (database, gateway) = capped("");
    gateway.post("/api/node", &[JSON], padded(BODY)).expect(204);
    gateway.post("/api/node", &[JSON], padded(BODY + 1)).assert_problem(
        413,
        "body_too_large",
        &["33554432"],
    );
    let chunk = format!("10000\r\n{}\r\n", " ".repeat(1 << 16));
    for (target, kind) in [
        ("/api/node", JSON),
        ("/api/$batch", JSON),
        ("/api/node/$query", "Content-Type: text/plain"),
    ] {
        for framing in ["Content-Length: 1000000000000", "Transfer-Encoding: chunked"] {
            let mut connection = gateway.connect();
            connection.send_head("POST", target, &[kind, framing]);
            assert_eq!(flood(connection, chunk.as_bytes()), 413, "{target} {framing}");
        }
    }
    assert_eq!(database.json("select count(*) from node"), 2);
}

#[test]
fn a_compressed_body_counts_at_its_inflated_size() {
    let (database, gateway) = capped("");
    let gzip = |bytes: &[u8]| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
    };
    let zstd = |bytes: &[u8]| zstd::encode_all(bytes, 1).unwrap();
    let mut deflating = ZlibEncoder::new(Vec::new(), Compression::fast());
    deflating.write_all(b"{}").unwrap();
    let post = |coding: &str, body: &[u8]| {
        gateway.post("/api/node", &[JSON, &format!("Content-Encoding: {coding}")], body)
    };
    post("deflate", &deflating.finish().unwrap()).expect(204);
    for (coding, full) in [("gzip", gzip(&padded(BODY))), ("zstd", zstd(&padded(BODY)))] {
        post(coding, &full).expect(204);
        post(coding, &full.repeat(40)).assert_problem(413, "body_too_large", &["inflated"]);
        post(coding, &full[..full.len() - 3]).assert_problem(400, "bad_body", &["inflated"]);
        post(coding, b"{}").assert_problem(400, "bad_body", &["inflated"]);
    }
    post("gzip, gzip", &gzip(&gzip(b"{}"))).expect(415);
    assert_eq!(database.json("select count(*) from node"), 4);
}

#[test]
fn nesting_expansion_and_batches() {
    let (_database, gateway) = capped("");
    let nested = |open: &str, inner: &str, close: &str, depth: usize| {
        format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
    };
    let query =
        |text: String| gateway.post("/api/node/$query", &["Content-Type: text/plain"], text);
    let write = |depth: usize| {
        gateway.write(
            "POST",
            "/api/node",
            &[],
            format!(r#"{{"doc": {}}}"#, nested("[", "", "]", depth - 1)),
        )
    };
    let filter = |depth: usize| query(format!("$filter={}", nested("(", "true", ")", depth)));
    let literal = |depth: usize| query(format!("$filter=doc+eq+{}", nested("[", "", "]", depth)));
    let expand = |depth: usize| {
        query(format!("$expand={}", nested("parent($expand=", "parent", ")", depth - 1)))
    };
    for (under, over) in [
        (write(64), write(10_000_000)),
        (filter(64), filter(400_000)),
        (literal(64), literal(400_000)),
        (expand(8), expand(50_000)),
    ] {
        assert!(under.status < 300, "{}", under.text());
        over.assert_problem(400, "too_deep", &[]);
    }
    // JSON that is only a value passes through, and PostgreSQL has its own limit for it.
    let deep = nested("[", "", "]", 400_000);
    query(format!("doc={deep}")).expect(400);
    gateway.post("/api/node", &["Content-Type: text/csv"], format!("doc\n{deep}")).expect(400);

    let batch = |length: usize| {
        let requests: Vec<String> = (0..length)
            .map(|id| format!(r#"{{"id":"{id}","method":"GET","url":"node/1"}}"#))
            .collect();
        gateway.write(
            "POST",
            "/api/$batch",
            &[],
            format!(r#"{{"requests": [{}]}}"#, requests.join(",")),
        )
    };
    assert_eq!(batch(1_000).ok().json()["responses"].as_array().unwrap().len(), 1_000);
    batch(600_000).assert_problem(413, "body_too_large", &["1000"]);
}

#[test]
fn connections_past_the_limit_are_told_so_and_the_probes_still_answer() {
    let (_database, gateway) = capped("limits.connections = 50\nlimits.header_timeout = '5m'");
    let mut within: Vec<Connection> = (0..50).map(|_| gateway.connect()).collect();
    within.iter_mut().for_each(|connection| _ = connection.request("GET", "/api/node", &[]).ok());
    gateway.get("/api/node").assert_problem(503, "too_many_connections", &[]);
    for _ in 0..5 {
        let mut surplus: Vec<Connection> = (0..100).map(|_| gateway.connect()).collect();
        gateway.admin("/readyz").ok();
        within[0].request("GET", "/api/node", &[]).ok();
        assert!(surplus.pop().unwrap().closes_silently());
    }
    drop(within);
    gateway.await_status("/api/node", 200);
}

#[test]
fn the_queue_for_the_pool() {
    let (database, gateway) =
        capped("database.pool_size = 1\nlimits.pool_queue = 20\nlimits.pool_wait = '5m'");
    let busy = waiting_for(&gateway, "/api/slow");
    eventually("the statement runs", || database.backends("wait_event = 'PgSleep'") == 1);
    let queued: Vec<Connection> = (0..20).map(|_| waiting_for(&gateway, "/api/node")).collect();
    eventually("they wait", || gateway.metric("rowgate_pool_waiting_requests") == Some(20.0));
    (0..500)
        .for_each(|_| gateway.get("/api/node").assert_problem(503, "pool_exhausted", &["waiting"]));
    drop(busy);
    queued.into_iter().for_each(|mut connection| _ = connection.read().ok());
}

#[test]
fn the_cache_of_statements() {
    let (_database, gateway) =
        capped_on(nodes().direct(), "database.pool_size = 1\ncatalog.poll_interval = '0s'");
    let mut connection = gateway.connect();
    let mut after = |shapes: std::ops::Range<usize>| {
        for shape in shapes {
            let terms: String =
                (0..11).map(|bit| ["+and+id+ne+0", "+and+id+gt+0"][shape >> bit & 1]).collect();
            connection.request("GET", &format!("/api/node?$filter=true{terms}"), &[]).ok();
        }
        gateway.json("/api/statements")[0]["count"].as_u64().unwrap()
    };
    assert_eq!(after(0..255), 256);
    assert!(after(255..2_000) <= 257);
}

#[test]
fn clients_that_stall_are_dropped_and_slow_ones_are_not() {
    let (database, gateway) =
        capped("[limits]\nheader_timeout = '2s'\nreceive_timeout = '2s'\nsend_timeout = '2s'");
    let mut silent: Vec<Connection> = (0..100).map(|_| gateway.connect()).collect();
    silent.iter_mut().for_each(|connection| connection.send("GET /api/node HTTP/1.1\r\nX-Half: "));
    let mut deaf: Vec<Connection> = (0..5).map(|_| waiting_for(&gateway, "/api/endless")).collect();
    let [mut slow, mut stalled] = [(); 2].map(|()| gateway.connect());
    [&mut slow, &mut stalled].iter_mut().for_each(|connection| {
        connection.send_head("POST", "/api/node", &[JSON, "Content-Length: 30"])
    });
    for byte in padded(30) {
        slow.send([byte]);
        std::thread::sleep(std::time::Duration::from_millis(100));
    }
    slow.read().expect(204);
    stalled.read().assert_problem(408, "request_timeout", &[]);
    assert!(silent.iter_mut().all(Connection::closes_silently));
    eventually("the exports end", || database.backends("state <> 'idle'") == 0);
    assert!(deaf.iter_mut().all(|connection| !connection.read().is_complete));
}

#[test]
fn each_caller_has_a_rate_of_its_own() {
    let gateway = serve(
        &TENANTS,
        &with_secret(&format!(
            "{ANONYMOUS}limits.requests_per_minute = 1\nlimits.request_burst = 3"
        )),
    );
    let [ann, bob] = ["acme", "globex"].map(|tenant| Caller::new("clerk", tenant).header);
    for header in [&ann, &bob, "Accept: */*"] {
        (0..3).for_each(|_| _ = gateway.request("GET", "/api/plan", &[header]).ok());
        gateway.reload();
        for _ in 0..100 {
            let refusal = gateway.request("GET", "/api/plan", &[header]);
            refusal.assert_problem(429, "rate_limited", &[]);
            assert!(
                (1..=61).contains(&refusal.header("retry-after").unwrap().parse::<u64>().unwrap())
            );
        }
    }
    gateway.request("GET", "/api/plan", &[&bearer("a guess")]).expect(429);
    gateway.get("/readyz").ok();
}
