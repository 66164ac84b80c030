//! The reads and use cases of the 2.0 document.

use serde_json::{Value, json};

use super::{BASKETS, BASKETS_TOML, STAFF, STAFF_TOML, Unit, link, links};
use crate::support::{Database, Gateway};

fn item(id: u32) -> Value {
    let own = format!("entity/BasketItem/{id}");
    json!({
        "type": "basketItem",
        "basket": {"links": links(&format!("{own}/basket"), "entity/Basket/1")},
        "id": id,
        "name": format!("BasketItem{id}"),
        "links": links(&own, &own),
    })
}

#[test]
fn an_entity_has_links_to_itself_and_in_place_of_its_relationships() {
    let gateway = Gateway::defined(&BASKETS, BASKETS_TOML);
    for version in ["v2.0", "latest"] {
        let unit = Unit::new(&gateway, &BASKETS, version);
        let basket = json!({
            "id": 1,
            "name": "Basket1",
            "basketItems": {"links": links("entity/Basket/1/basketItems", "entity/Basket/1/basketItems")},
            "links": links("entity/Basket/1", "entity/Basket/1"),
        });
        assert_eq!(unit.get("entity/Basket/1").ok().text(), basket.to_string());
        assert_eq!(
            unit.json("entity/BasketItem/2/basket")["links"],
            links("entity/BasketItem/2/basket", "entity/Basket/1")
        );
        assert_eq!(
            unit.xml("entity/BasketItem/1"),
            r#"<basketItem><basket><links rel="self" href="R/entity/BasketItem/1/basket"/><links rel="canonical" href="R/entity/Basket/1"/></basket><id>1</id><name>BasketItem1</name><links rel="self" href="R/entity/BasketItem/1"/><links rel="canonical" href="R/entity/BasketItem/1"/></basketItem>"#
        );
    }
}

#[test]
fn a_query_that_is_not_pageable_has_all_its_items() {
    let gateway = Gateway::defined(&BASKETS, BASKETS_TOML);
    let all = json!({"items": (1..=5).map(item).collect::<Vec<_>>(), "links": [link("self", "query/BasketItem.findAll")]});
    assert_eq!(
        Unit::new(&gateway, &BASKETS, "v2.0").get("query/BasketItem.findAll").ok().text(),
        all.to_string()
    );
}

#[test]
fn the_use_cases_of_paging() {
    let gateway = Gateway::defined(&BASKETS, BASKETS_TOML);
    let unit = Unit::new(&gateway, &BASKETS, "v2.0");
    let (query, attribute) = ("query/BasketItem.findAllPageable", "entity/Basket/1/basketItems");
    for (path, asked, ids, limit, offset, next, previous) in [
        (query, "", 1..6, 20, 0, "", ""),
        (query, "?limit=2", 1..3, 2, 0, "?offset=2&limit=2", ""),
        (query, "?limit=2&offset=2", 3..5, 2, 2, "?offset=4&limit=2", "?offset=0&limit=2"),
        (query, "?limit=2&offset=4", 5..6, 2, 4, "", "?offset=2&limit=2"),
        (attribute, "?limit=2", 1..3, 2, 0, "?offset=2&limit=2", ""),
        (attribute, "?offset=1", 2..4, 2, 1, "?offset=3", "?offset=0"),
        (attribute, "?limit=50&offset=3", 4..6, 2, 3, "", "?offset=1&limit=50"),
        (query, "?offset=9", 0..0, 20, 9, "", ""),
        (
            query,
            "?eclipselink.jdbc.first-result=1&eclipselink.jdbc.max-results=3&limit=2&offset=2",
            4..5,
            2,
            2,
            "",
            "?offset=0&eclipselink.jdbc.first-result=1&eclipselink.jdbc.max-results=3&limit=2",
        ),
    ] {
        let neighbours =
            [("next", next), ("prev", previous)].into_iter().filter(|(_, query)| !query.is_empty());
        let links: Vec<Value> = neighbours
            .chain([("self", asked)])
            .map(|(rel, query)| link(rel, &format!("{path}{query}")))
            .collect();
        let items: Vec<Value> = ids.map(item).collect();
        let page = json!({"items": items, "hasMore": !next.is_empty(), "limit": limit, "offset": offset, "count": items.len(), "links": links});
        assert_eq!(unit.get(&format!("{path}{asked}")).ok().text(), page.to_string());
    }
    assert_eq!(
        unit.xml(&format!("{query}?limit=1&fields=id")),
        r#"<result xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><items xsi:type="basketItem"><id>1</id></items><hasMore>true</hasMore><limit>1</limit><offset>0</offset><count>1</count><links rel="next" href="R/query/BasketItem.findAllPageable?offset=1&amp;limit=1&amp;fields=id"/><links rel="self" href="R/query/BasketItem.findAllPageable?limit=1&amp;fields=id"/></result>"#
    );
}

#[test]
fn the_use_cases_of_field_filtering() {
    let gateway = Gateway::defined(&BASKETS, BASKETS_TOML);
    let unit = Unit::new(&gateway, &BASKETS, "v2.0");
    assert_eq!(
        unit.json("entity/BasketItem/1?fields=id,name"),
        json!({"id": 1, "name": "BasketItem1"})
    );
    assert_eq!(
        unit.json("entity/BasketItem/1?excludeFields=name"),
        json!({"id": 1, "basket": item(1)["basket"], "links": links("entity/BasketItem/1?excludeFields=name", "entity/BasketItem/1")})
    );
    assert_eq!(
        unit.json("entity/BasketItem/1?fields=links")["links"][1],
        link("canonical", "entity/BasketItem/1")
    );
    assert_eq!(
        unit.json("entity/BasketItem/1?excludeFields=links,basket"),
        json!({"id": 1, "name": "BasketItem1"})
    );
    assert_eq!(
        unit.json("entity/Basket/1/basketItems?offset=4&fields=name+,+basket,other")["items"],
        json!([{"type": "basketItem", "basket": item(5)["basket"], "name": "BasketItem5"}])
    );
    assert_eq!(unit.json("entity/Basket/1?fields=other"), json!({}));
}

#[test]
fn what_is_empty_is_can_test_and_reports_have_an_envelope() {
    let gateway = Gateway::defined(&STAFF, STAFF_TOML);
    let unit = Unit::new(&gateway, &STAFF, "v2.0");
    let third = unit.json("entity/Employee/3");
    assert_eq!(
        third.as_object().unwrap().keys().collect::<Vec<_>>(),
        ["firstName", "grade", "id", "lastName", "manager", "warnings", "links"]
    );
    assert_eq!(
        unit.json("entity/Employee/3/managedEmployees"),
        json!({"items": [], "links": [link("self", "entity/Employee/3/managedEmployees")]})
    );
    assert_eq!(
        unit.json("query/Employee.count"),
        json!({"items": [{"count": 3}], "links": [link("self", "query/Employee.count")]})
    );
    assert_eq!(
        unit.json("singleResultQuery/Employee.count?limit=0"),
        json!({"count": 3, "links": [link("self", "singleResultQuery/Employee.count?limit=0")]})
    );
    assert_eq!(
        unit.json("singleResultQuery/Employee.findByName;name=One")["links"],
        links("singleResultQuery/Employee.findByName;name=One", "entity/Employee/1")
    );
    let page = unit.json("query/Employee.getManager?offset=1&limit=1");
    assert_eq!(
        (&page["hasMore"], &page["items"][0]["manager"]["links"]),
        (&json!(true), &links("entity/Employee/1", "entity/Employee/1"))
    );
}

#[test]
fn pages_that_are_streamed_give_each_row_once() {
    let database = Database::new(
        "create table big as select n as id, repeat('x', 50) as text from generate_series(1, 5000) n; alter table big add primary key (id)",
    );
    let gateway = Gateway::defined(
        &database,
        "query.all = { sql = 'select * from big order by id', jpars.limit = 2000 }",
    );
    let [one, two] = Unit::both(&gateway, &database);
    let (mut ids, mut counts, mut next) = (Vec::new(), Vec::new(), Some("query/all".to_owned()));
    while let Some(target) = next {
        let page = two.json(&target);
        ids.extend(page["items"].as_array().unwrap().iter().map(|row| row["id"].clone()));
        counts.push(page["count"].clone());
        next = (page["hasMore"] == true)
            .then(|| page["links"][0]["href"].as_str().unwrap().to_owned());
    }
    let all = database.column("select id from big order by id");
    assert_eq!((json!(ids), json!(counts)), (all.clone(), json!([2000, 2000, 1000])));
    assert_eq!(
        (
            one.column("query/big.findAll", "id"),
            one.xml("query/big.findAll").matches("<item>").count()
        ),
        (all, 5000)
    );
    assert_eq!(two.json("query/big.findAll?limit=500")["count"], 100);
}
