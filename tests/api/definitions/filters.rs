//! A set's fixed row filter.

use serde_json::json;

use super::serve;
use crate::support::{parse, spaced};

const NO_DRAFTS: &str = "set.book.filter = 'not is_draft or book.price < 0'";

#[test]
fn no_read_reaches_a_row_outside_it() {
    let (database, gateway) = serve(NO_DRAFTS);
    database.execute("insert into audit_log (book_id) values (3); create function books() returns setof book stable language sql as 'table book'");
    gateway.post_reload().ok();
    let list = gateway.get("/api/book?$limit=1");
    assert_eq!((list.count(), gateway.json("/api/book/count")), (Some(3), json!({"count": 3})));
    for target in ["book", "book?$limit=2&$after=", "$functions/books"] {
        assert_eq!(gateway.walk(&format!("/api/{target}"), "id"), json!([1, 2, 4]));
    }
    for target in ["author/1/book", "tag/1/book"] {
        assert_eq!(gateway.column(&format!("/api/{target}"), "id"), json!([1, 2]));
    }
    for target in
        ["book/3", "book/3/author", "book/3/tag", "book/3/title/$value", "audit_log/2/book"]
    {
        gateway.get(&format!("/api/{target}")).expect(404);
    }
    for target in [
        "book?$search=unfinished",
        "audit_log?book/title=Unfinished",
        "author?$filter=book/any(b: b/is_draft)",
        "author?$filter=book/$count eq 3",
    ] {
        assert_eq!(gateway.json(&spaced(&format!("/api/{target}"))), json!([]), "{target}");
    }
    assert_eq!(gateway.json("/api/audit_log/2?$expand=book")["book"], json!(null));
    assert_eq!(
        gateway.json(&spaced("/api/book?$apply=aggregate(price with min as least)")),
        parse(r#"[{"least": 12.00}]"#)
    );
}

#[test]
fn no_error_tells_of_a_row_outside_it() {
    // The planner would try the cheaper condition first.
    let (database, gateway) = serve(NO_DRAFTS);
    database.execute("create function is_out(bool) returns bool stable cost 10000 language plpgsql as 'begin return not $1; end'");
    gateway.save("schemas/api.toml", "set.book.filter = 'is_out(is_draft)'");
    gateway.post_reload().ok();
    let probe = |price: u32| format!("1 div (price sub {price}) gt 99");
    for (price, status) in [(7, 200), (12, 400)] {
        let [own, of_book] = [probe(price), probe(price).replace("price", "b/price")];
        gateway.get(&spaced(&format!("/api/book?$filter={own}"))).expect(status);
        gateway.get(&spaced(&format!("/api/author?$expand=book($filter={own})"))).expect(status);
        gateway.get(&spaced(&format!("/api/author?$filter=book/any(b: {of_book})"))).expect(status);
        gateway.delete(&spaced(&format!("/api/book?$filter={own}"))).expect(status);
        gateway
            .delete(&spaced(&format!("/api/author?$filter=book/any(b: {of_book})")))
            .expect(status);
    }
}

#[test]
fn no_write_reaches_a_row_outside_it_or_leaves_one_there() {
    let (database, gateway) = serve(NO_DRAFTS);
    let before = database.contents();
    for (method, target, body, status) in [
        ("PATCH", "book/3", json!({"title": "x"}), 404),
        ("PATCH", "book", json!([{"id": 3, "title": "x"}]), 404),
        ("DELETE", "book/3?$cascade=true", json!({}), 404),
        ("DELETE", "book/3/tag/1", json!({}), 404),
        ("DELETE", "author/1/book/3", json!({}), 404),
        ("POST", "book/3/tag", json!({"id": 2}), 404),
        ("POST", "tag/2/book", json!({"id": 3}), 409),
        ("POST", "book?$upsert", json!({"id": 3, "title": "x"}), 409),
        ("DELETE", "author/1?$cascade=true", json!({}), 409),
        ("POST", "book", json!([{"title": "x"}, {"title": "y", "is_draft": true}]), 400),
        ("POST", "author/1/book", json!({"title": "x", "is_draft": true}), 400),
        ("PATCH", "book/1", json!({"is_draft": true}), 400),
        ("PATCH", "book?id=1", json!({"is_draft": true}), 400),
    ] {
        gateway.write(method, &format!("/api/{target}"), &[], body).expect(status);
    }
    assert_eq!(database.contents(), before);
    assert_eq!(
        gateway.write("PATCH", "/api/book?author_id=1", &[], json!({"price": 1})).ok().json(),
        json!({"count": 2})
    );
    assert_eq!(gateway.delete("/api/book?author_id=1").ok().json(), json!({"count": 2}));
    assert_eq!(database.column("select price from book order by id"), parse("[7.00, 18.00]"));
}
