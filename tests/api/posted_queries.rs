//! `POST …/$query`, on a gateway that is read-only.

use serde_json::json;

use crate::SHOP;
use crate::support::Gateway;

const TEXT: &str = "Content-Type: text/plain";
const QUERY: &str = "$filter=name eq 'Corner Café' or city eq null&$select=id";

#[test]
fn the_body_is_the_query_string_of_any_read() {
    let gateway = Gateway::start(&SHOP);
    let expected = SHOP
        .column("select id from customer where name = 'Corner Café' or city is null order by id");
    let answer = gateway.post("/api/customer/$query", &[TEXT], QUERY).ok();
    assert_eq!((answer.column("id"), answer.count()), (expected, Some(2)));
    assert_eq!(
        gateway.post("/api/customer/count/$query", &[TEXT], QUERY).json(),
        json!({"count": 2})
    );
    assert_eq!(
        gateway.post("/api/customer/1/purchase/$query?id=>1", &[], "status=!=new").column("id"),
        json!([3])
    );
    assert_eq!(
        gateway.post("/api/tag/$query", &["Accept: text/csv"], "$select=id").text(),
        "id\r\n1\r\n2\r\n3\r\n"
    );
}

#[test]
fn a_query_as_people_save_it_reads_like_a_clean_one() {
    let gateway = Gateway::start(&SHOP);
    let wide = |to_bytes: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(to_bytes).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{QUERY}\r\n");
    for (content_type, body) in [
        (TEXT, marked.clone().into_bytes()),
        (TEXT, wide(u16::to_le_bytes, &marked)),
        (TEXT, wide(u16::to_be_bytes, QUERY)),
        (TEXT, format!("?{}\n", QUERY.replace(" or", "\n  or").replace('&', "\n&")).into_bytes()),
        (
            "Content-Type: Text/Plain; charset=\"windows-1252\"",
            QUERY.chars().map(|c| c as u8).collect(),
        ),
        (
            "Content-Type: application/x-www-form-urlencoded",
            QUERY.replace(' ', "+").replace('$', "%24").into_bytes(),
        ),
    ] {
        assert_eq!(
            gateway.post("/api/customer/$query", &[content_type], body).ok().column("id"),
            json!([1, 4])
        );
    }
}

#[test]
fn its_links_take_the_same_body_again() {
    let gateway = Gateway::start(&SHOP);
    for body in ["stock=>0&$sort=price&$limit=3", "stock=>0&$sort=price&$top=3&$after="] {
        let (mut ids, mut next) = (Vec::new(), Some("/api/product/$query".to_owned()));
        while let Some(target) = next.filter(|_| ids.len() < 20) {
            let page = gateway.post(&target, &[TEXT], body).ok();
            ids.extend(page.column("id").as_array().unwrap().clone());
            next = page.link("next");
        }
        assert_eq!(
            json!(ids),
            SHOP.column("select id from product where stock > 0 order by price")
        );
    }
}

#[test]
fn a_bad_body_is_refused_with_its_cause() {
    let gateway =
        Gateway::with_settings(&SHOP, "[limits]\nquery_bytes = 20\nreceive_timeout = '200ms'");
    let post = |headers: &[&str], body: &[u8]| gateway.post("/api/tag/$query", headers, body);
    post(&[], b"name=456789012345678").ok();
    post(&[], b"name=4567890123456789").assert_problem(413, "body_too_large", &["20"]);
    post(&[], &vec![b'x'; 20 << 20]).assert_problem(413, "body_too_large", &["20"]);
    post(&[], b"name=caf\xe9").assert_problem(400, "bad_encoding", &["charset"]);
    post(&[], b"name=gift\nid=1").assert_problem(400, "bad_syntax", &["line break"]);
    post(&[], b"nmae=gift").assert_problem(400, "unknown_parameter", &["`name`"]);
    post(&["Content-Type: application/json"], b"{}").assert_problem(
        415,
        "unsupported_media_type",
        &["text/plain"],
    );
    post(&["Content-Type: text/plain; charset=x"], b"").assert_problem(
        415,
        "unsupported_media_type",
        &["`x`"],
    );
    post(&["Content-Encoding: br"], b"").assert_problem(
        415,
        "unsupported_media_type",
        &["compressed"],
    );

    let unfinished = |header: &str, start: &str| {
        let mut connection = gateway.connect();
        connection.send_head("POST", "/api/tag/$query", &[header]);
        connection.send(start);
        connection.read()
    };
    unfinished("Content-Length: 9", "id=1").assert_problem(408, "request_timeout", &["200ms"]);
    unfinished("Transfer-Encoding: chunked", "15\r\nname=4567890123456789\r\n").assert_problem(
        413,
        "body_too_large",
        &[],
    );
    unfinished("Transfer-Encoding: chunked", "4\r\nid=1\r\nzz\r\n").assert_problem(
        400,
        "bad_body",
        &[],
    );

    let wrong = gateway.get("/api/tag/$query");
    wrong.assert_problem(405, "method_not_allowed", &["POST"]);
    assert_eq!(wrong.header("allow"), Some("POST"));
}
