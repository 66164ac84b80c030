//! What a page on another site can do with a browser.

use serde_json::json;

use super::{Caller, TENANTS, serve, with_secret};
use crate::SHOP;
use crate::support::{Database, Gateway, assert_refused, rowgate};

const LISTED: &str = "server.cors_origins = ['https://App.example.org:443/']\n";
const APP: &str = "Origin: https://app.example.org";
const ASKING: &str = "Access-Control-Request-Method: PATCH";
const ALLOWED: &str = "access-control-allow-origin";

#[test]
fn a_listed_origin_gets_its_preflight_with_no_credentials_and_can_read_every_answer() {
    let gateway = serve(&TENANTS, &with_secret(LISTED));
    let preflight = gateway
        .request(
            "OPTIONS",
            "/api/anything",
            &[APP, ASKING, "Access-Control-Request-Headers: authorization,if-match"],
        )
        .expect(204);
    assert_eq!(preflight.header(ALLOWED), Some("https://app.example.org"));
    assert_eq!(preflight.header("access-control-allow-headers"), Some("authorization,if-match"));
    assert!(preflight.header("access-control-allow-methods").unwrap().contains("PATCH"));

    for (credentials, status) in
        [(&*Caller::new("clerk", "acme").header, 200), ("Accept: */*", 401)]
    {
        let response = gateway.request("GET", "/api/task", &[APP, credentials]).expect(status);
        assert_eq!(response.header(ALLOWED), Some("https://app.example.org"));
        let exposed: Vec<&str> =
            response.header("access-control-expose-headers").unwrap().split(", ").collect();
        assert!(
            ["X-dservice-list-count", "Link", "Location", "ETag"]
                .iter()
                .all(|name| exposed.contains(name))
        );
        assert!(response.headers.contains(&("vary".into(), "origin".into())));
    }
}

#[test]
fn any_other_origin_can_neither_read_nor_write() {
    let database = Database::new("create table note (body text)");
    for settings in ["", LISTED] {
        let gateway =
            Gateway::with_settings(&database, &format!("write.enabled = true\n{settings}"));
        for origin in [
            "null",
            "http://app.example.org",
            "https://app.example.org.evil.example",
            "https://app.example.org:8443",
            "http://127.0.0.1:1",
        ] {
            let origin = format!("Origin: {origin}");
            assert_eq!(gateway.request("GET", "/api/note", &[&origin]).ok().header(ALLOWED), None);
            gateway.request("OPTIONS", "/api/note", &[&origin, ASKING]).assert_problem(
                403,
                "forbidden_origin",
                &["cors_origins"],
            );
            for site in ["Accept: */*", "Sec-Fetch-Site: same-site"] {
                gateway.write("POST", "/api/note", &[&origin, site], "{}").assert_problem(
                    403,
                    "forbidden_origin",
                    &[],
                );
            }
        }
    }
    assert_eq!(database.rows("note"), json!([]));
}

#[test]
fn the_gateways_own_pages_can_write_also_behind_a_proxy() {
    let database = Database::new("create table note (body text)");
    let gateway = Gateway::with_settings(
        &database,
        "write.enabled = true\nserver.public_url = 'https://example.org/data'",
    );
    let own = format!("Origin: http://{}", gateway.address);
    for headers in
        [&[&*own][..], &["Origin: https://example.org"], &[APP, "Sec-Fetch-Site: same-origin"]]
    {
        gateway.write("POST", "/api/note", headers, "{}").expect(204);
    }
}

#[test]
fn a_star_lets_any_page_read_but_not_with_the_browsers_own_credentials() {
    let response = Gateway::with_settings(&SHOP, "server.cors_origins = ['*']").request(
        "GET",
        "/api/tag",
        &[APP],
    );
    assert_eq!(
        (response.header(ALLOWED), response.header("access-control-allow-credentials")),
        (Some("*"), None)
    );
    for origin in ["example.org", "https://*.example.org", "https://example.org/app", "null"] {
        assert_refused(
            rowgate().arg("serve"),
            format!("server.cors_origins = ['{origin}']"),
            &["cors_origins"],
        );
    }
}

#[test]
fn with_credentials_the_gateway_answers_to_any_name() {
    let gateway = serve(&TENANTS, &with_secret(""));
    let headers = [&*Caller::new("clerk", "acme").header, "Host: api.example.org"];
    assert!(
        gateway
            .request("GET", "/api/plan?$limit=1", &headers)
            .ok()
            .link("next")
            .unwrap()
            .starts_with("http://api.example.org/")
    );
    serve(&TENANTS, "auth.anonymous_role = 'visitor'")
        .request("GET", "/api", &headers[1..])
        .assert_problem(403, "forbidden_host", &[]);
}
