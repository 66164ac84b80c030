//! What the definitions hide stays hidden in this dialect.

use serde_json::json;

use super::{SHOWN, assert_error, assert_rows, beside, library};
use crate::file_store::{migrate, upload_id};
use crate::support::live::LiveQuery;

const HIDDEN: &str = "
    alter table book add column zq_cost int not null default 7777 check (zq_cost > price);
    create table zq_vault (book_id int references book, zq_code text); insert into zq_vault values (2, 'zq');
    create function zq_open() returns int stable return 7777;
    create function as_owner() returns int security definer stable return 7777;";
const HIDING: &str = "
    set.zq_vault.hidden = true
    set.book.property.zq_cost.hidden = true
    function.zq_open.hidden = true";

#[test]
fn no_answer_and_no_error_has_a_hidden_name_or_value() {
    let database = library(HIDDEN);
    let gateway = beside(&database, "", HIDING);
    let csv = "Accept: text/csv";
    for (method, target, header, body, status) in [
        ("GET", "/", SHOWN, "", 200),
        ("GET", "/book", csv, "", 200),
        ("GET", "/shelf?select=*,book(*),...placement(book(*))", SHOWN, "", 200),
        ("GET", "/rpc/by_author?who=1", SHOWN, "", 200),
        ("GET", "/author?select=dearest(*)", SHOWN, "", 200),
        ("PATCH", "/book?id=eq.1", SHOWN, r#"{"price": 1}"#, 200),
        ("PATCH", "/book?id=eq.1", SHOWN, r#"{"price": 9000}"#, 400),
        ("POST", "/book", SHOWN, r#"{"title": null}"#, 400),
        ("DELETE", "/book?id=eq.2", SHOWN, "", 409),
        ("GET", "/book?select=book", SHOWN, "", 400),
        ("GET", "/book?select=q_cost", SHOWN, "", 400),
        ("GET", "/book?select=q_vault(*)", SHOWN, "", 400),
        ("GET", "/q_vault", SHOWN, "", 404),
        ("GET", "/rpc/q_open", SHOWN, "", 404),
        ("GET", "/rpc/as_owner", SHOWN, "", 404),
    ] {
        let answer = gateway.write(method, target, &[header], body).expect(status);
        assert!(
            !answer.text().contains("zq") && !answer.text().contains("7777"),
            "{method} {target}: {}",
            answer.text()
        );
    }
}

#[test]
fn a_hidden_name_is_answered_as_one_that_does_not_exist() {
    let database = library(HIDDEN);
    let (gateway, before) = (beside(&database, "", HIDING), database.contents());
    for (method, target, body) in [
        ("GET", "/zq_vault", ""),
        ("GET", "/rpc/zq_open", ""),
        ("GET", "/book?select=zq_cost", ""),
        ("GET", "/book?select=zq_cost.sum()", ""),
        ("GET", "/book?select=id::zq_vault", ""),
        ("GET", "/book?order=zq_cost", ""),
        ("GET", "/book?select=zq_vault(*)", ""),
        ("GET", "/cover?select=book(id)&order=book(zq_cost)", ""),
        ("GET", "/rpc/by_author?who=1&zq_cost=gt.1", ""),
        ("DELETE", "/book?or=(zq_cost.gt.1)", ""),
        ("PATCH", "/book", r#"{"zq_cost": 8000}"#),
        ("POST", "/book?columns=title,zq_cost", r#"{"title": "x"}"#),
        ("POST", "/book?on_conflict=zq_cost", r#"{"title": "x"}"#),
    ] {
        let ask = |start: &str| {
            let answer = gateway.write(
                method,
                &target.replace("zq_", start),
                &["Prefer: resolution=merge-duplicates"],
                body.replace("zq_", start),
            );
            (answer.status, answer.text().replace(start, ""))
        };
        assert_eq!(ask("zq_"), ask("yq_"), "{target}");
        assert!((400..500).contains(&ask("zq_").0), "{target}");
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn names_filters_soft_deletes_and_closed_operations_hold() {
    let database = library("alter table book add column gone_at timestamptz;");
    let gateway = beside(&database, "", "
        set.shelf.operations = ['read']
        [set.book]
        name = 'works'
        filter = 'id <> 2'
        soft_delete = 'gone_at'
        property = { title.name = 'label', price.read_only = true, twice.sql = 'price * 2', facts.write_only = true }");
    gateway.delete("/works?id=in.(2,4)").expect(204);
    assert_eq!(database.column("select id from book where gone_at is not null"), json!([4]));
    assert_rows(
        &gateway,
        &database,
        &[
            (
                "/works?select=label,twice&order=id",
                "select title as label, price * 2 as twice from book where id in (1, 3) order by id",
            ),
            ("/shelf?select=id,works!inner()", "select 1 as id"),
        ],
    );
    let before = database.contents();
    assert_error(gateway.get("/works?facts=is.null"), 400, "42703");
    gateway.write("PATCH", "/works", &[], json!({"price": 1})).expect(400);
    gateway.write("PUT", "/works?id=eq.2", &[], json!({"id": 2, "label": "taken"})).expect(400);
    gateway
        .write(
            "POST",
            "/works",
            &["Prefer: resolution=merge-duplicates"],
            json!({"id": 4, "label": "back"}),
        )
        .expect(409);
    gateway.delete("/shelf?id=eq.3").expect(403);
    gateway
        .write("PATCH", "/works?id=eq.1", &[], json!({"label": "Fat cats", "twice": 1}))
        .expect(204);
    assert_eq!(database.contents(), before);
}

#[test]
fn a_live_list_has_the_rows_of_the_plain_list() {
    let database = library("");
    let gateway = beside(&database, "", "[set.book]\nsort = ['title:desc']");
    assert_eq!(
        LiveQuery::open(&gateway.address, "/book?select=id&limit=2", &[]).expect("snapshot"),
        database
            .json("select json_agg(it) from (select id from book order by title desc limit 2) it")
    );
    let grouped = "/book?select=is_new,...author!writer(mentor_id.sum())&order=is_new";
    assert_eq!(
        LiveQuery::open(&gateway.address, grouped, &[]).expect("snapshot"),
        gateway.json(grouped)
    );
}

#[test]
fn a_write_links_only_a_valid_upload() {
    let database = library("alter table shelf add scan uuid");
    migrate(&database.url(), &[]).unwrap();
    let gateway = beside(&database, "", "set.shelf.property.scan.file = true");
    let id = upload_id(gateway.post("/v1/shelf/upload/scan", &[], "bytes"));
    let unknown = "00000000-0000-4000-8000-000000000000";
    let rows = json!([{"id": 8, "scan": id}, {"id": 9, "scan": unknown}]);
    assert!(gateway.write("POST", "/shelf", &[], rows).expect(400).text().contains(unknown));
    gateway.write("POST", "/shelf", &[], json!({"id": 8, "scan": id})).expect(201);
    assert_eq!(gateway.get("/api/shelf/8/scan/$file").ok().text(), "bytes");
}
