//! Adding to a relationship, and removing from it.

use serde_json::json;

use super::{Unit, assert_error, baskets, link, reference, staff, xml_of};

#[test]
fn a_post_adds_to_a_list_with_the_partner_in_any_spelling() {
    let (database, gateway) = baskets();
    let [one, two] = Unit::both(&gateway, &database);
    one.send("PUT", "entity/Basket", json!({"id": 2})).expect(201);
    for (id, partner) in [
        (6, ""),
        (7, "?partner=basket"),
        (8, "?eclipselink.jpars.partner=basket"),
        (9, ";partner=basket"),
        (10, "?partner=basketItems"),
    ] {
        let basket = one
            .send(
                "POST",
                &format!("entity/Basket/2/basketItems{partner}"),
                json!({"id": id, "name": "new"}),
            )
            .ok()
            .json();
        assert_eq!(basket["basketItems"][id - 6], reference(&format!("BasketItem/{id}")));
    }
    one.send("POST", "entity/Basket/2/basketItems", reference("BasketItem/1")).ok();
    two.send(
        "POST",
        "entity/Basket/2/basketItems",
        json!({"links": [link("canonical", "entity/BasketItem/2")]}),
    )
    .ok();
    two.send("POST", "entity/Basket/2/basketItems", two.json("entity/BasketItem/3")).ok();
    let answer = one
        .send_xml(
            "POST",
            "entity/Basket/2/basketItems",
            r#"<basketItem><_link href="http://elsewhere/entity/BasketItem/4"/></basketItem>"#,
        )
        .ok();
    assert_eq!(xml_of(&answer), one.xml("entity/Basket/2"));
    assert_eq!(
        database.column(
            "select item_id from jpars_basket_item where basket_id = 1 or item_name is null"
        ),
        json!([5])
    );

    let before = database.contents();
    assert_error(
        &one.send("POST", "entity/Basket/1/basketItems?partner=baskt", json!({"id": 11})),
        400,
        61010,
        &["`basket`"],
    );
    assert_error(
        &one.send("POST", "entity/Basket/9/basketItems", json!({"id": 11})),
        404,
        61000,
        &[],
    );
    assert_error(
        &one.send("POST", "entity/Basket/1/basketItems", reference("BasketItem/99")),
        404,
        61001,
        &["`99`"],
    );
    assert_error(
        &one.send("POST", "entity/Basket/1/name", json!("x")),
        404,
        61006,
        &["not a relationship"],
    );
    assert_eq!(database.contents(), before);
}

#[test]
fn a_post_replaces_a_to_one_at_either_end() {
    let (database, gateway) = staff();
    let unit = Unit::new(&gateway, &database, "v1.0");
    assert_eq!(
        unit.send("POST", "entity/Employee/1/address", json!({"city": "Ghent"})).ok().json()["address"],
        reference("Address/3")
    );
    assert_eq!(
        unit.send("POST", "entity/Employee/1/desk", reference("Desk/2")).ok().json()["desk"],
        reference("Desk/2")
    );
    unit.send("POST", "entity/Employee/3/manager?partner=managedEmployees", json!({"id": 2})).ok();
    for _ in 0..2 {
        unit.send("POST", "entity/Employee/3/projects", reference("Project/2")).ok();
    }
    assert_eq!(
        database.column("select array[address_id, manager_id] from employee order by id"),
        json!([[3, null], [2, 1], [null, 2]])
    );
    assert_eq!(
        (
            database.rows("desk"),
            database.column("select project_id from assignment where employee_id = 3")
        ),
        (json!(["(1,,3)", "(2,1,4)"]), json!([2]))
    );
    let before = database.contents();
    assert_error(
        &unit.send("POST", "entity/Employee/9/address", json!({"city": "Lost"})),
        404,
        61000,
        &[],
    );
    unit.send("POST", "entity/Employee/1/address", json!([{"city": "a"}, {"city": "b"}]))
        .expect(400);
    assert_eq!(database.contents(), before);
}

#[test]
fn a_delete_removes_one_member_or_all() {
    let (database, gateway) = baskets();
    let unit = Unit::new(&gateway, &database, "v1.0");
    let left =
        || database.column("select item_id from jpars_basket_item where basket_id = 1 order by 1");
    let basket = unit
        .delete("entity/Basket/1/basketItems?relationshipListItemId=1&partner=basket")
        .ok()
        .json();
    assert_eq!(basket["basketItems"][0], reference("BasketItem/2"));
    unit.delete("entity/Basket/1/basketItems;partner=basket?eclipselink.jpars.list.item-id=2").ok();
    for _ in 0..2 {
        assert_eq!(unit.delete("entity/BasketItem/3/basket").ok().json()["id"], 3);
    }
    for (rest, status) in [
        ("?relationshipListItemId=1", 404),
        ("?relationshipListItemID=4", 400),
        ("?4", 400),
        (";relationshipListItemId=4", 400),
        ("?relationshipListItemId=", 400),
        ("?relationshipListItemId=four", 400),
        ("?relationshipListItemId=4&relationshipListItemId=5", 400),
        ("/4", 404),
    ] {
        unit.delete(&format!("entity/Basket/1/basketItems{rest}")).expect(status);
    }
    assert_error(&unit.delete("entity/Basket/9/basketItems"), 404, 61000, &[]);
    assert_eq!(left(), json!([4, 5]));
    assert_eq!(unit.delete("entity/Basket/1/basketItems").ok().json()["basketItems"], json!([]));
    assert_eq!(
        (left(), database.json("select count(*) from jpars_basket_item")),
        (json!([]), json!(5))
    );
}

#[test]
fn only_the_parts_of_a_composition_are_deleted() {
    let (database, gateway) = staff();
    let unit = Unit::new(&gateway, &database, "v2.0");
    for target in [
        "2/reviews?relationshipListItemId=1",
        "1/projects",
        "1/phones?relationshipListItemId=321+123",
        "1/desk",
    ] {
        unit.delete(&format!("entity/Employee/{target}")).ok();
    }
    assert_error(&unit.delete("entity/Employee/3/warnings"), 409, 4002, &["cannot be null"]);
    assert_error(&unit.delete("entity/Employee/3"), 409, 4002, &["warning"]);
    assert_eq!(
        ["review", "assignment", "project", "phone", "desk"].map(|table| database.rows(table)),
        [
            json!(["(2,2,better)"]),
            json!(["(2,1)"]),
            json!(["(1,Bridge)", "(2,Canal)"]),
            json!(["(123,321,,desk)", "(7,8,1,home)"]),
            json!(["(1,,3)", "(2,,4)"])
        ]
    );
    unit.delete("entity/Employee/2/projects?relationshipListItemId=1").ok();
    unit.delete("entity/Employee/2").ok();
    assert_eq!(database.rows("review"), json!([]));
}
