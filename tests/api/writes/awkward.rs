//! The write cases of `fixtures/awkward.sql`, whose comments give the right results.

use serde_json::json;

use super::{CSV, SHOW, serve};
use crate::awkward::script;

#[test]
fn a_table_with_no_key_takes_inserts_and_writes_by_filter() {
    let (database, gateway) = serve(&script());
    let created = gateway.write("POST", "/api/tick", &[SHOW], json!({"msg": "new"})).expect(201);
    assert_eq!((created.json(), created.header("location")), (json!({"msg": "new"}), None));
    assert_eq!(
        gateway.write("PATCH", "/api/tick?msg=same", &[], json!({"msg": "both"})).json(),
        json!({"count": 2})
    );
    assert_eq!(database.rows("tick"), json!(["(both)", "(both)", "(new)"]));
    gateway.delete("/api/tick/new").assert_problem(400, "no_key", &["primary key"]);
    gateway.write("PATCH", "/api/tick", &[], "[]").assert_problem(400, "no_key", &[]);
    gateway.write("POST", "/api/tick?$upsert", &[], "{}").assert_problem(400, "no_key", &[]);
}

#[test]
fn odd_names_and_keys_can_be_written() {
    let (database, gateway) = serve(&script());
    let row =
        json!({"id": 3, "order": 1, "limit": 2, "a.b": "c", "größe": 4, "q\"t": "\"", "x,y": ","});
    gateway.write("POST", "/api/Odd%20Name", &[], &row).expect(204);
    assert_eq!(database.json("select to_json(t) from \"Odd Name\" t where id = 3"), row);
    assert_eq!(gateway.delete("/api/Odd%20Name?order=7&limit=8").json(), json!({"count": 1}));
    gateway
        .write(
            "PUT",
            "/api/tray/1",
            &[],
            json!({"links": "changed", "$links": [], "count": 4, "shelf_ref": {"id": 1}}),
        )
        .expect(204);
    assert_eq!(database.rows("tray"), json!(["(1,1,top,4,changed)"]));

    let labels = gateway.json("/api/label");
    database.execute("truncate label");
    for label in labels.as_array().unwrap() {
        let created = gateway.write("POST", "/api/label", &[], label).expect(204);
        assert_eq!(&gateway.json(created.header("location").unwrap()), label);
        gateway.delete(created.header("location").unwrap()).expect(204);
    }
}

#[test]
fn omitted_properties_take_their_defaults_row_by_row() {
    let (database, gateway) = serve(&script());
    gateway.write("POST", "/api/bin", &[], json!({"id": 1})).expect(204);
    gateway.write("POST", "/api/bin", &[], json!([{"id": 2, "a": 3}, {"id": 3, "b": 4}])).ok();
    gateway.write("PATCH", "/api/bin/1", &[], json!({"label": "x"})).expect(204);
    gateway
        .write("PATCH", "/api/bin", &[], json!([{"id": 2, "b": 9}, {"id": 3, "label": "y"}]))
        .ok();
    assert_eq!(database.rows("bin"), json!(["(1,x,1,7)", "(2,,3,9)", "(3,y,1,4)"]));

    let keys = gateway
        .write("POST", "/api/memo", &[], json!([{"body": "a"}, {"prio": 1}, {"prio": null}, {}]))
        .ok()
        .json();
    assert_eq!(
        (keys, database.rows("memo")),
        (json!([1, 2, 3, 4]), json!(["(1,a,5)", "(2,,1)", "(3,,)", "(4,,5)"]))
    );
}

#[test]
fn a_row_with_an_identity_and_a_computed_column_can_be_sent_back() {
    let (database, gateway) = serve(&script());
    gateway.write("POST", "/api/panel", &[], json!({"w": 2, "h": 3, "area": 0})).expect(204);
    let mut panel = gateway.json("/api/panel/1?$links");
    panel["w"] = json!(5);
    gateway.write("PUT", "/api/panel/1", &[], &panel).expect(204);
    gateway.write("POST", "/api/panel?$upsert", &[], &panel).expect(204);
    panel["id"] = json!(7);
    for target in ["/api/panel", "/api/panel?$upsert"] {
        gateway.write("POST", target, &[], &panel).assert_problem(
            400,
            "unwritable_property",
            &["`id`", "$keep_identity"],
        );
    }
    gateway.write("PATCH", "/api/panel?w=5", &[], &panel).assert_problem(
        400,
        "unwritable_property",
        &["`id`"],
    );
    assert_eq!(
        gateway
            .write("POST", "/api/panel?$keep_identity", &[], json!([panel, {"w": 1}]))
            .ok()
            .json(),
        json!([7, 2])
    );
    assert_eq!(database.rows("panel"), json!(["(1,5,3,15)", "(2,1,,)", "(7,5,3,15)"]));
}

#[test]
fn exact_digits_and_structured_values_come_back_whole() {
    let (database, gateway) = serve(&script());
    let before = database.contents();
    for set in ["tally", "bag", "alarm", "handle", "slot", "task", "node"] {
        for (format, content_type) in [("json", "Content-Type: application/json"), ("csv", CSV)] {
            let export = gateway.get(&format!("/api/{set}?$format={format}")).ok();
            gateway.delete(&format!("/api/{set}?$filter=true")).ok();
            gateway.post(&format!("/api/{set}"), &[content_type], export.body).ok();
        }
    }
    assert_eq!(database.contents(), before);
    gateway.write("POST", "/api/alarm", &[], json!({"id": 3, "l": "mid"})).assert_problem(
        400,
        "invalid_value",
        &["`low`, `high`"],
    );
    gateway.write("PUT", "/api/handle/mixed", &[], json!({"cc": "XYZ"})).assert_problem(
        400,
        "invalid_value",
        &["`cc`", "2 characters"],
    );
    gateway
        .write("PUT", "/api/handle/mixed", &[], json!({"name": "Mixed", "cc": "AB"}))
        .expect(204);
    assert_eq!(database.rows("handle"), json!(["(Mixed,AB,101)"]));
}

#[test]
fn one_nested_create_makes_three_rows_with_one_id_or_none() {
    let (database, gateway) = serve(&script());
    let kits = || json!(["kit", "kit_info", "kit_tag"].map(|table| database.rows(table)));
    gateway.write("POST", "/api/kit", &[], json!({"kit_info": {"kit_tag": {}}})).assert_problem(
        400,
        "missing_value",
        &["`v`"],
    );
    assert_eq!(kits(), json!([[], [], []]));
    gateway
        .write("POST", "/api/kit", &[], json!({"kit_info": {"kit_tag": {"v": "x"}}}))
        .expect(204);
    gateway
        .write("POST", "/api/kit_tag", &[], json!({"v": "y", "id_ref": {"id_ref": {}}}))
        .expect(204);
    assert_eq!(kits(), json!([["(1)", "(2)"], ["(1)", "(2)"], ["(1,x)", "(2,y)"]]));
    let hidden =
        gateway.write("POST", "/api/part", &[], json!({"id": 1, "unit_id": 1})).expect(409);
    assert!(
        !hidden.text().contains("vault") && !hidden.text().contains("`unit`"),
        "{}",
        hidden.text()
    );
}
