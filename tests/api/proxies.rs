//! What the gateway takes from proxies.

use serde_json::{Value, json};

use crate::SHOP;
use crate::support::{Gateway, assert_refused, eventually, rowgate};

const TRUSTING: &str =
    "auth.anonymous = true\nserver.trusted_proxies = ['127.0.0.1', '10.0.0.0/8', 'fd00::/8']\n";

/// What its links start with, and whom it logs.
fn seen(gateway: &Gateway, headers: &[&str]) -> (String, Value) {
    let answer =
        gateway.request("GET", "/api/tag?$limit=1", &[headers, &["Host: inner:81"]].concat()).ok();
    let logged = || {
        gateway
            .events("request")
            .into_iter()
            .find(|it| it["request_id"].as_str() == answer.header("x-request-id"))
    };
    eventually("it is logged", || logged().is_some());
    (
        answer.link("next").unwrap().split_once("/api/tag").unwrap().0.to_owned(),
        logged().unwrap()["client"].clone(),
    )
}

#[test]
fn only_what_trusted_proxies_have_added_counts() {
    let gateway = Gateway::with_settings(&SHOP, TRUSTING);
    let stranger = Gateway::with_settings(
        &SHOP,
        "auth.anonymous = true\nserver.trusted_proxies = ['10.0.0.0/8']",
    );
    let fixed = Gateway::with_settings(
        &SHOP,
        &format!("{TRUSTING}server.public_url = 'https://example.org/data/'"),
    );
    for (headers, origin, client) in [
        (&[][..], "http://inner:81", "127.0.0.1"),
        (
            &[
                "X-Forwarded-Proto: HTTPS",
                "X-Forwarded-Host: a.example",
                "X-Forwarded-Prefix: /v1/data/",
            ],
            "https://a.example/v1/data",
            "127.0.0.1",
        ),
        (
            &["X-Forwarded-Prefix: /", "X-Forwarded-For: 192.0.2.9:5000"],
            "http://inner:81",
            "192.0.2.9",
        ),
        (
            &["X-Forwarded-For: 192.0.2.1, 192.0.2.9", "X-Forwarded-Host: b.example, a.example"],
            "http://a.example",
            "192.0.2.9",
        ),
        (
            &[
                "X-Forwarded-For: é, 192.0.2.9",
                "X-Forwarded-For: 10.1.1.1",
                "X-Forwarded-Proto: https, http",
            ],
            "https://inner:81",
            "192.0.2.9",
        ),
        (&["X-Forwarded-For: 192.0.2.1, unknown, ::ffff:10.1.1.1"], "http://inner:81", "10.1.1.1"),
        (
            &["Forwarded: for=192.0.2.9;proto=https;by=10.0.0.1;Host=\"a.example:8443\""],
            "https://a.example:8443",
            "192.0.2.9",
        ),
        (
            &[
                "Forwarded: for=\"[2001:db8::17]:4711\";host=a.example, for=\"[fd00::1]\";host=b.example",
            ],
            "http://a.example",
            "2001:db8::17",
        ),
        (
            &["Forwarded: host=b.example;for=\"192.0.2.1, for=192.0.2.9"],
            "http://inner:81",
            "192.0.2.9",
        ),
        (&["Forwarded: for=_hidden;proto=https"], "https://inner:81", "127.0.0.1"),
        (
            &["Forwarded: for=192.0.2.1", "X-Forwarded-For: 192.0.2.9"],
            "http://inner:81",
            "127.0.0.1",
        ),
    ] {
        assert_eq!(seen(&gateway, headers), (origin.into(), json!(client)), "{headers:?}");
        assert_eq!(
            seen(&stranger, headers),
            ("http://inner:81".into(), json!("127.0.0.1")),
            "{headers:?}"
        );
        assert_eq!(
            seen(&fixed, headers),
            ("https://example.org/data".into(), json!(client)),
            "{headers:?}"
        );
    }
}

#[test]
fn what_cannot_be_part_of_a_url_is_refused() {
    let gateway = Gateway::with_settings(&SHOP, TRUSTING);
    for (header, word) in [
        ("X-Forwarded-Host: a.example/>; rel=x", "host"),
        ("Forwarded: host=\"me@a.example\"", "host"),
        ("X-Forwarded-Proto: javascript", "protocol"),
        ("X-Forwarded-Prefix: /a/../b", "prefix"),
        ("X-Forwarded-Prefix: /a?b", "prefix"),
    ] {
        gateway.request("GET", "/api", &[header]).assert_problem(400, "bad_host", &[word]);
    }
    assert_refused(
        rowgate().args(["serve", &SHOP.url()]),
        "server.trusted_proxies = ['10.0.0/8']",
        &["line 1", "networks"],
    );
}

#[test]
fn a_page_cannot_pass_the_host_check_by_a_forwarded_name() {
    let gateway = Gateway::with_settings(&SHOP, "server.trusted_proxies = ['127.0.0.1']");
    for headers in [
        ["Host: a.example", "X-Forwarded-Host: localhost"],
        ["Host: localhost", "X-Forwarded-Host: a.example"],
    ] {
        gateway.request("GET", "/api", &headers).assert_problem(403, "forbidden_host", &[]);
    }
}

#[test]
fn each_client_of_a_proxy_has_its_own_rate_limit() {
    let gateway =
        Gateway::with_settings(&SHOP, &format!("{TRUSTING}limits.requests_per_minute = 1"));
    let status = |chain: &str| {
        gateway.request("GET", "/api", &[&format!("X-Forwarded-For: {chain}")]).status
    };
    assert_eq!(["192.0.2.1", "192.0.2.2", "192.0.2.3, 192.0.2.1"].map(status), [200, 200, 429]);
}
