use proptest::prelude::*;

use crate::SHOP;
use crate::awkward::AWKWARD;
use crate::support::http::Connection;
use crate::support::{Gateway, encode, seeded_runner};

#[test]
fn refusals_name_their_cause_and_take_no_connection() {
    let gateway = Gateway::start(&SHOP);
    let nine = ["parent"; 9].join("/");
    for (target, status, code, word) in [
        ("/index", 404, "unknown_route", "/api"),
        ("/apis", 404, "unknown_route", "/api"),
        ("/api/prodcut", 404, "unknown_set", "`product`"),
        ("/api/product/1/tags", 404, "unknown_route", "`tag`"),
        ("/api/product/1/title", 404, "unknown_route", "/$value"),
        ("/api/product/1/titel/$value", 404, "unknown_route", "`title`"),
        ("/api/product/1/tag/1", 405, "method_not_allowed", "DELETE"),
        ("/api/product/1/tag/1/product", 404, "unknown_route", "/count"),
        ("/api/product?$upsert", 400, "invalid_parameter", "a read"),
        ("/api/product//tag", 404, "unknown_route", "/count"),
        ("/api/product/one", 400, "invalid_key", "whole number"),
        ("/api/product/'1", 400, "invalid_key", "quotes"),
        ("/api/product?titel=x", 400, "unknown_parameter", "`title`"),
        ("/api/product?$limt=1", 400, "unknown_parameter", "`$limit`"),
        ("/api/product?select=id", 400, "unknown_parameter", "`$select`"),
        ("/api/product/count?titel=x", 400, "unknown_parameter", "`title`"),
        ("/api/product/metadata?id=1", 400, "unknown_parameter", "id=1"),
        ("/api/product?$select=titel", 400, "unknown_property", "`title`"),
        ("/api/product?$select=category", 400, "unknown_property", "$expand"),
        ("/api/product?$sort=prize", 400, "unknown_property", "`price`"),
        ("/api/product?category/nmae=x", 400, "unknown_property", "`name`"),
        ("/api/product?$expand=category/parnet", 400, "unknown_association", "`parent`"),
        ("/api/product?tag/name=x", 400, "invalid_path", "to-one"),
        ("/api/product?stock=many", 400, "invalid_value", "`stock`"),
        ("/api/product?stock=", 400, "invalid_value", "`stock`"),
        ("/api/product?stock", 400, "invalid_parameter", "needs `=`"),
        ("/api/product?stock=>$null", 400, "invalid_parameter", "$null"),
        ("/api/product?$limit=-1", 400, "invalid_parameter", "from 0"),
        ("/api/product?$offset=99999999999999999999", 400, "invalid_parameter", "$offset"),
        ("/api/product?$limit=1&$top=2", 400, "invalid_parameter", "more than once"),
        ("/api/product?$order=desc", 400, "invalid_parameter", "$sort"),
        ("/api/product?$sort=id&$order=up", 400, "invalid_parameter", "`asc` or `desc`"),
        ("/api/product?$sort=id:up", 400, "invalid_parameter", "`asc` or `desc`"),
        ("/api/product?$filter=title", 400, "type_mismatch", "prefix filter needs a value"),
        (
            "/api/product?$filter=stock&stock=1",
            400,
            "type_mismatch",
            "`stock` (integer) is not text",
        ),
        ("/api/product?$select=id,,title", 400, "bad_syntax", "position 4"),
        ("/api/product?$select=\"id", 400, "bad_syntax", "closing"),
        ("/api/product?$select=$all,zzz", 400, "bad_syntax", "position 5"),
        ("/api/product/1/title/$value?$select=zzz", 400, "invalid_parameter", "$select"),
        ("/api/product?title=50%", 400, "bad_encoding", "%25"),
        ("/api/product?title=%zz", 400, "bad_encoding", "hex"),
        ("/api/product?title=%ff", 400, "bad_encoding", "UTF-8"),
        ("/api/product?title=a%00", 400, "bad_encoding", "NUL"),
        ("/api/product/%00", 400, "bad_encoding", "NUL"),
        (&format!("/api/category?$expand={nine}"), 400, "too_deep", "8"),
        (&format!("/api/category?{nine}/name=x"), 400, "too_deep", "8"),
    ] {
        gateway.get(target).assert_problem(status, code, &[word]);
    }
    gateway.request("GET", "/api/product", &["Accept: image/png"]).assert_problem(
        406,
        "not_acceptable",
        &["json"],
    );
    assert_eq!(gateway.metric(r#"rowgate_pool_connections{state="idle"}"#), Some(0.0));
    gateway.get(&format!("/api/category?$expand={}", ["parent"; 8].join("/"))).ok();
}

#[test]
fn a_target_is_taken_up_to_its_limit_and_never_cut_short() {
    let gateway = Gateway::start(&SHOP);
    let of_length =
        |start: &str, length: usize| format!("{start}{}", "x".repeat(length - start.len()));
    let mut connection = gateway.connect();
    for start in ["/api/tag?name=", "http://localhost/api/tag?name="] {
        for length in [16_385, 70_000, 1_000_000] {
            connection.request("GET", &of_length(start, length), &[]).assert_problem(
                414,
                "target_too_long",
                &["16384"],
            );
        }
        assert_eq!(connection.request("GET", &of_length(start, 16_384), &[]).ok().text(), "[]");
    }
}

#[test]
fn a_foreign_or_malformed_host_is_refused() {
    let gateway = Gateway::start(&SHOP);
    gateway.request("GET", "/api", &["Host: rebound.example"]).assert_problem(
        403,
        "forbidden_host",
        &["public_url"],
    );
    for host in
        ["Host: localhost>; rel=x", "Host: a@localhost", "Host: localhost\r\nHost: localhost"]
    {
        gateway.request("GET", "/api", &[host]).assert_problem(400, "bad_host", &[]);
    }
    for host in ["Host: LOCALHOST:1", "Host: [::1]:80", "Host: app.localhost"] {
        gateway.request("GET", "/api", &[host]).ok();
    }
    let mut connection = gateway.connect();
    connection.send("GET /api HTTP/1.1\r\n\r\n");
    connection.read().assert_problem(400, "bad_host", &[]);
    let scrape = Connection::open(&gateway.admin_address).request(
        "GET",
        "/metrics",
        &["Host: rebound.example"],
    );
    scrape.assert_problem(403, "forbidden_host", &[]);

    let open = Gateway::with_settings(&SHOP, "auth.anonymous = true");
    let index = open.request("GET", "/api", &["Host: shop.example"]).ok().json();
    assert_eq!(index[0]["links"][0]["href"], "http://shop.example/api/best_seller");
}

#[test]
fn no_jumble_of_the_language_gives_a_server_error() {
    let word = prop::sample::select(vec![
        "id",
        "up",
        "node",
        "tags",
        "grid",
        "doc",
        "raw",
        "span",
        "cost",
        "wait",
        "l",
        "ls",
        "v",
        "f",
        "d",
        "zoned",
        "name",
        "flags",
        "$all",
        "$null",
        "desc",
        "1",
        "-1",
        "1e9",
        "2024-01-01",
        "P1D",
        "null",
        "low",
        "'",
        "\"",
        "\\",
        ",",
        "/",
        ":",
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        "=",
        ">",
        "<",
        "!",
        "%",
        "%00",
        "+",
        "é",
        "';+select+1;--",
        "$1",
        "\\u0000",
    ]);
    let text = prop::collection::vec(word, 0..5).prop_map(|words| words.concat()).boxed();
    let name = prop::sample::select(vec![
        "$sort", "$select", "$expand", "$filter", "$limit", "id", "tags", "grid", "doc", "raw",
        "span", "cost", "wait", "ls", "v", "f", "zoned", "name", "flags", "up/id",
    ]);
    let set = prop::sample::select(vec!["bag", "tally", "alarm", "node", "handle", "slot"]);
    let gateway = Gateway::start(&AWKWARD);
    let outcome = seeded_runner(2, 1_500).run(
        &(set, prop::option::weighted(0.1, text.clone()), name, text),
        |(set, key, name, value)| {
            let key = key.map_or(String::new(), |key| format!("/{key}"));
            let answer = gateway.get(&format!("/api/{set}{key}?{name}={value}"));
            prop_assert!([200, 400, 404].contains(&answer.status), "{}", answer.text());
            Ok(())
        },
    );
    outcome.unwrap();
    assert_eq!(
        gateway.get(&format!("/api/label?name={}", encode("x' or '1'='1"))).ok().text(),
        "[]"
    );
}
