//! The reads and queries of the 1.0 document.

use serde_json::json;

use super::{
    BASKETS, BASKETS_TOML, STAFF, STAFF_TOML, Unit, XML, assert_error, reference, staff, xml_of,
};
use crate::support::Gateway;

#[test]
fn an_entity_has_its_attributes_and_links_to_what_it_is_related_to() {
    let gateway = Gateway::defined(&BASKETS, BASKETS_TOML);
    for version in ["v1.0", ""] {
        let unit = Unit::new(&gateway, &BASKETS, version);
        let basket = json!({
            "id": 1,
            "name": "Basket1",
            "_relationships": [{"_link": {"href": "R/entity/Basket/1/basketItems", "rel": "basketItems"}}],
            "basketItems": (1..=5).map(|id| reference(&format!("BasketItem/{id}"))).collect::<Vec<_>>(),
        });
        assert_eq!(unit.get("entity/Basket/1").ok().text(), basket.to_string());
        assert_eq!(
            unit.get("entity/BasketItem/1?eclipselink.refresh=true&fields=id").ok().text(),
            r#"{"id":1,"name":"BasketItem1","_relationships":[{"_link":{"href":"R/entity/BasketItem/1/basket","rel":"basket"}}]}"#
        );
        assert!(unit.xml("entity/Basket/1").starts_with(
            r#"<basket><id>1</id><name>Basket1</name><_relationships><_link href="R/entity/Basket/1/basketItems" rel="basketItems"/></_relationships><basketItems><_link href="R/entity/BasketItem/1" method="GET" rel="self"/></basketItems><basketItems>"#
        ));
        assert_error(&unit.get("entity/Basket/2"), 404, 61000, &[]);
    }
}

#[test]
fn nulls_are_can_test_and_a_one_way_to_one_is_a_member() {
    let gateway = Gateway::defined(&STAFF, STAFF_TOML);
    let unit = Unit::new(&gateway, &STAFF, "v1.0");
    let (first, third) = (unit.json("entity/Employee/1"), unit.json("entity/Employee/3"));
    assert_eq!(
        [&first["address"], &first["desk"]],
        [&reference("Address/1"), &reference("Desk/1")]
    );
    assert_eq!(first["projects"], json!([reference("Project/1"), reference("Project/2")]));
    assert_eq!(
        (&first["tenure"], &first["duties"]),
        (&json!({"since": "2020-02-03", "days": 5}), &json!(["hire", "plan"]))
    );
    let names: Vec<&String> = third.as_object().unwrap().keys().collect();
    assert_eq!(
        names,
        [
            "firstName",
            "grade",
            "id",
            "lastName",
            "_relationships",
            "managedEmployees",
            "phones",
            "projects",
            "reviews",
            "warnings"
        ]
    );
    assert_eq!(third["phones"], json!([]));
    let rels: Vec<_> = third["_relationships"]
        .as_array()
        .unwrap()
        .iter()
        .map(|each| each["_link"]["rel"].clone())
        .collect();
    assert_eq!(rels, ["managedEmployees", "manager", "phones", "projects", "reviews", "warnings"]);
    assert!(unit.xml("entity/Employee/1").contains(
        "<born>1990-01-31</born><duties>hire</duties><duties>plan</duties><firstName>Lead</firstName><grade>Senior</grade>\
         <hiredAt>2020-02-03T04:05:06Z</hiredAt><id>1</id><lastName>One</lastName><salary>900.0</salary>\
         <tenure><since>2020-02-03</since><days>5</days></tenure>"
    ));
    assert_eq!(
        unit.json("entity/Address/2"),
        json!({"city": "Turku", "id": 2, "_relationships": []})
    );
}

#[test]
fn the_parts_of_a_key_go_in_the_order_of_their_names() {
    let gateway = Gateway::defined(&STAFF, STAFF_TOML);
    let unit = Unit::new(&gateway, &STAFF, "v1.0");
    for key in ["321+123", "321%2B123"] {
        assert_eq!(
            unit.json(&format!("entity/Phone/{key}"))["number"],
            STAFF.json("select to_json(number) from phone where ext_a = 321 and ext_b = 123")
        );
    }
    unit.get("entity/Phone/123+321").expect(404);
    assert_eq!(
        unit.json("entity/Employee/1")["phones"],
        json!([reference("Phone/8+7"), reference("Phone/321+123")])
    );
}

#[test]
fn attributes_are_reached_one_level_deep() {
    let gateway = Gateway::defined(&STAFF, STAFF_TOML);
    let unit = Unit::new(&gateway, &STAFF, "v1.0");
    assert_eq!(unit.json("entity/Employee/2/address"), unit.json("entity/Address/2"));
    assert_eq!(
        unit.column("entity/Employee/1/managedEmployees?limit=1", "id"),
        STAFF.column("select id from employee where manager_id = 1 order by id")
    );
    assert!(
        unit.xml("entity/Employee/2/reviews")
            .starts_with("<List><item><id>1</id><verdict>good</verdict>")
    );
    assert_eq!(
        (unit.json("entity/Employee/3/phones"), unit.xml("entity/Employee/3/phones")),
        (json!([]), "<List></List>".into())
    );
    let name = unit.get("entity/Employee/1/firstName").ok();
    assert_eq!(
        (name.text(), name.header("content-type")),
        ("Lead", Some("text/plain; charset=utf-8"))
    );
    assert_eq!(unit.json("entity/Employee/1/duties"), json!({"duties": ["hire", "plan"]}));
    assert_eq!(
        unit.xml("entity/Employee/1/duties"),
        "<List><duties>hire</duties><duties>plan</duties></List>"
    );
    unit.get("entity/Employee/1/managedEmployees/0/address").expect(404);
    for (target, number) in [
        ("9/phones", 61006),
        ("9/address", 61006),
        ("9/firstName", 61006),
        ("3/address", 61007),
        ("3/salary", 61007),
    ] {
        assert_error(&unit.get(&format!("entity/Employee/{target}")), 404, number, &[]);
    }
}

#[test]
fn a_query_takes_matrix_parameters_and_hints() {
    let gateway = Gateway::defined(&STAFF, STAFF_TOML);
    let unit = Unit::new(&gateway, &STAFF, "v1.0");
    assert_eq!(
        unit.json("query/Employee.findByName;name=Two"),
        json!([unit.json("entity/Employee/2"), unit.json("entity/Employee/3")])
    );
    for (target, sql) in [
        (
            "findByName;name=Two;name=One?eclipselink.jdbc.max-results=500",
            "where last_name = 'Two' order by id",
        ),
        ("findByName;name=Two'%20or%20''='", "where false"),
        ("findAll?eclipselink.jdbc.max-results=2&unheard.of=1", "order by id limit 2"),
        (
            "findAll?eclipselink.jdbc.first-result=1&eclipselink.jdbc.max-results=2",
            "order by id offset 1 limit 2",
        ),
        (
            "findAll?eclipselink.jdbc.first-result=1&eclipselink.jdbc.max-rows=2",
            "order by id offset 1 limit 1",
        ),
        ("findAll?eclipselink.jdbc.max-rows=0&limit=1&offset=1", "order by id"),
        ("among;ids=3;ids=2", "where id in (2, 3) order by id"),
        ("among;ids=%5B3%5D;hiredAt=2020-02-03T05:05:06+01:00", "where id in (1, 3) order by id"),
    ] {
        assert_eq!(
            unit.column(&format!("query/Employee.{target}"), "id"),
            STAFF.column(&format!("select id from employee {sql}")),
            "{target}"
        );
    }
}

#[test]
fn a_report_has_columns_and_may_nest_an_entity() {
    let gateway = Gateway::defined(&STAFF, STAFF_TOML);
    let unit = Unit::new(&gateway, &STAFF, "v1.0");
    assert_eq!(
        unit.json("query/Employee.count"),
        json!([{"count": STAFF.json("select count(*) from employee")}])
    );
    assert_eq!(unit.xml("query/Employee.count"), "<List><item><count>3</count></item></List>");
    let rows = unit.json("query/Employee.getManager");
    assert_eq!(rows[0], json!({"firstName": "Lead", "lastName": "One"}));
    let manager = &rows[1]["manager"];
    assert_eq!(
        (&manager["firstName"], &manager["id"], manager.get("_relationships")),
        (&json!("Lead"), &json!(1), None)
    );
    assert!(
        unit.xml("query/Employee.getManager")
            .contains("<item><firstName>Second</firstName><lastName>Two</lastName><manager><born>")
    );
    assert_eq!(unit.json("query/Address.getPicture;id=1"), json!([{"picture": "00FF10"}]));
    assert_eq!(
        unit.json("entity/Address/1")["picture"],
        STAFF.json("select to_json(encode(picture, 'base64')) from address where id = 1")
    );
}

#[test]
fn a_single_result_is_one_row_or_its_bytes() {
    let gateway = Gateway::defined(&STAFF, STAFF_TOML);
    let unit = Unit::new(&gateway, &STAFF, "v1.0");
    assert_eq!(
        unit.json("singleResultQuery/Employee.findByName;name=One"),
        unit.json("entity/Employee/1")
    );
    assert_eq!(
        unit.xml("singleResultQuery/Employee.findByName;name=One"),
        unit.xml("entity/Employee/1")
    );
    assert_eq!(
        unit.json("singleResultQuery/Employee.findByName;name=Two?eclipselink.jdbc.max-results=1")
            ["id"],
        2
    );
    assert_eq!(unit.xml("singleResultQuery/Employee.count"), "<item><count>3</count></item>");
    assert_error(
        &unit.get("singleResultQuery/Employee.findByName;name=Two"),
        404,
        61999,
        &["several rows"],
    );
    assert_error(
        &unit.get("singleResultQuery/Employee.findByName;name=None"),
        404,
        61999,
        &["no row"],
    );

    let bytes = |target: &str| unit.request("GET", target, &["Accept: application/octet-stream"]);
    for target in ["singleResultQuery/Address.getPicture;id=1", "entity/Address/1/picture"] {
        let picture = bytes(target).expect(200);
        assert_eq!(
            (&picture.body[..], picture.header("content-disposition")),
            (&[0, 0xFF, 0x10][..], Some("attachment"))
        );
    }
    assert_eq!(
        [
            bytes("singleResultQuery/Address.getPicture;id=2").status,
            bytes("singleResultQuery/Employee.count").status
        ],
        [404, 406]
    );
}

#[test]
fn a_query_that_writes_gives_its_count() {
    let (database, gateway) = staff();
    let [one, two] = Unit::both(&gateway, &database);
    assert_error(
        &one.request(
            "POST",
            "query/Employee.updateName;name=x?eclipselink.jdbc.max-results=1",
            &[],
        ),
        400,
        61999,
        &["2 entities"],
    );
    assert_eq!(database.json("select count(*) from employee where last_name = 'x'"), 0);
    assert_eq!(
        one.request(
            "POST",
            "query/Employee.updateName;name=a%3Bb+c?eclipselink.jdbc.max-results=500",
            &[]
        )
        .ok()
        .json(),
        json!({"value": 2})
    );
    assert_eq!(
        database.column("select id from employee where last_name = 'a;b+c' order by id"),
        json!([2, 3])
    );
    assert_eq!(
        xml_of(&two.request("POST", "query/Phone.deleteAllByNumber;number=home", &[XML]).ok()),
        "<result>1</result>"
    );
    assert_eq!(database.column("select number from phone"), json!(["desk"]));
}

#[test]
fn an_entity_can_be_cached_and_its_tag_guards_a_delete() {
    let (database, gateway) = staff();
    let unit = Unit::new(&gateway, &database, "v1.0");
    let tag = unit.get("entity/Desk/2").ok().header("etag").unwrap().to_owned();
    unit.request("GET", "entity/Desk/2", &[&format!("If-None-Match: {tag}")]).expect(304);
    database.execute("update desk set floor = 5");
    unit.request("GET", "entity/Desk/2", &[&format!("If-None-Match: {tag}")]).ok();
    unit.request("DELETE", "entity/Desk/2", &[&format!("If-Match: {tag}")]).expect(412);
    for _ in 0..2 {
        assert_eq!(unit.delete("entity/Desk/2").ok().text(), "");
        assert_eq!(database.column("select id from desk"), json!([1]));
    }
}
