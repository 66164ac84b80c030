//! URLs as the npm package `odata-query` builds them.

use serde_json::{Value, json};

use crate::SHOP;
use crate::support::{Gateway, node};

/// A set, the client's options, and SQL for the ids.
const LISTS: &[(&str, &str, &str)] = &[
    (
        "product",
        "{top: 3, skip: 2, orderBy: ['category_id desc', 'price']}",
        "order by category_id desc, price limit 3 offset 2",
    ),
    ("product", "{filter: {title: \"Chef's knife\"}}", "where title = 'Chef''s knife'"),
    ("product", "{filter: {title: {ne: 'a&b=c+d#e%;?/'}}, top: 1}", "order by id limit 1"),
    (
        "product",
        "{filter: {price: {ge: q.decimal('4.2'), lt: 40}}}",
        "where price >= 4.2 and price < 40 order by id",
    ),
    (
        "product",
        "{filter: {or: [{stock: 0}, {and: [{stock: {gt: 50}}, {not: {details: {ne: null}}}]}]}}",
        "where stock = 0 or stock > 50 and details is null order by id",
    ),
    (
        "product",
        "{filter: {id: {in: [2, 4]}, 'tolower(title)': {contains: 'knife'}}}",
        "where id = 4",
    ),
    (
        "product",
        "{filter: {'length(title)': {gt: 12}, title: {startswith: 'P'}}}",
        "where length(title) > 12 and title like 'P%' order by id",
    ),
    (
        "product",
        "{filter: {category: {parent: {name: 'Garden'}}}, orderBy: {category: [['name', 'desc']]}}",
        "where category_id = 5 order by id",
    ),
    (
        "product",
        "{filter: {tag: {any: {name: 'gift'}}}}",
        "where id in (select product_id from product_tag where tag_id = 1) order by id",
    ),
    (
        "product",
        "{filter: {purchase_line: {all: {quantity: {gt: 6}}}}}",
        "where id not in (select product_id from purchase_line where quantity <= 6) order by id",
    ),
    (
        "product",
        "{filter: {colours: {any: {[q.ITEM_ROOT]: {in: ['red', 'black']}}}}}",
        "where colours && '{red,black}' order by id",
    ),
    ("product", "{filter: {colours: {eq: ['red', 'green']}}}", "where colours = '{red,green}'"),
    ("product", "{filter: {details: q.json({weight: 60})}}", "where details = '{\"weight\": 60}'"),
    (
        "product",
        "{search: 'tomato OR basil', select: ['id'], format: 'json'}",
        "where category_id = 5 order by id",
    ),
    (
        "customer",
        "{filter: {city: {ne: 'Lisbon'}}}",
        "where city is distinct from 'Lisbon' order by id",
    ),
    (
        "customer",
        "{filter: {name: {endswith: 'Café'}, joined_on: {lt: new Date(Date.UTC(2025, 0, 1))}}}",
        "where id = 1",
    ),
    (
        "purchase",
        "{filter: {placed_at: {gt: new Date(Date.UTC(2025, 3, 12, 11, 5))}}}",
        "where placed_at > '2025-04-12 11:05Z' order by id",
    ),
];

const OTHERS: &[(&str, &str)] = &[
    ("product", "{count: true, top: 1}"),
    ("product", "{count: {stock: {gt: 9}}}"),
    ("product", "{key: 4, select: ['title']}"),
    ("purchase_line", "{key: {line_no: 2, purchase_id: 4}, select: ['product_id']}"),
    (
        "tag",
        "{key: 2, select: ['id'], expand: {product: {select: ['title'], filter: {stock: {lt: 10}}, orderBy: 'price desc', top: 1, count: true}}}",
    ),
    ("profile", "{key: 3, expand: 'customer/purchase'}"),
    (
        "product",
        "{transform: [{filter: {stock: {gt: 0}}}, {groupBy: {properties: ['category_id'], transform: {aggregate: {price: {with: 'sum', as: 'total'}}}}}]}",
    ),
];

/// `None` if the package cannot be had.
fn targets(cases: &[(&str, &str)]) -> Option<Vec<String>> {
    let print = |(set, options): &(&str, &str)| {
        format!(
            "u = new URL('http://h/api/{set}' + q.default({options})); console.log(u.pathname + u.search);"
        )
    };
    let script = format!(
        "const q = require('odata-query'); let u; {}",
        cases.iter().map(print).collect::<String>()
    );
    Some(node::run("odata-query@8.1.0", &script, "")?.lines().map(str::to_owned).collect())
}

#[test]
fn its_urls_give_the_right_rows() {
    let cases: Vec<_> = LISTS
        .iter()
        .map(|&(set, options, _)| (set, options))
        .chain(OTHERS.iter().copied())
        .collect();
    let Some(targets) = targets(&cases) else {
        return;
    };
    let gateway = Gateway::start(&SHOP);
    for (target, (set, _, sql)) in targets.iter().zip(LISTS) {
        let expected = SHOP.column(&format!("select id from {set} {sql}"));
        assert_ne!(expected, json!([]), "{sql}");
        assert_eq!(gateway.column(target, "id"), expected, "{target}");
    }

    let others = &targets[LISTS.len()..];
    assert_eq!(gateway.get(&others[0]).count(), Some(8));
    let answers: Vec<Value> = others.iter().map(|target| gateway.json(target)).collect();
    assert_eq!(answers[1], SHOP.json("select count(*) from product where stock > 9"));
    assert_eq!(answers[2], json!({"title": "Chef's knife"}));
    assert_eq!(answers[3], json!({"product_id": 7}));
    assert_eq!(
        answers[4],
        json!({"id": 2, "product@odata.count": 3, "product": [{"title": "Chef's knife"}]})
    );
    assert_eq!(answers[5]["customer"]["purchase"][0]["id"], 4);
    assert_eq!(
        answers[6],
        SHOP.column("select json_build_object('category_id', category_id, 'total', sum(price)) from product where stock > 0 group by category_id order by category_id")
    );
}
