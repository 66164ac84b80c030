//! Names, keys, operations, paging and the kinds of property.

use serde_json::json;

use super::{names, serve};
use crate::support::{Database, Gateway, spaced};

const SHOW: &str = "Prefer: return=representation";

#[test]
fn what_is_renamed_goes_by_its_new_name_alone() {
    let (database, gateway) = serve(
        "[set.book]
         name = 'titles'
         description = 'In print.'
         property.title = { name = 'heading', description = 'On the cover.' }
         association.author = { name = 'writer' }
         [set.author.association]
         book = { name = 'works' }",
    );
    assert_eq!(
        gateway.json("/api/titles?heading=Tides&$select=heading&$expand=writer($select=full_name)"),
        json!([{"heading": "Tides", "author_id": 2, "writer": {"full_name": "Inkwell"}}])
    );
    for association in ["works", "titles_by_writer"] {
        assert_eq!(gateway.column(&format!("/api/author/2/{association}"), "id"), json!([4]));
    }
    assert_eq!(gateway.column("/api/tag/2/titles", "id"), json!([4]));
    let metadata = gateway.json("/api/titles/metadata");
    assert_eq!(
        (&metadata["description"], &metadata["properties"][1]["description"]),
        (&json!("In print."), &json!("On the cover."))
    );
    assert_eq!(
        ["/api/book", "/api/titles?title=x", "/api/titles/1/author", "/api/author/1/book"]
            .map(|target| gateway.get(target).status),
        [404, 400, 404, 404]
    );

    let created = gateway
        .write("POST", "/api/titles", &[], json!({"heading": "Reeds", "writer": {"id": 2}}))
        .expect(204);
    assert!(created.header("location").unwrap().ends_with("/api/titles/5"));
    assert_eq!(
        database.column("select title || author_id from book where id = 5"),
        json!(["Reeds2"])
    );
    assert_eq!(
        gateway.write("POST", "/api/titles", &[], json!({})).expect(400).faults(),
        json!([[null, "heading", "missing_value"]])
    );
}

#[test]
fn a_naming_rule_respells_all_but_chosen_names_and_never_merges_two() {
    let (database, gateway) =
        serve("catalog.naming = 'camelCase'\nset.book.property.is_draft.name = 'in_work'");
    database.execute(
        r#"create table clash (a_b int, "aB" int); insert into clash values (1, 2);
           create function book_count(min_price int) returns table (how_many bigint) stable
           language sql as 'select count(*) from book where price >= min_price'"#,
    );
    gateway.post_reload().ok();
    assert_eq!(
        gateway.column("/api", "name"),
        json!(["auditLog", "author", "book", "bookTag", "clash", "shelf", "tag"])
    );
    assert_eq!(
        names(&gateway, "book", "properties"),
        json!(["id", "title", "authorId", "price", "in_work", "shelfCode"])
    );
    assert_eq!(gateway.column("/api/book/1/tagViaBookTag", "label"), json!(["plants"]));
    assert_eq!(gateway.column("/api/book?author/fullName=Inkwell", "id"), json!([4]));
    assert_eq!(gateway.json("/api/clash"), json!([{"a_b": 1, "aB": 2}]));
    assert_eq!(gateway.json("/api/$functions/bookCount?minPrice=18"), json!([{"howMany": 2}]));
}

#[test]
fn a_declared_key_addresses_entities_and_a_write_by_it_never_hits_two() {
    let database = Database::new(
        "create table tick (code text, n int); insert into tick values ('a', 1), ('b', 2), ('b', 3)",
    );
    let gateway = Gateway::defined(&database, "set.tick.key = ['code']");
    assert!(gateway.log().contains("has no unique index"));
    assert_eq!(gateway.json("/api/tick/a"), json!({"code": "a", "n": 1}));
    gateway.write("PATCH", "/api/tick/a", &[], json!({"n": 9})).expect(204);
    gateway.write("PATCH", "/api/tick/b", &[], json!({"n": 9})).assert_problem(
        409,
        "duplicate",
        &["Several"],
    );
    gateway.delete("/api/tick/b").assert_problem(409, "duplicate", &["Several"]);
    assert_eq!(database.column("select n from tick order by n"), json!([2, 3, 9]));
}

#[test]
fn an_operation_that_is_not_allowed_is_refused_by_every_way_in() {
    let (database, gateway) = serve(
        "set.author.operations = ['read']\nset.audit_log.operations = ['read']\nset.book_tag.operations = ['read']",
    );
    let before = database.contents();
    let refused = gateway.write("POST", "/api/author", &[], json!({"full_name": "x"})).expect(405);
    assert_eq!(refused.header("allow"), Some("GET, HEAD"));
    assert_eq!(gateway.json("/api/author/metadata")["operations"], json!(["read"]));
    for (method, target, body, status) in [
        ("PATCH", "author/1", json!({"full_name": "x"}), 405),
        ("DELETE", "author?id=1", json!({}), 405),
        ("POST", "book", json!({"title": "x", "author": {"full_name": "x"}}), 403),
        ("POST", "book/1/author", json!({"full_name": "x"}), 403),
        ("PATCH", "book/1", json!({"author": {"id": 1, "full_name": "x"}}), 403),
        ("POST", "book/1/audit_log", json!({"id": 1}), 403),
        ("DELETE", "book/4/audit_log/1", json!({}), 403),
        ("POST", "book/1/tag", json!({"id": 2}), 403),
        ("DELETE", "book/1/tag/1", json!({}), 403),
        ("DELETE", "book/4?$cascade=true", json!({}), 409),
        (
            "POST",
            "$batch",
            json!({"requests": [{"id": "a", "method": "DELETE", "url": "author/1"}]}),
            405,
        ),
    ] {
        gateway.write(method, &format!("/api/{target}"), &[], body).expect(status);
    }
    gateway
        .write("PUT", "/api/book/1", &[], gateway.json("/api/book/1?$expand=author,tag"))
        .expect(204);
    assert_eq!(database.contents(), before);
}

#[test]
fn a_set_that_takes_only_creates_gives_nothing_back() {
    let (database, gateway) = serve("set.author.operations = ['create']");
    let created =
        gateway.write("POST", "/api/author", &[SHOW], json!({"full_name": "Nib"})).expect(204);
    assert_eq!((created.text(), database.json("select count(*) from author")), ("", json!(3)));
    for (target, status) in [
        ("author", 405),
        ("author/1", 405),
        ("author/count", 405),
        ("author/1/book", 405),
        ("author/1/full_name/$value", 405),
        ("book/1/author", 404),
        ("book?author/id=1", 400),
    ] {
        gateway.get(&format!("/api/{target}")).expect(status);
    }
    gateway.post("/api/author/$query", &[], "id=1").expect(405);
    gateway
        .write("POST", "/api/author?$upsert", &[], json!({"id": 1, "full_name": "x"}))
        .expect(403);
}

#[test]
fn the_default_sort_and_the_page_limits_hold_until_a_request_narrows_them() {
    let (database, gateway) =
        serve("[set.book]\nsort = ['price:desc']\ndefault_limit = 2\nmax_limit = 3");
    let by_price = database.column("select id from book order by price desc");
    assert_eq!(gateway.column("/api/book", "id"), json!([2, 4]));
    assert_eq!(
        (gateway.walk("/api/book", "id"), gateway.walk("/api/book?$after=", "id")),
        (by_price.clone(), by_price)
    );
    assert_eq!(gateway.column("/api/book?$limit=100&$sort=id", "id"), json!([1, 2, 3]));
    assert_eq!(gateway.column("/api/author/1/book", "id"), json!([2, 1]));
    assert_eq!(
        gateway.json("/api/author/1?$expand=book($select=id)")["book"],
        json!([{"id": 2}, {"id": 1}, {"id": 3}])
    );
}

#[test]
fn a_read_only_property_can_be_sent_back_but_not_set() {
    let (database, gateway) =
        serve("[set.book.property]\nprice.read_only = true\nauthor_id.read_only = true");
    let before = database.contents();
    for (method, target, body) in [
        ("POST", "book", json!({"title": "x", "price": 1})),
        ("POST", "book?$upsert", json!({"id": 9, "title": "x", "price": 1})),
        ("PATCH", "book/1", json!({"price": 1})),
        ("PATCH", "book?id=1", json!({"price": 1})),
        ("PATCH", "book/1", json!({"author": {"id": 2}})),
        ("POST", "author/2/book", json!({"title": "x"})),
        ("DELETE", "book/1/author", json!({})),
    ] {
        gateway.write(method, &format!("/api/{target}"), &[], body).assert_problem(
            400,
            "unwritable_property",
            &["read-only"],
        );
    }
    gateway.write("PUT", "/api/book/1", &[], gateway.json("/api/book/1")).expect(204);
    assert_eq!(database.contents(), before);
}

#[test]
fn a_write_only_property_is_stored_and_never_read() {
    let (database, gateway) =
        serve("set.author.property.pass_word = { write_only = true, name = 'secret' }");
    let created = gateway
        .write("POST", "/api/author", &[SHOW], json!({"full_name": "Nib", "secret": "one"}))
        .expect(201);
    assert_eq!(created.json(), json!({"id": 3, "full_name": "Nib", "born": null}));
    gateway.write("PATCH", "/api/author/2", &[], json!({"secret": "two"})).expect(204);
    gateway.write("PUT", "/api/author/1", &[], gateway.json("/api/author/1")).expect(204);
    gateway
        .write("POST", "/api/author", &["Content-Type: text/csv"], "full_name,secret\nPen,three\n")
        .ok();
    assert_eq!(
        database.column("select pass_word from author order by id"),
        json!(["swordfish", "two", "one", "three"])
    );
    for query in [
        "$select=secret",
        "$sort=secret",
        "secret=two",
        "$filter=secret eq 'two'",
        "$apply=groupby((secret))",
    ] {
        gateway.get(&spaced(&format!("/api/author?{query}"))).expect(400);
    }
    gateway
        .write(
            "POST",
            "/api/author?$upsert=secret",
            &[],
            json!({"secret": "two", "full_name": "x"}),
        )
        .expect(400);
    assert_eq!(gateway.json("/api/author?$search=swordfish"), json!([]));
    assert_eq!(gateway.json("/api/author/metadata")["properties"][3]["write_only"], true);
}

#[test]
fn a_computed_property_is_read_as_a_column_is_and_ignored_in_a_write() {
    let (database, gateway) = serve(
        r#"[set.book.property]
           gross = { sql = "round(price * 1.2, 1) -- with tax" }
           tags = { sql = "(select count(*) from book_tag t where t.book_id = book.id)" }"#,
    );
    let gross =
        |rest: &str| database.column(&format!("select round(price * 1.2, 1) from book {rest}"));
    assert_eq!(
        gateway.column("/api/book?gross=>15&$sort=gross:desc", "gross"),
        gross("where price > 12.5 order by 1 desc")
    );
    assert_eq!(
        gateway.walk("/api/book?$sort=gross&$limit=1&$after=", "gross"),
        gross("order by 1")
    );
    assert_eq!(gateway.walk("/api/book?$limit=1&$expand=author", "gross"), gross("order by id"));
    assert_eq!(
        gateway.json("/api/author/2?$expand=book($select=gross,tags)")["book"],
        json!([{"gross": 21.6, "tags": 1}])
    );
    assert_eq!(
        gateway.column(&spaced("/api/author?$filter=book/any(b: b/gross gt 30)"), "id"),
        json!([1])
    );
    assert_eq!(
        gateway.json(&spaced("/api/book?$apply=aggregate(gross with sum as all)")),
        json!([{"all": 80.4}])
    );

    let changed = gateway
        .write(
            "PATCH",
            "/api/book?gross=>30&$select=gross,tags",
            &[SHOW],
            json!({"price": 40, "gross": 1}),
        )
        .ok();
    assert_eq!(changed.json(), json!([{"gross": 48.0, "tags": 1}]));
    let created = gateway.write(
        "POST",
        "/api/book?$select=gross,tags",
        &[SHOW],
        json!({"title": "x", "gross": 1, "tag": [1, 2]}),
    );
    assert_eq!(created.expect(201).json(), json!({"gross": 12.0, "tags": 2}));
    assert_eq!(
        gateway.write("DELETE", "/api/book?tags=2&$select=gross", &[SHOW], "").ok().json(),
        json!([{"gross": 12.0}])
    );
}

#[test]
fn a_computed_property_of_any_type_reads_the_same_at_any_depth() {
    let database = Database::new(
        "create domain score as int; create type mood as enum ('ok'); create domain temper as mood;
         create table t (id int primary key, up_id int references t); insert into t values (1, 1);
         create function label(t) returns text language sql return 'row ' || $1.id",
    );
    let gateway = Gateway::defined(
        &database,
        r#"[set.t.property]
           a.sql = "id::score"
           b.sql = "'ok'::temper"
           c.sql = "'text'"
           d.sql = "array[point(1, 2)]"
           e.sql = "label(t)""#,
    );
    let row =
        json!({"id": 1, "up_id": 1, "a": 1, "b": "ok", "c": "text", "d": ["(1,2)"], "e": "row 1"});
    assert_eq!(gateway.json("/api/t/1?b=ok&$expand=up")["up"], row);
    assert_eq!(gateway.write("PATCH", "/api/t/1", &[SHOW], json!({"up_id": 1})).ok().json(), row);
}

#[test]
fn a_read_only_value_is_unchanged_however_a_client_respells_it() {
    let database = Database::new(
        r#"create table t (id int primary key, n numeric(6, 2), doc jsonb); insert into t values (1, 1.5, '{"a": 1.0, "b": 2}')"#,
    );
    let gateway =
        Gateway::defined(&database, "[set.t.property]\nn.read_only = true\ndoc.read_only = true");
    gateway.write("PATCH", "/api/t/1", &[], r#"{"n": 1.5, "doc": {"b": 2, "a": 1}}"#).expect(204);
    gateway.write("PATCH", "/api/t/1", &[], r#"{"doc": {"b": 2, "a": 2}}"#).expect(400);
}

#[test]
fn a_view_is_no_way_round_the_operations_and_read_only_properties_of_its_table() {
    let database = Database::new(&format!(
        "{} create view offer as select id, price as cost from book",
        super::LIBRARY
    ));
    let gateway = Gateway::defined(
        &database,
        "[set.book]\noperations = ['read', 'update']\nproperty.price.read_only = true\nfilter = 'id > 0'",
    );
    gateway.write("PATCH", "/api/offer/1", &[], json!({"cost": 1})).assert_problem(
        400,
        "unwritable_property",
        &[],
    );
    gateway.delete("/api/offer/1").expect(405);
    assert!(gateway.log().contains("the view `offer` is not bound by its table's `filter`"));
}
