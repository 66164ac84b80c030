//! Row-level security and rowgate's own callers, in `rowgate serve`.

use serde_json::json;

use super::{SECRET, SHOWN, assert_error, bearer, beside, library};
use crate::support::live::{EVENTS, LiveQuery};
use crate::support::{Database, Gateway};

/// A patron has the books of one author.
fn tenants() -> (Database, Gateway, String) {
    let database = library("alter table book enable row level security;
        create policy own on book to patron using (author_id = (current_setting('request.jwt.claims')::json ->> 'author')::int);
        insert into book (title, author_id) select g, 3 from generate_series(1, 500) g; analyze;");
    let gateway =
        beside(&database, &format!("auth.jwt = {{ secret = '{SECRET}', roles = ['patron'] }}"), "");
    (database, gateway, bearer(json!({"role": "patron", "author": 2})))
}

#[test]
fn no_read_shows_or_counts_the_rows_of_another_tenant() {
    let (_database, gateway, bo) = tenants();
    let get = |target: &str| gateway.request("GET", target, &[&bo]).ok().json();
    assert_eq!(get("/book?select=id"), json!([{"id": 3}]));
    assert_eq!(get("/book?select=count()"), json!([{"count": 1}]));
    assert_eq!(
        get("/author?select=id,book!writer!inner(id)"),
        json!([{"id": 2, "book": [{"id": 3}]}])
    );
    for target in [
        "/shelf?select=book!inner()",
        "/cover?select=book()&book=not.is.null",
        "/rpc/by_author?who=1",
        "/author?id=eq.1&select=dearest!inner(id)",
    ] {
        assert_eq!(get(target), json!([]), "{target}");
    }
    for mode in ["exact", "planned", "estimated"] {
        let answer = gateway.request(
            "HEAD",
            "/book?author_id=eq.3&limit=0",
            &[&bo, &format!("Prefer: count={mode}")],
        );
        assert_eq!(answer.header("content-range"), Some("*/0"), "{mode}");
    }
}

#[test]
fn no_write_reaches_the_rows_of_another_tenant() {
    let (database, gateway, bo) = tenants();
    let before = database.contents();
    assert_eq!(
        gateway.write("PATCH", "/book?id=neq.3", &[&bo, SHOWN], json!({"price": 0})).ok().json(),
        json!([])
    );
    assert_eq!(gateway.request("DELETE", "/book?id=neq.3", &[&bo, SHOWN]).ok().json(), json!([]));
    assert_error(
        gateway.write(
            "PUT",
            "/book?id=eq.1",
            &[&bo],
            json!({"id": 1, "title": "mine", "author_id": 2}),
        ),
        403,
        "42501",
    );
    assert_error(gateway.write("PATCH", "/book", &[&bo], json!({"author_id": 1})), 403, "42501");
    assert_eq!(database.contents(), before);
}

#[test]
fn apikey_counts_only_without_other_credentials() {
    let (_database, gateway, bo) = tenants();
    let key =
        bearer(json!({"role": "patron", "author": 1})).replace("Authorization: Bearer", "apikey:");
    let ids =
        |headers: &[&str]| gateway.request("GET", "/book?order=id", headers).ok().column("id");
    assert_eq!((ids(&[&key]), ids(&[&key, &bo])), (json!([1, 2]), json!([3])));
    assert_error(gateway.get("/book"), 401, "PGRST302");
    assert_error(
        gateway.request("GET", "/book", &[&bearer(json!({"role": "walk_in"}))]),
        403,
        "42501",
    );
    gateway.request("GET", "/api/book", &[&key]).expect(401);
}

#[test]
fn a_live_list_has_only_the_tenants_rows() {
    let (database, gateway, bo) = tenants();
    let mut stream = LiveQuery::open(&gateway.address, "/book?select=id,is_new", &[&bo]);
    assert_eq!(stream.expect("snapshot"), json!([{"id": 3, "is_new": null}]));
    database.execute("update book set is_new = true");
    assert_eq!(
        stream.expect("change"),
        json!({"upserted": [{"id": 3, "is_new": true}], "removed": [], "order": [3]})
    );
    assert_error(gateway.request("GET", "/book?select=id:title", &[&bo, EVENTS]), 400, "no_key");
}

#[test]
fn the_dialect_is_off_by_default_and_obeys_the_write_switch() {
    let database =
        library("create function empty() returns void language sql as 'delete from cover';");
    Gateway::start(&database).get("/rest/v1/book").assert_problem(404, "unknown_route", &[]);
    let (gateway, before) = (
        Gateway::with_settings(&database, "dialect.postgrest.enabled = true"),
        database.contents(),
    );
    assert_eq!(gateway.column("/rest/v1/cover", "colour"), json!(["red"]));
    for (method, target) in
        [("DELETE", "cover"), ("POST", "shelf"), ("PATCH", "shelf"), ("POST", "rpc/empty")]
    {
        gateway.write(method, &format!("/rest/v1/{target}"), &[], "{}").expect(405);
    }
    assert_eq!(database.contents(), before);
}
