//! `$apply`, against plain SQL.

use serde_json::json;

use crate::SHOP;
use crate::expressions::TYPED;
use crate::support::{Database, Gateway, spaced};

#[test]
fn groups_and_totals_match_sql() {
    let gateway = Gateway::start(&SHOP);
    for (target, sql) in [
        (
            "product?$apply=aggregate(price with sum as s,price with min as lo,title with max as hi,stock with average as a,\
             category_id with countdistinct as d,$count as n)",
            "select sum(price) s, min(price) lo, max(title) hi, avg(stock) a, count(distinct category_id) d, count(*) n from product",
        ),
        ("customer?$apply=groupby((city))", "select city from customer group by 1 order by 1"),
        (
            "purchase_line?$apply=filter(quantity gt 1)/groupby((purchase_id),aggregate(quantity mul price with sum as total))\
             &$filter=total lt 200&$sort=total:desc",
            "select purchase_id, sum(quantity * price) total from purchase_line where quantity > 1
             group by 1 having sum(quantity * price) < 200 order by 2 desc",
        ),
        (
            "purchase?$apply=groupby((customer/city,status,customer/name),aggregate($count as n))&$sort=customer/name:desc",
            "select json_build_object('city', city, 'name', name) customer, status, count(*) n
             from purchase join customer c on c.id = customer_id group by city, name, status order by name desc, status",
        ),
        (
            "purchase_line?$apply=groupby((purchase_id),aggregate($count as n))/filter(n gt 1)/aggregate(n with max as most)",
            "select max(n) most from (select count(*) n from purchase_line group by purchase_id) t",
        ),
        (
            "product?$apply=groupby((category_id),aggregate(details/weight with sum as grams))&stock=>5&grams=>0&$select=grams",
            "select sum((details ->> 'weight')::int) grams from product where stock > 5
             group by category_id having sum((details ->> 'weight')::int) > 0 order by category_id",
        ),
        (
            "product?$apply=groupby((details/origin/country),aggregate($count as n))&$filter=details/origin/country ne null",
            "select json_build_object('origin', details -> 'origin') details, 1 n from product where details ? 'origin' order by id",
        ),
        ("product?$search=steel&$apply=aggregate($count as n)", "select count(*) n from product where description ilike '%steel%'"),
        ("customer/1/purchase?$apply=aggregate(status with max as s)", "select max(status) s from purchase where customer_id = 1"),
        ("customer/4/purchase?$apply=aggregate(id with sum as s,$count as n)", "select null s, 0 n"),
    ] {
        let expected = SHOP.column(&format!("select to_json(t) from ({sql}) t"));
        assert_eq!(gateway.json(&spaced(&format!("/api/{target}"))), expected, "{target}");
    }
    assert_eq!(
        gateway.get(&spaced("/api/customer/9/purchase?$apply=aggregate($count as n)")).status,
        404
    );
}

#[test]
fn totals_keep_their_digits_and_their_types() {
    let totals = Gateway::start(&TYPED).json(&spaced(
        "/api/typed?$apply=aggregate(big with sum as big,cost with sum as cost,wait with sum as wait,zoned with max as zoned,\
         flag with min as flag,feeling with max as feeling,mail with countdistinct as mails)",
    ));
    let expected = json!([{"big": 9007199254740992_i64, "cost": 17.34, "wait": "PT0S", "zoned": "2024-03-10T02:30:00Z",
                           "flag": false, "feeling": "glad", "mails": 2}]);
    assert_eq!(totals, expected);
}

#[test]
fn the_least_and_the_greatest_follow_the_order_of_their_type() {
    let gateway = Gateway::start(&Database::new(
        "create schema ext; create extension citext schema ext;
         create table t as select unnest('{apple,Zebra}'::ext.citext[]) as n",
    ));
    let extremes =
        gateway.json(&spaced("/api/t?$apply=aggregate(n with min as lo,n with max as hi)"));
    assert_eq!(extremes, json!([{"lo": "apple", "hi": "Zebra"}]));
}

#[test]
fn groups_are_counted_and_paged_like_rows() {
    let gateway = Gateway::start(&SHOP);
    let query = spaced("$apply=groupby((product_id),aggregate($count as n))&$sort=n:desc&$limit=3");
    let expected =
        SHOP.column("select product_id from purchase_line group by 1 order by count(*) desc, 1");
    assert_eq!(gateway.walk(&format!("/api/purchase_line?{query}"), "product_id"), expected);
    assert_eq!(
        gateway.walk(&format!("/api/purchase_line?{query}&$after="), "product_id"),
        expected
    );
    assert_eq!(gateway.get(&format!("/api/purchase_line?{query}")).count(), Some(8));
    assert_eq!(gateway.json(&format!("/api/purchase_line/count?{query}")), json!({"count": 8}));
}

#[test]
fn what_cannot_be_aggregated_is_refused() {
    let gateway = Gateway::start(&SHOP);
    for (rest, code, word) in [
        ("?$apply=aggregate(title with sum as s)", "type_mismatch", "`title` (text)"),
        ("?$apply=aggregate(price with median as m)", "bad_syntax", "`average`"),
        ("?$apply=aggregate(price with sum)", "bad_syntax", "`as`"),
        ("?$apply=groupby(title)", "bad_syntax", "groupby((a,b))"),
        ("?$apply=topcount(1,price)", "bad_syntax", "position 1"),
        ("?$apply=groupby((tag/name))", "invalid_path", "to-one"),
        ("?$apply=groupby((stock),aggregate($count as stock))", "invalid_parameter", "twice"),
        ("?$apply=groupby((stock))&$sort=title", "unknown_property", "aggregated"),
        ("?$apply=groupby((category_id))&$expand=category", "unknown_association", "aggregated"),
        ("?$apply=groupby((stock))&$links", "invalid_parameter", "links"),
        ("/1?$apply=groupby((stock))", "invalid_parameter", "One entity"),
    ] {
        gateway.get(&spaced(&format!("/api/product{rest}"))).assert_problem(400, code, &[word]);
    }
}
