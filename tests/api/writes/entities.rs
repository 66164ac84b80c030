use serde_json::json;

use super::{MERGE, SHOW, serve, shop};
use crate::SHOP;
use crate::support::{Gateway, parse};

#[test]
fn one_entity_is_created_updated_and_deleted() {
    let (database, gateway) = shop();
    let row = || {
        database.json("select json_build_array(name, city, joined_on = current_date) from customer where id = 5")
    };
    let created = gateway
        .write("POST", "/api/customer", &[], json!({"name": "New", "email": "new@example.org"}))
        .expect(204);
    assert_eq!(
        created.header("location"),
        Some(&*format!("http://{}/api/customer/5", gateway.address))
    );
    assert_eq!(row(), json!(["New", null, true]));

    gateway.write("PUT", "/api/customer/5", &[], json!({"id": 5, "city": "Graz"})).expect(204);
    assert_eq!(row(), json!(["New", "Graz", true]));
    gateway
        .write(
            "PATCH",
            "/api/customer(5)",
            &[],
            json!({"name": "'); drop table customer; --", "city": null}),
        )
        .expect(204);
    gateway.write("PATCH", "/api/customer/5", &[], "{}").expect(204);
    assert_eq!(row(), json!(["'); drop table customer; --", null, true]));

    gateway.delete("/api/customer/5").expect(204);
    assert_eq!(database.json("select count(*) from customer"), 4);
    for absent in
        [gateway.delete("/api/customer/5"), gateway.write("PUT", "/api/customer/5", &[], "{}")]
    {
        assert_eq!((absent.status, absent.text()), (404, ""));
    }
}

#[test]
fn a_key_cannot_be_changed_through_its_entity() {
    let (database, gateway) = shop();
    let before = database.contents();
    let answer = gateway.write(
        "PUT",
        "/api/purchase_line/1,2",
        &[],
        json!({"purchase_id": 1, "line_no": 9, "quantity": 1}),
    );
    assert_eq!(answer.expect(400).faults(), json!([[null, "line_no", "unwritable_property"]]));
    assert_eq!(database.contents(), before);
}

#[test]
fn filters_make_a_write_to_an_entity_conditional() {
    let (database, gateway) = shop();
    gateway
        .write("PATCH", "/api/purchase/5?status=paid", &[], json!({"status": "sent"}))
        .expect(404);
    gateway.delete("/api/purchase/5?customer/city=Bergen").expect(404);
    gateway
        .write(
            "PATCH",
            "/api/purchase/5?status=new&customer/city=Lisbon",
            &[],
            json!({"status": "paid"}),
        )
        .expect(204);
    assert_eq!(database.column("select status from purchase where id = 5"), json!(["paid"]));
}

#[test]
fn the_representation_is_what_was_stored() {
    let (database, gateway) = shop();
    database.execute(
        "create function stamp() returns trigger language plpgsql as
             $$ begin update purchase set note = 'stamped' where id = new.id; return null; end $$;
         create trigger stamp after insert on purchase for each row execute function stamp()",
    );
    let query = "$select=status,note&$expand=customer($select=name),purchase_line($select=line_no)";
    let body = json!({"customer_id": 2, "purchase_line": [{"line_no": 1, "product_id": 1, "quantity": 1, "price": 1}]});
    let created =
        gateway.write("POST", &format!("/api/purchase?{query}"), &[SHOW], body).expect(201);
    let expected = json!({"status": "new", "note": "stamped", "customer_id": 2, "id": 6,
                          "customer": {"name": "Harbour Hotel"}, "purchase_line": [{"line_no": 1}]});
    assert_eq!(
        (created.json(), created.header("preference-applied")),
        (expected, Some("return=representation"))
    );
    assert!(created.header("location").unwrap().ends_with("/api/purchase/6"));
    assert_eq!(
        created.header("etag"),
        gateway.get(&format!("/api/purchase/6?{query}")).header("etag")
    );

    let shown =
        |method: &str, target: &str, body: &str| gateway.write(method, target, &[SHOW], body);
    assert_eq!(
        shown("PUT", "/api/tag/1", r#"{"name": "a"}"#).ok().json(),
        json!({"id": 1, "name": "a"})
    );
    assert_eq!(
        shown("POST", "/api/tag?$format=csv", r#"[{"id": 9, "name": "z"}, {"name": "b"}]"#)
            .expect(201)
            .text(),
        "id,name\r\n9,z\r\n4,b\r\n"
    );
    assert_eq!(
        shown("PATCH", "/api/tag?id=9", r#"{"name": "y"}"#).ok().json(),
        json!([{"id": 9, "name": "y"}])
    );
    let deleted = shown("DELETE", "/api/tag/3?$expand=product($select=id)", "").ok();
    assert_eq!(
        deleted.json(),
        json!({"id": 3, "name": "organic", "product": [{"id": 6}, {"id": 7}]})
    );
}

#[test]
fn an_answer_too_large_to_hold_back_undoes_its_write() {
    let (database, _) = shop();
    let gateway =
        Gateway::with_settings(&database, "write.enabled = true\nlimits.answer_bytes = 100");
    let before = database.contents();
    gateway.write("PATCH", "/api/product?id=>0", &[SHOW], json!({"stock": 1})).assert_problem(
        400,
        "too_complex",
        &["100 bytes"],
    );
    assert_eq!(database.contents(), before);
}

/// The cases are the examples in the appendix of RFC 7396.
#[test]
fn a_merge_patch_merges_into_json_columns() {
    let (database, gateway) = serve(
        "create table t (id int primary key, b jsonb, j json, n int); insert into t values (1, null, null, 7)",
    );
    for (stored, patch, result) in [
        (r#"{"a":"b"}"#, r#"{"a":"c"}"#, r#"{"a":"c"}"#),
        (r#"{"a":"b"}"#, r#"{"b":"c"}"#, r#"{"a":"b","b":"c"}"#),
        (r#"{"a":"b","b":"c"}"#, r#"{"a":null}"#, r#"{"b":"c"}"#),
        (r#"{"a":["b"]}"#, r#"{"a":"c"}"#, r#"{"a":"c"}"#),
        (r#"{"a":{"b":"c"}}"#, r#"{"a":{"b":"d","c":null}}"#, r#"{"a":{"b":"d"}}"#),
        (r#"{"a":[{"b":"c"}]}"#, r#"{"a":[1]}"#, r#"{"a":[1]}"#),
        (r#"{"a":"b"}"#, r#"["c"]"#, r#"["c"]"#),
        (r#"{"a":"foo"}"#, "null", "null"),
        (r#"{"e":null}"#, r#"{"a":1}"#, r#"{"e":null,"a":1}"#),
        ("[1,2]", r#"{"a":"b","c":null}"#, r#"{"a":"b"}"#),
        ("{}", r#"{"a":{"bb":{"ccc":null}}}"#, r#"{"a":{"bb":{}}}"#),
        (
            r#"{"a":[{"x":1}],"k":{"l":{"m":1}}}"#,
            r#"{"a":{"0":{"y":1}},"k":{"l":{"n":1.10}}}"#,
            r#"{"a":{"0":{"y":1}},"k":{"l":{"m":1,"n":1.10}}}"#,
        ),
    ] {
        for (target, status) in [("/api/t/1", 204), ("/api/t?n=7", 200)] {
            database.execute(&format!("update t set b = '{stored}', j = '{stored}'"));
            gateway
                .write("PATCH", target, &[MERGE], format!(r#"{{"b": {patch}, "j": {patch}}}"#))
                .expect(status);
            assert_eq!(
                database.json("select json_build_array(b, j, n) from t"),
                json!([parse(result), parse(result), 7]),
                "{patch}"
            );
        }
    }
    let objects = |count: usize| json!({"b": (0..count).map(|n| (n.to_string(), json!({}))).collect::<serde_json::Value>()});
    gateway.write("PATCH", "/api/t/1", &[MERGE], objects(499)).expect(204);
    gateway.write("PATCH", "/api/t/1", &[MERGE], objects(500)).assert_problem(
        400,
        "invalid_value",
        &["500 objects"],
    );
    gateway.write("PATCH", "/api/t/1", &[], json!({"b": {"only": 1}})).expect(204);
    assert_eq!(
        database.json("select b from t"),
        json!({"only": 1}),
        "plain JSON replaces the value"
    );
}

#[test]
fn writes_are_off_until_they_are_allowed() {
    let gateway = Gateway::start(&SHOP);
    for (method, target) in [
        ("POST", "/api/tag"),
        ("PATCH", "/api/tag?id=0"),
        ("DELETE", "/api/product/0/tag/0"),
        ("POST", "/api/$batch"),
    ] {
        gateway.write(method, target, &[], "{}").assert_problem(
            405,
            "method_not_allowed",
            &["--allow-writes"],
        );
    }
    let writable = Gateway::with_settings(&SHOP, "write.enabled = true");
    writable.delete("/api/tag/0").expect(404);
    let wrong = writable.write("PUT", "/api/tag", &[], "{}").expect(405);
    assert_eq!(wrong.header("allow"), Some("GET, HEAD, POST, PATCH, DELETE"));
    writable.delete("/api/product/1/tag").expect(405);
}
