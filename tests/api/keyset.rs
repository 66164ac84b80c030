//! Paging by `$after`.

use serde_json::json;

use crate::SHOP;
use crate::awkward::AWKWARD;
use crate::expressions::TYPED;
use crate::support::{Database, Gateway, encode};

#[test]
fn nulls_and_ties_are_walked_once_in_either_direction() {
    let gateway = Gateway::start(&AWKWARD);
    for direction in ["asc", "desc"] {
        let expected = AWKWARD.column(&format!("select id from task order by due {direction}, id"));
        assert_eq!(
            gateway.walk(&format!("/api/task?$sort=due:{direction}&$limit=2&$after="), "id"),
            expected
        );
    }
    let names = AWKWARD.column("select name from label order by name");
    assert_eq!(gateway.walk("/api/label?$limit=1&$after=", "name"), names);
}

#[test]
fn every_type_with_an_order_marks_a_position() {
    let gateway = Gateway::start(&TYPED);
    for name in gateway
        .json("/api/typed/1")
        .as_object()
        .unwrap()
        .keys()
        .filter(|name| !["spot", "pairs", "nums", "moods", "home"].contains(&name.as_str()))
    {
        for direction in ["asc", "desc"] {
            let cast = match name.as_str() {
                "loose" => "::jsonb",
                _ => "",
            };
            let expected = TYPED
                .column(&format!("select id from typed order by \"{name}\"{cast} {direction}, id"));
            let first = format!(
                "/api/typed?$select=id&$sort=\"{}\":{direction}&$limit=1&$after=",
                encode(name)
            );
            assert_eq!(gateway.walk(&first, "id"), expected, "{name} {direction}");
        }
    }
}

#[test]
fn it_works_through_associations_and_with_expansions() {
    let gateway = Gateway::start(&SHOP);
    assert_eq!(
        gateway.walk(
            "/api/tag/2/product?$sort=category/parent/name:desc,price&$expand=tag&$limit=1&$after=",
            "id"
        ),
        SHOP.column(
            "select p.id from product p join product_tag on product_id = p.id and tag_id = 2
             join category c on c.id = category_id left join category up on up.id = c.parent_id
             order by up.name desc, price"
        )
    );
}

#[test]
fn pages_too_large_to_hold_back_have_their_token_and_rows_may_change_between_them() {
    let database = Database::new(
        "create table t (id int primary key, tie int); insert into t select g, g % 3 from generate_series(1, 4500) g",
    );
    let gateway = Gateway::with_settings(&database, "read.max_rows = 1500");
    let first = gateway.get("/api/t?$sort=tie:desc&$after=").ok();
    assert_eq!((first.count(), first.link("prev"), first.link("last")), (Some(4500), None, None));
    assert!(first.link("first").unwrap().ends_with("$after="));
    assert_eq!(
        gateway.request("HEAD", "/api/t?$sort=tie:desc&$after=", &[]).link("next"),
        first.link("next")
    );

    database.execute("delete from t where tie = 2");
    let next = first.link("next").unwrap();
    assert_eq!(
        gateway.walk(&next, "id"),
        database.column("select id from t order by tie desc, id")
    );
    assert_eq!(gateway.get(&next).count(), Some(3000));
}

#[test]
fn a_token_that_was_altered_or_made_for_another_sort_is_refused() {
    let gateway = Gateway::start(&SHOP);
    let next = gateway.get("/api/product?$sort=stock&$limit=2&$after=").ok().link("next").unwrap();
    let token = next.split_once("$after=").unwrap().1;
    let refused = |target: String| gateway.get(&target).assert_problem(400, "invalid_token", &[]);
    for (index, character) in token.char_indices() {
        let other = if character == 'A' { 'B' } else { 'A' };
        refused(format!(
            "/api/product?$sort=stock&$after={}{other}{}",
            &token[..index],
            &token[index + 1..]
        ));
        refused(format!("/api/product?$sort=stock&$after={}", &token[..index.max(1)]));
    }
    for other in
        ["product?$sort=stock:desc", "product?$sort=category_id", "product?", "purchase_line?"]
    {
        refused(format!("/api/{other}&$after={token}"));
    }
    let narrowed =
        gateway.column(&format!("/api/product?$orderby=stock+asc&price=>30&$after={token}"), "id");
    assert_eq!(narrowed, json!([2, 1]), "the filter and the page size may change");
}

#[test]
fn it_needs_a_key_and_no_offset() {
    let gateway = Gateway::start(&Database::new(
        "create table tick (n int); create table tag (id int primary key)",
    ));
    gateway.get("/api/tick?$after=").assert_problem(400, "no_key", &["offset"]);
    gateway.get("/api/tag?$after=&$offset=1").assert_problem(400, "invalid_parameter", &["offset"]);
}

#[test]
fn a_value_that_a_token_cannot_hold_is_refused() {
    let gateway = Gateway::start(&Database::new(
        "create table t (id int primary key, a int[], long text);
         insert into t select g, '[0:0]={1}', repeat('x', 5000) from generate_series(1, 2) g",
    ));
    gateway.get("/api/t?$sort=a&$limit=1&$after=").assert_problem(
        400,
        "unsupported_comparison",
        &["`a`"],
    );
    gateway.get("/api/t?$sort=long&$limit=1&$after=").assert_problem(
        400,
        "too_complex",
        &["offset"],
    );
}
