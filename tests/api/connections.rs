//! Escaped request lines on real connections, where hyper has its own view of the framing.

use serde_json::json;

use crate::SHOP;
use crate::support::Gateway;

const GET: &str = "GET /api/tag?id=>2&name=!=\"<x>\" HTTP/1.1\r\nHost: localhost\r\n\r\n";
const POST: &str = "POST /api/tag HTTP/1.1\r\nHost: localhost\r\n";
/// If a body were escaped it would grow, and its tail would be taken for a request.
const BODY: &str = "GET /api/category?id=>>>>>>>> HTTP/1.1\r\nHost: localhost\r\n\r\n";

fn requests_with_bodies() -> [String; 3] {
    [
        format!("{POST}Content-Length: {}\r\n\r\n{BODY}", BODY.len()),
        format!("{POST}content-LENGTH:\t{} \n\n{BODY}\r\n", BODY.len()),
        format!(
            "{POST}Transfer-Encoding: Chunked\r\n\r\n{:X};a=>\r\n{BODY}\r\n0\r\n\r\n",
            BODY.len()
        ),
    ]
}

#[test]
fn raw_characters_work_on_a_kept_alive_connection_byte_by_byte() {
    let gateway = Gateway::start(&SHOP);
    let mut connection = gateway.connect();
    for _ in 0..3 {
        GET.bytes().for_each(|byte| connection.send([byte]));
        assert_eq!(connection.read().ok().column("id"), json!([3]));
    }
}

#[test]
fn pipelined_requests_are_escaped_and_the_bodies_between_them_are_not() {
    let gateway = Gateway::start(&SHOP);
    for post in requests_with_bodies() {
        let mut connection = gateway.connect();
        connection.send(format!("{GET}{GET}{post}{GET}"));
        let statuses = [(); 3].map(|()| connection.read().status);
        assert_eq!(statuses, [200, 200, 405], "{post}");
        // hyper may close instead of skipping a body that nobody has read.
        if !connection.closes_silently() {
            assert_eq!(connection.read().ok().column("name"), json!(["organic"]), "{post}");
        }
    }
    assert!(!gateway.log().contains("/api/category"));
}

#[test]
fn doubtful_framing_smuggles_no_request() {
    let gateway = Gateway::start(&SHOP);
    for framing in [
        "Content-Length: 0\r\nContent-Length: 60",
        "Content-Length: +0",
        "Content-Length : 0",
        "Content-Length: 0\r\nTransfer-Encoding: chunked",
        "Transfer-Encoding: chunked\r\nContent-Length: 0",
        "Transfer-Encoding: identity",
        "Transfer-Encoding: gzip, chunked",
        "X: y\r\n Content-Length: 0",
    ] {
        let mut connection = gateway.connect();
        connection.send(format!("{POST}{framing}\r\n\r\n{BODY}"));
        assert!([400, 405].contains(&connection.read().status), "{framing}");
        assert!(connection.closes_silently(), "{framing}");
    }
}

#[test]
fn a_client_that_never_finishes_its_headers_is_dropped() {
    let gateway = Gateway::with_settings(&SHOP, "limits.header_timeout = '200ms'");
    let mut connection = gateway.connect();
    connection.send("GET /api/tag?id=>");
    assert!(connection.closes_silently());
}
