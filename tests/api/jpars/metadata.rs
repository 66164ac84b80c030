//! The list of units, the 1.0 metadata and the 2.0 catalog.

use serde_json::{Value, json};

use super::{BASKETS, BASKETS_TOML, STAFF, STAFF_TOML, Unit, XML, link, xml_of};
use crate::support::Gateway;

const SCHEMA: &str = "Accept: application/schema+json";

fn template(method: &str, path: &str, rel: &str) -> Value {
    json!({"method": method, "href": format!("R/{path}"), "rel": rel})
}

#[test]
fn the_units_are_listed_in_each_version() {
    let (gateway, name) = (Gateway::start(&BASKETS), &BASKETS.name);
    let url = |version: &str| format!("http://{}/persistence{version}/{name}", gateway.address);
    for version in ["/v1.0", ""] {
        let href = url(version) + "/metadata";
        assert_eq!(
            gateway.json(&format!("/persistence{version}")),
            json!([{"_link": {"href": href, "method": "application/json", "rel": name}}])
        );
        assert_eq!(
            xml_of(&gateway.request("GET", &format!("/persistence{version}/"), &[XML])),
            format!(
                r#"<List><item><_link href="{href}" method="application/xml" rel="{name}"/></item></List>"#
            )
        );
    }
    for version in ["/v2.0", "/latest"] {
        let href = url(version) + "/metadata-catalog";
        assert_eq!(
            gateway.json(&format!("/persistence{version}")),
            json!({"items": [{"name": name, "links": [{"rel": "canonical", "href": href}]}]})
        );
        assert_eq!(
            xml_of(&gateway.request("GET", &format!("/persistence{version}"), &[XML])),
            format!(
                r#"<contextsCatalog><items><name>{name}</name><links rel="canonical" href="{href}"/></items></contextsCatalog>"#
            )
        );
    }
}

#[test]
fn the_metadata_describes_types_and_queries() {
    let gateway = Gateway::defined(&STAFF, STAFF_TOML);
    for unit in Unit::both(&gateway, &STAFF) {
        let of_type = |name: &str| json!({"_link": {"href": format!("R/metadata/entity/{name}"), "method": "application/json", "rel": name}});
        let types =
            ["Address", "Desk", "Employee", "Phone", "Project", "Review", "Warning"].map(of_type);
        assert_eq!(
            unit.json("metadata"),
            json!({"persistenceUnitName": STAFF.name, "types": types})
        );

        let find_all = json!({"queryName": "Phone.findAll", "returnTypes": ["Phone"], "linkTemplate": template("get", "query/Phone.findAll", "execute"), "jpql": "SELECT e FROM Phone e"});
        let delete = json!({"queryName": "Phone.deleteAllByNumber", "returnTypes": ["Phone"], "linkTemplate": template("post", "query/Phone.deleteAllByNumber;number={number}", "execute"), "jpql": "delete from phone where number = :number"});
        let phone = json!({
            "name": "Phone",
            "attributes": [{"name": "extB", "type": "Integer"}, {"name": "extA", "type": "Integer"}, {"name": "number", "type": "String"}, {"name": "employee", "type": "Employee"}],
            "linkTemplates": [
                template("get", "entity/Phone/{primaryKey}", "find"),
                template("put", "entity/Phone", "persist"),
                template("post", "entity/Phone", "update"),
                template("delete", "entity/Phone/{primaryKey}", "delete"),
            ],
            "queries": [delete, find_all],
        });
        assert_eq!(unit.get("metadata/entity/Phone").ok().text(), phone.to_string());
        let attributes = unit.json("metadata/entity/Employee")["attributes"].clone();
        for (name, java_type) in [
            ("grade", "Grade"),
            ("salary", "Double"),
            ("duties", "List<String>"),
            ("projects", "List<Project>"),
            ("tenure", "Tenure"),
        ] {
            assert!(
                attributes.as_array().unwrap().contains(&json!({"name": name, "type": java_type})),
                "{name} in {attributes}"
            );
        }

        assert_eq!(
            unit.json("metadata/query").as_array().unwrap().len(),
            types.len() + STAFF_TOML.matches("[query.").count()
        );
        assert_eq!(
            (unit.json("metadata/query/Phone.findAll"), unit.json("metadata/query/none")),
            (json!([find_all]), json!([]))
        );
        for (name, types) in [
            ("Employee.count", json!(["Long"])),
            ("Address.getPicture", json!(["byte[]"])),
            ("Employee.getManager", json!(["String", "String", "Employee"])),
        ] {
            assert_eq!(unit.json(&format!("metadata/query/{name}"))[0]["returnTypes"], types);
        }
        for (target, start) in [
            ("metadata", "<persistenceUnit><persistenceUnitName>"),
            ("metadata/entity/Phone", "<descriptor><name>Phone"),
            ("metadata/query", "<List><item><queryName>"),
        ] {
            assert!(unit.xml(target).starts_with(start), "{target}");
        }
    }
}

#[test]
fn the_catalog_lists_types_and_then_queries_and_options_lead_to_it() {
    let gateway = Gateway::defined(&BASKETS, BASKETS_TOML);
    let unit = Unit::new(&gateway, &BASKETS, "v2.0");
    assert_eq!(
        unit.column("metadata-catalog", "name"),
        json!([
            "Basket",
            "BasketItem",
            "Basket.deleteAll",
            "Basket.findAll",
            "BasketItem.deleteAll",
            "BasketItem.findAll",
            "BasketItem.findAllPageable"
        ])
    );
    let catalog = unit.json("metadata-catalog");
    assert_eq!(catalog["links"], json!([link("canonical", "metadata-catalog")]));
    for (index, kind, name) in [(0, "entity", "Basket"), (5, "query", "BasketItem.findAll")] {
        let href = format!("R/metadata-catalog/{kind}/{name}");
        let item = json!({"name": name, "links": [
            {"rel": "alternate", "href": href, "mediaType": "application/schema+json"},
            {"rel": "canonical", "href": href, "mediaType": "application/json"},
            link("describes", &format!("{kind}/{name}")),
        ]});
        assert_eq!(
            (unit.get(&href).ok().text(), &catalog["items"][index]),
            (&*item.to_string(), &item)
        );
        let options = unit.request("OPTIONS", &format!("{kind}/{name}"), &[]).ok();
        assert_eq!((options.link("describedby"), options.text()), (Some(href), ""));
    }
    unit.request("GET", "metadata-catalog", &[XML]).expect(406);
}

#[test]
fn a_schema_has_the_properties_and_the_operations() {
    let gateway = Gateway::defined(&BASKETS, BASKETS_TOML);
    let unit = Unit::new(&gateway, &BASKETS, "v2.0");
    let answer = unit.request("GET", "metadata-catalog/entity/Basket", &[SCHEMA]).ok();
    let items = json!({"items": {"type": "array", "items": {"$ref": "R/entity/BasketItem#"}}});
    let collection = json!([{"$ref": "rest-schemas/#/collectionBaseResource"}]);
    let by = |rel: &str, path: &str, method: &str| json!({"rel": rel, "href": format!("R/{path}"), "method": method});
    let schema = json!({
        "$schema": "R/metadata-catalog/entity/Basket#",
        "allOf": [{"$ref": "rest-schemas/#/singularResource"}],
        "title": "Basket",
        "properties": {"id": {"type": "number"}, "name": {"type": "string"}, "basketItems": {"allOf": collection, "properties": items}},
        "links": [
            link("describedby", "entity/Basket"),
            by("find", "entity/Basket/{primaryKey}", "GET"),
            by("create", "entity/Basket", "PUT"),
            by("update", "entity/Basket", "POST"),
            by("delete", "entity/Basket/{primaryKey}", "DELETE"),
        ],
    });
    assert_eq!(
        (answer.text(), answer.header("content-type")),
        (&*schema.to_string(), Some("application/schema+json"))
    );
    assert_eq!(unit.json("entity/Basket"), schema);
    assert_eq!(
        unit.request("GET", "metadata-catalog/query/BasketItem.findAll", &[SCHEMA]).ok().json(),
        json!({"$schema": "R/metadata-catalog/query/BasketItem.findAll#", "allOf": collection, "title": "BasketItem.findAll", "properties": items, "links": [by("execute", "query/BasketItem.findAll", "GET")]})
    );
}
