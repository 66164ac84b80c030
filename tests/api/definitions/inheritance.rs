//! The `operations` of a table hold for its rows in the tables that it inherits from.

use serde_json::json;

use crate::support::{Database, Gateway};

const SCRIPT: &str = "
create table box (id int primary key);
create table item (id int primary key, n int, box_id int references box);
create table sealed () inherits (item);
create table resealed () inherits (sealed);
create table tip () inherits (item);
create view items as table item;
create function all_items() returns setof item stable language sql as 'table item';
insert into box values (1);
insert into item values (1, 0, null); insert into sealed values (2, 0, 1);
insert into resealed values (3, 0, null); insert into tip values (4, 0, 1);";

const TOML: &str = "set.sealed.operations = ['read']\nset.tip.operations = ['create']";

#[test]
fn no_write_through_the_parent_reaches_a_row_that_its_own_table_protects() {
    let database = Database::new(SCRIPT);
    let (gateway, before) = (Gateway::defined(&database, TOML), database.contents());
    let persistence = format!("/persistence/v2.0/{}/entity/item", database.name);
    for (method, target, body) in [
        ("PATCH", "/api/item/2", r#"{"n": 1}"#),
        ("PATCH", "/api/item/3", r#"{"n": 1}"#),
        ("PATCH", "/api/item?n=0", r#"{"n": 1}"#),
        ("PATCH", "/api/item", r#"[{"id": 1, "n": 1}, {"id": 2, "n": 1}]"#),
        ("POST", "/api/item?$upsert", r#"{"id": 2, "n": 1}"#),
        ("PATCH", "/api/box/1", r#"{"item": [{"id": 2, "n": 1}]}"#),
        ("DELETE", "/api/box/1/item/2", ""),
        ("DELETE", "/api/item/2", ""),
        ("DELETE", "/api/item?n=0", ""),
        ("DELETE", "/api/box/1?$cascade=true", ""),
        ("PATCH", "/v1/item/2", r#"{"n": 1}"#),
        ("POST", "/cdm/item/2", r#"{"n": 1}"#),
        ("POST", &persistence, r#"{"id": 2, "n": 1, "box": null}"#),
    ] {
        assert_eq!(gateway.write(method, target, &[], body).status, 403, "{method} {target}");
    }
    gateway.delete("/api/items?id=2").expect(405);
    assert_eq!(database.contents(), before);
    gateway.write("PATCH", "/api/item/1", &[], json!({"n": 1})).expect(204);
    gateway.delete("/api/item/1").expect(204);
}

#[test]
fn rows_that_may_not_be_read_do_not_show_in_the_parent() {
    let gateway = Gateway::defined(&Database::new(SCRIPT), TOML);
    assert_eq!(gateway.column("/api/item?$sort=id", "id"), json!([1, 2, 3]));
    assert_eq!(gateway.json("/api/item/count"), json!({"count": 3}));
    assert_eq!(gateway.column("/api/box/1/item", "id"), json!([2]));
    gateway.get("/api/item/4").expect(404);
    gateway.write("PATCH", "/api/item/4", &[], json!({"n": 1})).expect(404);
    gateway.get("/api/$functions/all_items").ok();
}
