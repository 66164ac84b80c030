use serde_json::json;

use super::{serve, url};
use crate::support::{Database, Gateway};

#[test]
fn post_creates_and_delete_removes() {
    let (database, gateway) = serve("set.country.hal.key = ['code']");
    let created = gateway
        .write(
            "POST",
            "/v1/city",
            &[],
            json!({"id": null, "name": "Faro", "country": "PT", "twin": 2}),
        )
        .expect(201);
    assert_eq!(
        (created.json(), json!(created.header("location"))),
        (json!({"id": 4}), url(&gateway, "/v1/city/4"))
    );
    assert_eq!(
        database.column("select (name, size, country_id, twin_id)::text from city where id = 4"),
        json!(["(Faro,1,1,2)"])
    );
    let created =
        gateway.write("POST", "/v1/country", &[], json!({"code": "a b", "name": "x"})).expect(201);
    assert_eq!(
        (created.json(), json!(created.header("location"))),
        (json!({"id": "a b"}), url(&gateway, "/v1/country/a%20b"))
    );

    assert!(gateway.delete("/v1/country/a%20b").expect(204).body.is_empty());
    gateway.delete("/v1/country/a%20b").assert_problem(404, "not_found", &["country"]);
    let refusal = gateway.delete("/v1/country/PT");
    refusal.assert_problem(409, "broken_reference", &[]);
    assert!(!refusal.text().contains("$cascade"));
    assert_eq!(database.column("select id from country order by id"), json!([1, 2, 3]));
    assert_eq!(
        gateway.request("OPTIONS", "/v1/city", &[]).header("allow"),
        Some("GET, HEAD, POST, OPTIONS")
    );
    gateway.delete("/v1/city").assert_problem(405, "method_not_allowed", &[]);
}

#[test]
fn put_overwrites_all_and_patch_what_is_sent() {
    let (database, gateway) = serve("set.mayor.property.name.write_only = true");
    let row = || {
        database.column("select (right(uuid::text, 1), name, size, motto, country_id, twin_id)::text from city where id = 3")[0].clone()
    };
    gateway.write("PATCH", "/v1/city/3", &[], json!({"name": "Bjørgvin", "twin": 1})).expect(204);
    assert_eq!(row(), "(3,Bjørgvin,3,\"100% rain\",2,1)");
    gateway.write("PATCH", "/v1/city/3", &[], "{}").expect(204);
    gateway
        .write(
            "PATCH",
            "/v1/city/3",
            &[],
            json!({"twin": null, "country": {"resourceUri": "https://other.example/v1/country/1"}}),
        )
        .expect(204);
    assert_eq!(row(), "(3,Bjørgvin,3,\"100% rain\",1,)");
    gateway.write("PATCH", "/v1/city/3", &[], json!({"twin_id": 2})).expect(204);
    gateway.write("PUT", "/v1/city/3", &[], json!({"name": "Bergen", "country": 2})).expect(204);
    assert_eq!(row(), "(3,Bergen,1,,2,)");

    gateway.write("PUT", "/v1/mayor/1", &[], "{}").expect(204);
    assert_eq!(database.rows("mayor")[0], "(1,first,)");
    for method in ["PUT", "PATCH"] {
        gateway
            .write(method, "/v1/city/9", &[], json!({"name": "x", "country": 1}))
            .assert_problem(404, "not_found", &[]);
        gateway
            .write(method, "/v1/city/3", &["If-Match: \"old\""], json!({"name": "x", "country": 1}))
            .expect(412);
    }
}

#[test]
fn a_one_to_one_is_written_from_either_end() {
    let (database, gateway) = serve("");
    let cities = || database.column("select city_id from mayor order by id");
    gateway.write("PUT", "/v1/city/1", &[], json!({"name": "Lisbon", "country": 1})).expect(204);
    assert_eq!(cities(), json!([1, null]));
    gateway.write("PATCH", "/v1/city/1", &[], json!({"mayor": 2})).expect(204);
    assert_eq!(cities(), json!([null, 1]));
    gateway.write("PATCH", "/v1/city/1", &[], json!({"mayor": null})).expect(204);
    assert_eq!(cities(), json!([null, null]));
}

#[test]
fn a_refused_write_names_its_fields_and_stores_nothing() {
    let (database, gateway) = serve("set.country.hal.key = ['code']");
    let before = database.contents();
    let moved = json!({"code": "PT", "resourceUri": url(&gateway, "/v1/country/all")});
    for (method, target, body, status, faults) in [
        (
            "POST",
            "city",
            json!({}),
            400,
            json!([["name", "missing_value"], ["country", "missing_value"]]),
        ),
        ("PUT", "city/1", json!({"name": "x"}), 400, json!([["country", "missing_value"]])),
        ("PATCH", "city/1", json!({"country": null}), 400, json!([["country", "missing_value"]])),
        (
            "POST",
            "city",
            json!({"name": "x", "country": "XX"}),
            409,
            json!([["country", "broken_reference"]]),
        ),
        ("PATCH", "city/1", json!({"twin": 9}), 409, json!([["twin", "broken_reference"]])),
        ("PATCH", "city/1", json!({"mayor": 9}), 409, json!([["mayor", "broken_reference"]])),
        (
            "POST",
            "country",
            json!({"code": "PT", "name": "x"}),
            409,
            json!([["code", "duplicate"]]),
        ),
        (
            "PATCH",
            "city/1",
            json!({"name": "Porto"}),
            409,
            json!([["country", "duplicate"], ["name", "duplicate"]]),
        ),
        (
            "PATCH",
            "city/1",
            json!({"size": "big", "nme": 1}),
            400,
            json!([["nme", "unknown_property"], ["size", "invalid_value"]]),
        ),
        ("PATCH", "city/1", json!({"id": 7}), 400, json!([["id", "unwritable_property"]])),
        ("PATCH", "city/1", json!({"street": []}), 400, json!([["street", "unknown_property"]])),
        (
            "PATCH",
            "city/1",
            json!({"country": {"code": "PT", "name": "x"}}),
            400,
            json!([["country", "invalid_value"]]),
        ),
        ("PATCH", "city/1", json!({"country": moved}), 400, json!([["country", "invalid_value"]])),
        (
            "PATCH",
            "city/1",
            json!({"country": {"resourceUri": "/v1/city/1"}}),
            400,
            json!([["country", "invalid_value"]]),
        ),
        (
            "PATCH",
            "city/1",
            json!({"country": "PT", "country_id": 2}),
            400,
            json!([["country", "invalid_value"]]),
        ),
    ] {
        let found =
            gateway.write(method, &format!("/v1/{target}"), &[], &body).expect(status).faults();
        let found: Vec<_> =
            found.as_array().unwrap().iter().map(|it| json!([it[1], it[2]])).collect();
        assert_eq!(json!(found), faults, "{body}");
    }
    for body in ["[]", "{", "", "1"] {
        gateway.write("POST", "/v1/city", &[], body).assert_problem(400, "bad_body", &[]);
    }
    gateway.write("POST", "/v1/city", &["Content-Type: text/plain"], "{}").expect(415);
    assert_eq!(database.contents(), before);
}

#[test]
fn a_stale_entity_does_not_undo_a_link_in_another_row() {
    let (database, gateway) = serve("");
    let send_back = |meanwhile: &str| {
        let read = gateway.get("/v1/city/2").ok();
        database.execute(meanwhile);
        gateway.write(
            "PUT",
            "/v1/city/2",
            &[&format!("If-Match: {}", read.header("etag").unwrap())],
            read.text(),
        )
    };
    send_back("").expect(204);
    send_back("update mayor set city_id = 2 where id = 2").expect(412);
    gateway.save("schemas/api.toml", "set.city.association.mayor.hal.methods = ['GET']");
    gateway.post_reload().ok();
    send_back("").expect(204);
    send_back("update mayor set city_id = null").assert_problem(
        400,
        "unwritable_property",
        &["`mayor`"],
    );
    send_back("").expect(204);
    assert_eq!(database.column("select city_id from mayor"), json!([null, null]));
}

#[test]
fn a_reference_over_a_hidden_column_is_cleared_only_where_it_shows() {
    let (database, gateway) = serve(
        "set.city.filter = 'id <> 1'\nset.mayor = { property.city_id.hidden = true, association.city.hidden = false }",
    );
    let cities = || database.column("select city_id from mayor order by id");
    assert_eq!(gateway.json("/v1/mayor/1")["city"], json!(null));
    gateway.write("PUT", "/v1/mayor/1", &[], gateway.json("/v1/mayor/1")).expect(204);
    for (method, target, body) in [
        ("PATCH", "v1", json!({"city": null})),
        ("PUT", "v1", json!({})),
        ("POST", "cdm", json!({"city": null})),
    ] {
        gateway.write("PATCH", "/v1/mayor/2", &[], json!({"city": 2})).expect(204);
        assert_eq!(cities(), json!([1, 2]));
        gateway.write(method, &format!("/{target}/mayor/2"), &[], body);
        assert_eq!(cities(), json!([1, null]), "{method}");
    }
}

#[test]
fn put_keeps_serial_numbers_and_patch_can_merge() {
    let database = Database::new(
        "create table t (id int primary key, n serial, doc jsonb); insert into t values (1, 7, '{\"a\": 1}')",
    );
    let gateway = Gateway::defined(&database, "set.t.operations = ['read', 'update']");
    gateway
        .write(
            "PATCH",
            "/v1/t/1",
            &["Content-Type: application/merge-patch+json"],
            json!({"doc": {"b": 2}}),
        )
        .expect(204);
    assert_eq!(database.json("select doc from t"), json!({"a": 1, "b": 2}));
    gateway.write("PUT", "/v1/t/1", &[], "{}").expect(204);
    assert_eq!(database.rows("t"), json!(["(1,7,)"]));
    assert_eq!(
        gateway.delete("/v1/t/1").expect(405).header("allow"),
        Some("GET, HEAD, PUT, PATCH, OPTIONS")
    );
    assert_eq!(
        gateway.delete("/cdm/t/1").expect(405).header("allow"),
        Some("GET, HEAD, POST, OPTIONS")
    );
}
