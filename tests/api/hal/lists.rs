use serde_json::{Value, json};

use super::{ATLAS, embedded, ids, url};
use crate::SHOP;
use crate::support::{Database, Gateway};

#[test]
fn a_page_has_its_entities_links_and_numbers() {
    let gateway = Gateway::start(&SHOP);
    let response = gateway.get("/v1/product?sortby=price:desc&size=3&page=2").ok();
    assert_eq!(response.header("content-type"), Some("application/hal+json"));
    let page = response.json();
    let titles: Value = page["_embedded"]["products"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["title"].clone())
        .collect();
    assert_eq!(
        titles,
        SHOP.column("select title from product order by price desc limit 3 offset 3")
    );
    assert_eq!(page["page"], json!({"size": 3, "totalElements": 8, "totalPages": 3, "number": 2}));
    let link = |page: u32| json!({"href": url(&gateway, &format!("/v1/product?sortby=price:desc&page={page}&size=3"))});
    assert_eq!(
        page["_links"],
        json!({"self": link(2), "first": link(1), "prev": link(1), "next": link(3), "last": link(3)})
    );

    let rels = |target: &str| {
        gateway.json(target)["_links"]
            .as_object()
            .unwrap()
            .keys()
            .cloned()
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(rels("/v1/product?size=3"), "self first next last");
    assert_eq!(rels("/v1/product?size=4&page=2"), "self first prev last");
    assert_eq!(
        gateway.json("/v1/product")["page"],
        json!({"size": 10, "totalElements": 8, "totalPages": 1, "number": 1})
    );
    let beyond = gateway.json("/v1/product?sortby=price:desc&size=3&page=9");
    assert_eq!(
        (&beyond["_embedded"], &beyond["_links"]["prev"]),
        (&json!({"products": []}), &link(3))
    );
    let empty = gateway.json("/v1/product?title=none");
    assert_eq!(
        (&empty["page"]["totalPages"], &empty["_links"]["last"]),
        (&json!(0), &empty["_links"]["first"])
    );
    assert_eq!(gateway.request("HEAD", "/v1/product", &[]).status, 200);
    assert_eq!(
        gateway.metric(
            r#"rowgate_http_requests_total{dialect="hal",method="HEAD",set="product",status="200"}"#
        ),
        Some(1.0)
    );
}

#[test]
fn a_long_page_is_streamed_inside_its_envelope() {
    let database = Database::new(
        "create table n (id int primary key, pad text); insert into n select i, repeat('x', 40) from generate_series(1, 5000) i",
    );
    let gateway = Gateway::with_settings(&database, "read.count = 'none'");
    let response = gateway.get("/v1/n?size=2000&page=2").ok();
    assert_eq!(response.header("transfer-encoding"), Some("chunked"));
    let page = response.json();
    assert_eq!(
        embedded(&page).iter().map(|it| it["id"].clone()).collect::<Value>(),
        json!(Vec::from_iter(2001..=4000))
    );
    assert_eq!(page["page"]["totalElements"], 5000);
    let xml = gateway.get("/cdm/n?pageSize=3000").ok();
    let document = roxmltree::Document::parse(xml.text()).unwrap();
    let root = document.root_element();
    assert_eq!(
        (root.children().filter(|it| it.is_element()).count(), root.attribute("maxResults")),
        (3000, Some("5000"))
    );
}

#[test]
fn sorts_and_filters_give_what_sql_does() {
    let gateway = Gateway::start(&ATLAS);
    for (query, sql) in [
        ("", "order by id"),
        ("sortby=name", "order by name"),
        ("sortby=size:DESC,name:asc", "order by size desc, name"),
        ("sortby=size&sortby=name:desc", "order by size, name desc"),
        ("sortby=country:desc", "order by country_id desc, id"),
        ("name=Porto", "where name = 'Porto'"),
        ("name=porto", "where false"),
        ("name=Porto,Bergen", "where false"),
        ("name=Porto&name=Bergen", "where id > 1 order by id"),
        ("country=1&filter.size=3", "where country_id = 1 and size = 3"),
        ("twin_id=2&_=1", "where twin_id = 2"),
    ] {
        assert_eq!(
            ids(&gateway, &format!("/v1/city?{query}")),
            ATLAS.column(&format!("select id from city {sql}")),
            "{query}"
        );
    }
}

#[test]
fn a_filter_can_split_contain_and_ignore_case() {
    let gateway = Gateway::defined(
        &ATLAS,
        "[set.city.property]
         name.hal = { split = true, contains = true, ignore_case = true }
         motto.hal = { contains = true }
         uuid.hal = { filter = false }
         id.hal = { split = true }
         size.hal = { methods = [], filter = true }
         [set.country]
         hal = { ignore_case = true, split = true }
         property.code.hal.split = false",
    );
    for (target, expected) in [
        ("city?name=ORT,erg,", json!([2, 3])),
        ("city?motto=%25", json!([3])),
        ("city?motto=_", json!([])),
        ("city?motto=loyal", json!([])),
        ("city?id=1,3", json!([1, 3])),
        ("city?filter.size=5", json!([1])),
        ("country?name=norway,PORTUGAL&id=1,2", json!([1, 2])),
        ("country?name=nor", json!([])),
        ("country?code=n/o%20,X", json!([2])),
    ] {
        assert_eq!(ids(&gateway, &format!("/v1/{target}")), expected, "{target}");
    }
    gateway.get("/v1/city?uuid=1").assert_problem(400, "unknown_parameter", &["uuid"]);
    gateway.get("/v1/city?sortby=size").assert_problem(400, "unknown_property", &["size"]);
}

#[test]
fn bad_requests_are_refused_with_their_cause() {
    let gateway = Gateway::start(&ATLAS);
    for (target, status, code, word) in [
        ("city?page=0", 400, "invalid_parameter", "`page`"),
        ("city?page=x", 400, "invalid_parameter", "`x`"),
        ("city?page=99999999999999999999", 400, "invalid_parameter", "`page`"),
        ("city?size=0", 400, "invalid_parameter", "`size`"),
        ("city?size=1&size=2", 400, "invalid_parameter", "twice"),
        ("city?sortby=nme", 400, "unknown_property", "`name`"),
        ("city?sortby=name:up", 400, "invalid_parameter", "`up`"),
        ("city?sortby=street", 400, "unknown_property", "street"),
        ("city?nme=x", 400, "unknown_parameter", "`name`"),
        ("city?country=x", 400, "invalid_value", "`x`"),
        ("city/x", 400, "invalid_key", "`x`"),
        ("city/1?size=1", 400, "unknown_parameter", "size"),
        ("city/9", 404, "not_found", "city"),
        ("city/1/street", 404, "unknown_route", ""),
        ("cty", 404, "unknown_set", "`city`"),
    ] {
        gateway.get(&format!("/v1/{target}")).assert_problem(status, code, &[word]);
    }
    gateway.request("GET", "/v1/city", &["Accept: text/csv"]).assert_problem(
        406,
        "not_acceptable",
        &[],
    );
    let refusal = gateway.delete("/v1/city/1");
    refusal.assert_problem(405, "method_not_allowed", &["read-only"]);
    assert_eq!(refusal.header("allow"), Some("GET, HEAD, OPTIONS"));
}

#[test]
fn an_entity_has_references_by_their_functional_keys() {
    let gateway =
        Gateway::defined(&ATLAS, "set.country.hal.key = ['code']\nset.city.hal.key = ['uuid']");
    let uuid = |number: u8| format!("00000000-0000-4000-8000-00000000000{number}");
    let response = gateway.get(&format!("/v1/city/{}", uuid(3))).ok();
    assert_eq!(response.header("content-type"), Some("application/json"));
    let city = response.json();
    assert_eq!(
        city,
        json!({"id": 3, "uuid": uuid(3), "name": "Bergen", "size": 3, "motto": "100% rain", "mayor": null,
               "country": {"resourceUri": url(&gateway, "/v1/country/N%2FO%20%2Cx"), "code": "N/O ,x"},
               "twin": {"resourceUri": url(&gateway, &format!("/v1/city/{}", uuid(2))), "uuid": uuid(2)}})
    );
    assert_eq!(gateway.json(city["country"]["resourceUri"].as_str().unwrap())["name"], "Norway");
    assert_eq!(ids(&gateway, "/v1/city?country=PT&sortby=twin:desc"), json!([1, 2]));
    gateway.get("/v1/country/1").expect(404);
    let held = format!("If-None-Match: {}", response.header("etag").unwrap());
    gateway.request("GET", &format!("/v1/city/{}", uuid(3)), &[&held]).expect(304);
}

#[test]
fn a_link_has_the_host_of_its_own_request() {
    let gateway = Gateway::start(&SHOP);
    let category = SHOP.json("select category_id from product where id = 1");
    for host in ["a.localhost", "b.localhost", "b.localhost", "a.localhost"] {
        let get =
            |target: &str| gateway.request("GET", target, &[&format!("Host: {host}")]).ok().json();
        for product in
            [get("/v1/product/1"), embedded(&get("/v1/product?id=1&sortby=category"))[0].clone()]
        {
            assert_eq!(
                product["category"]["resourceUri"],
                format!("http://{host}/v1/category/{category}")
            );
        }
    }
}
