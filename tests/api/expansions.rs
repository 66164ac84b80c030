//! Options inside `$expand`.

use serde_json::json;

use crate::SHOP;
use crate::support::{Gateway, spaced};

#[test]
fn options_apply_to_each_parent_at_every_depth() {
    let answer = Gateway::start(&SHOP).json(&spaced(
        "/api/customer?$select=id&$expand=purchase($filter=status ne 'returned';$sort=placed_at:desc;$limit=2;$count=true;\
         $select=status;$expand=purchase_line($orderby=price desc;$skip=1;$top=1;$select=line_no))",
    ));
    let expected = SHOP.column(
        "select json_build_object('id', c.id,
            'purchase@odata.count', (select count(*) from purchase where customer_id = c.id and status <> 'returned'),
            'purchase', array(
                select json_build_object('status', status, 'id', id, 'purchase_line', array(
                    select json_build_object('line_no', line_no) from purchase_line
                    where purchase_id = p.id order by price desc offset 1 limit 1))
                from purchase p where customer_id = c.id and status <> 'returned' order by placed_at desc limit 2))
         from customer c order by id",
    );
    assert_eq!(answer, expected);
}

#[test]
fn a_filter_on_a_to_one_makes_it_null_and_keeps_the_parent() {
    let gateway = Gateway::start(&SHOP);
    let target =
        spaced("/api/product?id=1&id=4&$expand=category($filter=name eq 'Knives';$select=name)");
    assert_eq!(gateway.column(&target, "category"), json!([null, {"name": "Knives"}]));
}

#[test]
fn paths_and_options_mix_and_separators_in_text_are_text() {
    let gateway = Gateway::start(&SHOP);
    let tag = gateway.json(&spaced(
        "/api/tag/2?$expand=product/category($select=name),\
         product($select=id;$filter=title ne ');$limit=0,(';$search=\"carbon steel\" or \"a;)\";$sort=id;$order=desc;)",
    ));
    assert_eq!(
        tag["product"],
        json!([{"id": 4, "category_id": 4, "category": {"name": "Knives"}}])
    );
    let none = gateway.json("/api/tag/2?$expand=product($limit=0;$count=true)");
    assert_eq!((&none["product"], &none["product@odata.count"]), (&json!([]), &json!(4)));
}

#[test]
fn a_bad_option_is_refused() {
    let gateway = Gateway::start(&SHOP);
    let nine = format!("{}parent{}", "parent($expand=".repeat(8), ")".repeat(8));
    for (expand, code, word) in [
        ("product($limt=1)", "bad_syntax", "`$limit`"),
        ("product($after=)", "bad_syntax", "position 9"),
        ("product($limit=1", "bad_syntax", "`)`"),
        ("product($limit=1))", "bad_syntax", "position 18"),
        ("product($filter=id eq;$limit=1)", "bad_syntax", "position 22"),
        ("product($limit=1,$offset=1)", "invalid_parameter", "`$limit`"),
        ("product($limit=1;$top=2)", "invalid_parameter", "more than once"),
        ("product($limit=1),product($limit=2)", "invalid_parameter", "twice"),
        ("product($select=name)", "unknown_property", "`product`"),
        ("product($filter=$it/id eq 1)", "unknown_property", "$it"),
        (&nine, "too_deep", "8"),
    ] {
        gateway.get(&spaced(&format!("/api/category?$expand={expand}"))).assert_problem(
            400,
            code,
            &[word],
        );
    }
}

#[test]
fn expansions_that_multiply_are_stopped_at_a_size() {
    let gateway = Gateway::with_settings(&SHOP, "limits.expand_bytes = 5000");
    gateway.get("/api/tag/2?$expand=product/tag").ok();
    let cycle = "/api/tag/2?$expand=product/tag/product/tag/product/tag";
    gateway.get(cycle).assert_problem(400, "too_complex", &["$limit"]);
    assert!(Gateway::start(&SHOP).get(cycle).ok().body.len() > 5000);
}

#[test]
fn nulls_take_no_more_of_the_size_than_they_do_when_stored() {
    let columns = String::from_iter((0..60).map(|n| format!(", c{n} int")));
    let database = crate::support::Database::new(&format!(
        "create table a (id int primary key); create table b (id int primary key, a_id int references a);
         create table c (id int primary key, b_id int references b {columns});
         insert into a values (1); insert into b values (1, 1); insert into c select generate_series(1, 100), 1"
    ));
    let gateway = Gateway::with_settings(&database, "limits.expand_bytes = 5000");
    assert_eq!(gateway.json("/api/a/1?$expand=b/c")["b"][0]["c"].as_array().unwrap().len(), 100);
}
