//! Persist and merge.

use serde_json::json;

use super::{Unit, assert_error, baskets, link, links, reference, staff, xml_of};
use crate::support::{Database, Gateway};

const ITEMS: &str = "select json_build_array(item_id, basket_id, item_name) from jpars_basket_item where item_id > 3 order by item_id";

#[test]
fn a_persist_inserts_a_graph_once() {
    let (database, gateway) = baskets();
    let [one, two] = Unit::both(&gateway, &database);
    let basket = json!({"id": 2, "name": "Second", "basketItems": [{"id": 7, "name": "new"}, reference("BasketItem/5")]});
    let created = one.send("PUT", "entity/Basket", &basket).expect(201);
    assert_eq!((created.json(), created.header("location")), (one.json("entity/Basket/2"), None));
    assert_eq!(
        database.column(ITEMS),
        json!([[4, 1, "BasketItem4"], [5, 2, "BasketItem5"], [7, 2, "new"]])
    );
    assert_error(&one.send("PUT", "entity/Basket", &basket), 409, 4002, &[]);

    let by_reference = json!({"id": 8, "basket": {"links": [link("self", "entity/BasketItem/1/basket"), link("canonical", "entity/Basket/2")]}});
    assert_eq!(
        two.send("PUT", "entity/BasketItem", by_reference).expect(201).json()["links"],
        links("entity/BasketItem/8", "entity/BasketItem/8")
    );
    two.send("PUT", "entity/BasketItem", json!({"id": 9, "basket": {"id": 3, "name": "Third"}}))
        .expect(201);
    let created = one
        .send_xml(
            "PUT",
            "entity/BasketItem",
            "<basketItem><id>10</id><basket><id>3</id></basket></basketItem>",
        )
        .expect(201);
    assert_eq!(xml_of(&created), one.xml("entity/BasketItem/10"));
    assert_eq!(database.column("select basket_name from jpars_basket_item join jpars_basket using (basket_id) where item_id > 7 order by item_id"), json!(["Second", "Third", "Third"]));
}

#[test]
fn a_persist_needs_every_key_and_a_merge_generates_them() {
    let (database, gateway) = staff();
    let (unit, before) = (Unit::new(&gateway, &database, "v1.0"), database.contents());
    for body in [
        json!({"firstName": "a"}),
        json!({"id": 0, "firstName": "a"}),
        json!({"id": null, "firstName": "a"}),
        json!({"id": 50, "firstName": "a", "reviews": [{"verdict": "v"}]}),
    ] {
        assert_error(&unit.send("PUT", "entity/Employee", body), 400, 61003, &["`id`"]);
    }
    assert_eq!(database.contents(), before);
    unit.send("PUT", "entity/Employee", json!({"id": 50, "firstName": "given"})).expect(201);
    let body = json!({"id": 0, "firstName": "made", "address": {"city": "Graz"}, "reviews": [{"id": 0, "verdict": "a"}, {"id": 0, "verdict": "b", "employee": {"firstName": "made"}}]});
    assert_eq!(unit.send("POST", "entity/Employee", body).ok().json()["id"], 10);
    assert_eq!(
        database.json("select json_build_array(grade, city, array(select verdict from review where employee_id = e.id order by id)) from employee e join address a on a.id = address_id where e.id = 10"),
        json!(["Junior", "Graz", ["a", "b"]])
    );
}

#[test]
fn a_merge_inserts_updates_and_deletes() {
    let (database, gateway) = staff();
    let body = json!({
        "id": 2,
        "firstName": "Renamed",
        "address": {"id": 2, "city": "Oulu"},
        "desk": reference("Desk/2"),
        "reviews": [{"id": 2, "verdict": "best"}, {"verdict": "new"}],
        "projects": [reference("Project/2"), {"id": 3, "title": "Dam"}],
        "managedEmployees": [{"id": 3}],
    });
    Unit::new(&gateway, &database, "v1.0").send("POST", "entity/Employee", body).ok();
    for (sql, expected) in [
        (
            "select json_build_array(first_name, last_name, grade, salary, duties, manager_id) from employee where id > 1 order by id",
            json!([
                ["Renamed", null, "Junior", null, [], 1],
                ["Third", "Two", "Junior", null, null, 2]
            ]),
        ),
        ("select city from address order by id", json!(["Porto", "Oulu"])),
        ("select array[employee_id, floor] from desk order by id", json!([[1, 3], [2, 4]])),
        ("select verdict from review order by id", json!(["best", "new"])),
        (
            "select array[employee_id, project_id] from assignment order by 1",
            json!([[1, 1], [1, 2], [2, 2], [2, 3]]),
        ),
        ("select title from project order by id", json!(["Bridge", "Canal", "Dam"])),
    ] {
        assert_eq!(database.column(sql), expected, "{sql}");
    }
}

#[test]
fn a_list_is_made_to_match_unless_it_is_absent_or_only_links() {
    let (database, gateway) = baskets();
    let (unit, before) = (Unit::new(&gateway, &database, "v2.0"), database.contents());
    let merge = |list| {
        unit.send("POST", "entity/Basket", json!({"id": 1, "name": "Basket1", "basketItems": list}))
    };
    unit.send("POST", "entity/Basket", json!({"id": 1, "name": "Basket1"})).ok();
    merge(json!({"links": [link("self", "entity/Basket/1/basketItems")]})).ok();
    merge(json!(null)).ok();
    assert_error(&merge(unit.json("entity/Basket/1/basketItems")), 400, 61999, &["one page"]);
    assert_eq!(database.contents(), before);

    merge(json!({"items": [{"type": "basketItem", "id": 7, "name": "new"}, {"type": "basketItem", "name": "ignored", "links": [link("self", "entity/BasketItem/5")]}]})).ok();
    assert_eq!(
        database.column(ITEMS),
        json!([[4, null, "BasketItem4"], [5, 1, "BasketItem5"], [7, 1, "new"]])
    );
    unit.send_xml("POST", "entity/Basket", r#"<basket><id>1</id><basketItems><items><id>4</id><name>back</name></items><items><links rel="self" href="/entity/BasketItem/7"/></items></basketItems></basket>"#).ok();
    assert_eq!(
        database.column(ITEMS),
        json!([[4, 1, "back"], [5, null, "BasketItem5"], [7, 1, "new"]])
    );
    merge(json!({"items": []})).ok();
    assert_eq!(
        database.json("select json_build_array(count(*), count(basket_id)) from jpars_basket_item"),
        json!([6, 0])
    );
}

#[test]
fn an_omitted_to_one_is_cleared_only_where_a_read_shows_it() {
    let (database, gateway) = baskets();
    let [one, two] = Unit::both(&gateway, &database);
    one.send("POST", "entity/BasketItem", json!({"id": 4})).ok();
    two.send("POST", "entity/BasketItem", json!({"id": 5, "name": "kept"})).ok();
    assert_eq!(database.column(ITEMS), json!([[4, 1, null], [5, null, "kept"]]));
    two.send(
        "POST",
        "entity/BasketItem",
        json!({"id": 4, "basket": {"links": [link("self", "entity/BasketItem/4/basket")]}}),
    )
    .ok();
    assert_eq!(database.column(ITEMS)[0], json!([4, 1, null]));
}

#[test]
fn what_was_read_can_be_merged_and_writes_nothing() {
    let (database, gateway) = staff();
    let versions = || {
        database.column("select xmin::text from (select xmin from employee union all select xmin from phone union all select xmin from desk union all select xmin from review union all select xmin from assignment) rows")
    };
    let before = (database.contents(), versions());
    for unit in Unit::both(&gateway, &database) {
        for (entity_type, key) in [
            ("Employee", "1"),
            ("Employee", "2"),
            ("Employee", "3"),
            ("Phone", "321+123"),
            ("Desk", "1"),
            ("Review", "1"),
            ("Address", "1"),
            ("Project", "1"),
        ] {
            let (all, one) =
                (format!("entity/{entity_type}"), format!("entity/{entity_type}/{key}"));
            assert_eq!(unit.send("POST", &all, unit.json(&one)).ok().json(), unit.json(&one));
            assert_eq!(xml_of(&unit.send_xml("POST", &all, unit.xml(&one)).ok()), unit.xml(&one));
        }
    }
    assert_eq!((database.contents(), versions()), before);
}

#[test]
fn an_array_is_merged_as_one_and_a_child_may_move_within_it() {
    let (database, gateway) = staff();
    let unit = Unit::new(&gateway, &database, "v1.0");
    let moved = json!([{"id": 2, "firstName": "a", "reviews": []}, {"id": 3, "firstName": "b", "reviews": [reference("Review/2")]}]);
    assert_eq!(
        unit.send("POST", "entity/Employee", moved).ok().column("firstName"),
        json!(["a", "b"])
    );
    assert_eq!(database.rows("review"), json!(["(2,3,better)"]));
    let answer = unit
        .send_xml(
            "POST",
            "entity/Project",
            "<List><item><id>1</id></item><project><id>5</id><title>e</title></project></List>",
        )
        .ok();
    assert_eq!(xml_of(&answer).matches("<item>").count(), 2);
    assert_eq!(database.rows("project"), json!(["(1,)", "(2,Canal)", "(5,e)"]));
}

#[test]
fn a_merge_that_fails_stores_nothing() {
    let (database, gateway) = staff();
    let (unit, before) = (Unit::new(&gateway, &database, "v2.0"), database.contents());
    for (member, value, status, number, words) in [
        ("projects", json!([reference("Project/9")]), 404, 61001, &["`9`"][..]),
        ("projects", json!([{"id": 7, "title": "Canal"}]), 409, 4002, &["projects/1/title"]),
        ("projects", json!([reference("Desk/1")]), 400, 61999, &["not to a `Project`"]),
        ("projects", json!({"item": []}), 400, 61999, &["`items`"]),
        ("warnings", json!([]), 409, 4002, &["`warnings` lacks", "cannot be null"]),
        (
            "managedEmployees",
            json!([{"id": 2, "lastName": "only"}]),
            400,
            61999,
            &["`firstName` cannot be null"],
        ),
        ("managedEmployees", json!([{"firstName": "poor", "salary": -1}]), 400, 4002, &["salary"]),
        ("lastNam", json!("slip"), 400, 61999, &["Did you mean `lastName`?"]),
        ("born", json!("2020-01-01T10:00:00Z"), 400, 61999, &["`born`"]),
    ] {
        let body = json!({"id": 3, "firstName": "changed", "reviews": [{"verdict": "new"}], member: value});
        assert_error(&unit.send("POST", "entity/Employee", body), status, number, words);
    }
    assert_error(
        &unit.send("POST", "entity/Project", json!([{"id": 1}, 2])),
        400,
        61999,
        &["Row 2"],
    );
    assert_eq!(database.contents(), before);
}

#[test]
fn a_cyclic_graph_ends_and_its_way_back_clears_nothing() {
    let (database, gateway) = staff();
    let unit = Unit::new(&gateway, &database, "v2.0");
    let body = json!({
        "id": 20, "firstName": "a", "lastName": "kept",
        "managedEmployees": [{"id": 21, "firstName": "b", "manager": {"id": 20, "firstName": "a"}, "managedEmployees": [{"id": 20, "firstName": "a"}]}],
    });
    for _ in 0..2 {
        unit.send("POST", "entity/Employee", &body).ok();
        assert_eq!(database.column("select json_build_array(id, last_name, manager_id) from employee where id >= 20 order by id"), json!([[20, "kept", 21], [21, null, 20]]));
    }
    assert_eq!(unit.column("entity/Employee/20/managedEmployees", "id"), json!([21]));
    let contradiction = json!({"id": 20, "firstName": "a", "desk": {"id": 2}, "projects": [{"id": 1, "title": "x"}, {"id": 1, "title": "y"}]});
    assert_error(&unit.send("POST", "entity/Employee", contradiction), 400, 61999, &["twice"]);
}

#[test]
fn children_whose_keys_come_from_their_parents() {
    let database = Database::new(include_str!("../../../src/cli/demo.sql"));
    let gateway =
        Gateway::defined(&database, "set.purchase.association.purchase_line.composition = true");
    let unit = Unit::new(&gateway, &database, "v2.0");
    let line = |number: u32| json!({"purchase_id": 0, "line_no": number, "product": {"id": 1}, "quantity": number, "price": 1});
    let id = unit
        .send(
            "POST",
            "entity/purchase",
            json!({"customer": {"id": 1}, "purchase_line": [line(1), line(2)]}),
        )
        .ok()
        .json()["id"]
        .clone();
    unit.send("POST", "entity/purchase", json!({"id": id, "purchase_line": [line(2), line(3)]}))
        .ok();
    assert_eq!(
        database.column(&format!(
            "select line_no from purchase_line where purchase_id = {id} order by 1"
        )),
        json!([2, 3])
    );
    unit.send(
        "PUT",
        "entity/product_tag",
        json!({"product": reference("product/3"), "tag": reference("tag/1")}),
    )
    .expect(201);
    assert_eq!(database.column("select tag_id from product_tag where product_id = 3"), json!([1]));
}

#[test]
fn a_read_only_version_column_refuses_a_stale_merge() {
    let database = Database::new(
        "create table note (id int primary key, body text, version int not null default 1, next_id int references note);
         create function bump() returns trigger language plpgsql as 'begin new.version = old.version + 1; return new; end';
         create trigger bump before update on note for each row execute function bump(); insert into note values (1, 'a')",
    );
    let gateway = Gateway::defined(&database, "set.note.property.version.read_only = true");
    let unit = Unit::new(&gateway, &database, "v1.0");
    assert_eq!(
        unit.send("POST", "entity/note", json!({"id": 1, "body": "b", "version": 1})).ok().json()["version"],
        2
    );
    assert_error(
        &unit.send("POST", "entity/note", json!({"id": 1, "body": "c", "version": 1})),
        400,
        61999,
        &["`version`", "differs"],
    );
    assert_eq!(database.rows("note"), json!(["(1,b,2,)"]));
    let back = json!({"id": 1, "body": "d", "version": 2});
    let next = json!({"id": 2, "version": 0, "next": back});
    unit.send("POST", "entity/note", json!({"id": 1, "body": "d", "version": 2, "next": next}))
        .ok();
    unit.send("PUT", "entity/note", json!({"id": 3, "version": 0})).expect(201);
    unit.send("POST", "entity/note", json!({"id": 4, "version": 7})).expect(400);
    assert_eq!(database.rows("note"), json!(["(1,d,4,2)", "(2,,1,1)", "(3,,1,)"]));
}
