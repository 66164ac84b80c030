//! How the explorer is served. `tests/clients` uses it in a browser.

use crate::SHOP;
use crate::support::Gateway;

#[test]
fn it_has_a_strict_policy_and_can_be_switched_off() {
    let gateway = Gateway::start(&SHOP);
    let page = gateway.get("/").ok();
    let policy = page.header("content-security-policy").unwrap();
    assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{policy}");
    let tag = format!("If-None-Match: {}", page.header("etag").unwrap());
    gateway.request("GET", "/", &[&tag]).expect(304);
    gateway.get("/$explorer/app.js").ok();
    gateway.get("/$explorer/../mod.rs").expect(404);

    gateway.save("gateway.toml", "explorer.enabled = false");
    gateway.post_reload().ok();
    for target in ["/", "/$explorer/app.js"] {
        gateway.get(target).assert_problem(404, "unknown_route", &["/api"]);
    }
}

#[test]
fn its_urls_start_at_the_public_prefix() {
    let gateway = Gateway::with_settings(&SHOP, "server.public_url = 'https://example.org/shop'");
    assert!(
        gateway
            .request("GET", "/", &["Host: example.org"])
            .ok()
            .text()
            .contains(r#"<base href="/shop/">"#)
    );
    assert_eq!(gateway.json("/openapi.json")["servers"][0]["url"], "https://example.org/shop");
}
