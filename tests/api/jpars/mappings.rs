//! Partners, element collections, namespaces and owned to-ones, as EclipseLink's own tests use them.

use serde_json::json;

use super::{Unit, assert_error, link, links};
use crate::support::{Database, Gateway};

const SCHEMA: &str = "
    create type certification as (name text, issued date);
    create table address (id serial primary key, city text);
    create table firm (id int primary key);
    create table employee (id int primary key, name text, address_id int references address on delete set null,
        firm_id int references firm on delete cascade, certifications certification[], responsibilities text[]);
    create table project (id int primary key, name text, leader_id int references employee);
    create table work (employee_id int references employee, project_id int references project, primary key (employee_id, project_id));
    insert into address (city) values ('Oslo'), ('Rome'), ('Bern');
    insert into firm values (1);
    insert into employee values (1, 'a', 1, null, array[('Java', null)::certification], '{lead}'), (2, 'b', 2, 1, null, null);
    insert into project values (7, 'p', null), (8, 'q', null);";

fn serve(definitions: &str) -> (Database, Gateway) {
    let database = Database::new(SCHEMA);
    let names = "set.employee.association.project_via_work.name = 'projects'
        set.project.association.employee_via_work.name = 'staff'\n";
    let gateway = Gateway::defined(&database, &(names.to_owned() + definitions));
    (database, gateway)
}

#[test]
fn a_separate_partner_is_set_with_the_link_and_stays_without_it() {
    let (database, gateway) = serve("");
    let unit = Unit::new(&gateway, &database, "v2.0");
    unit.send("POST", "entity/employee/1/projects;partner=leader", json!({"id": 7})).ok();
    unit.send("POST", "entity/employee/2/projects;partner=leader", json!({"id": 9, "name": "r"}))
        .ok();
    assert_eq!(database.rows("work"), json!(["(1,7)", "(2,9)"]));
    unit.send("POST", "entity/project/8/leader;partner=projects", json!({"id": 2})).ok();
    unit.delete("entity/employee/1/projects?eclipselink.jpars.partner=leader").ok();
    assert_eq!(database.rows("work"), json!(["(2,8)", "(2,9)"]));
    assert_eq!(database.rows("project"), json!(["(7,p,1)", "(8,q,2)", "(9,r,2)"]));
    for partner in ["name", "work"] {
        let refused = unit.send(
            "POST",
            &format!("entity/employee/1/projects;partner={partner}"),
            json!({"id": 8}),
        );
        assert_error(&refused, 400, 61010, &[partner]);
    }
}

#[test]
fn an_array_is_always_taken_as_an_element_collection() {
    let (database, gateway) = serve("");
    let unit = Unit::new(&gateway, &database, "v2.0");
    let wrapped = json!({"id": 3, "certifications": {"items": [{"type": "certification", "name": "Go"}]}, "responsibilities": {"items": ["x"]}});
    let created = unit.send("PUT", "entity/employee", wrapped).expect(201);
    assert_eq!(created.json()["certifications"], json!([{"name": "Go", "issued": null}]));
    let xml = r#"<employee xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><id>4</id>
        <certifications><items xsi:type="certification"><name>Go</name></items></certifications>
        <responsibilities>x</responsibilities></employee>"#;
    unit.send_xml("PUT", "entity/employee", xml).expect(201);
    let stored = database
        .column("select concat(certifications, responsibilities) from employee where id > 2");
    assert_eq!(stored, json!(vec![r#"{"(Go,)"}{x}"#; 2]));
}

#[test]
fn a_defined_element_collection_is_linked_and_survives_a_merge() {
    let (database, gateway) = serve(
        "[set.employee.property]\ncertifications.jpars.element_collection = true\nresponsibilities.jpars.element_collection = true",
    );
    let [one, two] = Unit::both(&gateway, &database);
    let (before, path) = (database.contents(), "entity/employee/1/certifications");
    let mut employee = two.json("entity/employee/1");
    assert_eq!(
        (&employee["certifications"], &employee["responsibilities"]),
        (&json!({"links": links(path, path)}), &json!(["lead"]))
    );
    let as_sent = |text: String| text.replace("R/", "/");
    two.send("POST", "entity/employee", as_sent(employee.to_string())).ok();
    two.send_xml("POST", "entity/employee", as_sent(two.xml("entity/employee/1"))).ok();
    employee.as_object_mut().unwrap().remove("certifications");
    two.send("POST", "entity/employee", as_sent(employee.to_string())).ok();
    assert_eq!(database.contents(), before);

    assert_eq!(
        two.json(path),
        json!({"items": [{"name": "Java", "issued": null}], "links": [link("self", path)]})
    );
    assert_eq!(two.json("entity/employee/1/responsibilities")["items"], json!(["lead"]));
    assert_eq!(two.json("entity/employee/2/responsibilities")["items"], json!([]));
    assert_eq!(
        one.json("entity/employee/1/responsibilities"),
        json!({"responsibilities": ["lead"]})
    );
    let listed = json!({"_link": {"href": "R/entity/employee/1/responsibilities", "rel": "responsibilities"}});
    assert!(one.json("entity/employee/1")["_relationships"].as_array().unwrap().contains(&listed));
}

#[test]
fn namespaces_qualify_roots_and_members_by_prefixes() {
    let (database, gateway) = serve(
        "catalog.jpars.namespace = 'urn:all'\nset.project.jpars.namespace = 'urn:root'\nset.project.property.name.jpars.namespace = 'urn:name'",
    );
    let qualified = |xml: &str| {
        assert!(!xml.contains("xmlns="), "{xml}");
        let document = roxmltree::Document::parse(xml).unwrap();
        let names = document.descendants().map(|node| node.tag_name());
        Vec::from_iter(
            names.filter_map(|name| Some(format!("{} {}", name.namespace()?, name.name()))),
        )
    };
    let [one, two] = Unit::both(&gateway, &database);
    let xml = one.xml("entity/project/7");
    assert!(xml.contains(":project xmlns:") && xml.contains("<_relationships><_link "), "{xml}");
    assert_eq!(qualified(&xml), ["urn:root project", "urn:all id", "urn:name name"]);
    assert_eq!(
        qualified(&two.xml("entity/firm/1")),
        ["urn:all firm", "urn:all id", "urn:all employee"]
    );
    assert_eq!(
        qualified(&one.xml("query/project.findAll")),
        ["urn:all id", "urn:name name", "urn:all id", "urn:name name"]
    );
    assert_eq!(qualified(&two.xml("query/firm.findAll")), ["urn:all id", "urn:all employee"]);
    one.send_xml("POST", "entity/project", xml.replace(">p<", ">new<")).ok();
    assert_eq!(database.column("select name from project where id = 7"), json!(["new"]));
}

const OWNED: &str = "set.employee.association.address.composition = true";

#[test]
fn an_owned_to_one_goes_when_its_owner_gives_it_up() {
    let (database, gateway) = serve(OWNED);
    let unit = Unit::new(&gateway, &database, "v2.0");
    let cities = || database.column("select city from address order by id");
    let merge = |body| unit.send("POST", "entity/employee", body).ok();
    merge(
        json!([{"id": 1, "address": {"id": 2}}, {"id": 2, "address": {"id": 1}, "firm": {"id": 1}}]),
    );
    merge(json!({"id": 1, "name": "renamed", "address": {"id": 2}}));
    assert_eq!(cities(), json!(["Oslo", "Rome", "Bern"]));
    merge(json!({"id": 1, "address": {"id": 3}}));
    unit.send("POST", "entity/employee/1/address", json!({"city": "Riga"})).ok();
    assert_eq!(cities(), json!(["Oslo", "Riga"]));
    unit.delete("entity/employee/1/address").ok();
    unit.send("POST", "entity/employee/1/address", json!({"city": "Kyiv"})).ok();
    merge(json!({"id": 1}));
    unit.send("POST", "entity/employee/1/address", json!({"city": "Lima"})).ok();
    unit.delete("entity/employee/1").ok();
    assert_eq!(cities(), json!(["Oslo"]));
    unit.delete("entity/firm/1").ok();
    assert_eq!(cities(), json!([]));
}

#[test]
fn an_owned_to_one_that_another_row_refers_to_stops_the_write() {
    let (database, gateway) = serve(OWNED);
    let unit = Unit::new(&gateway, &database, "v2.0");
    database.execute("update employee set address_id = 1");
    let before = database.contents();
    for refused in [
        unit.delete("entity/employee/1"),
        unit.delete("entity/employee/1/address"),
        unit.send("POST", "entity/employee", json!({"id": 1})),
    ] {
        assert_error(&refused, 409, 4002, &["still refers"]);
    }
    assert_eq!(database.contents(), before);
    gateway.delete("/api/employee?$filter=true").ok();
    assert_eq!(database.column("select id from address order by id"), json!([2, 3]));
}
