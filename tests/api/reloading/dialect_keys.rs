//! A dialect's key that a migration has broken concerns that dialect alone.

use serde_json::json;

use crate::cdm::AS_JSON;
use crate::support::{Database, Gateway};

const TOWNS: &str = "
    create table country (id int primary key, code text not null constraint one_code unique, kind text);
    create table town (id int primary key, country_id int references country);
    insert into country values (1, 'no', 'state'); insert into town values (5, 1);";

fn migrated(definitions: &str, migration: &str) -> (Database, Gateway, serde_json::Value) {
    let database = Database::new(TOWNS);
    let gateway = Gateway::defined(&database, definitions);
    database.execute(migration);
    let report = gateway.post_reload().expect(500).json();
    (database, gateway, report)
}

fn entity_of(database: &Database, path: &str) -> String {
    format!("/persistence/v2.0/{}/{path}", database.name)
}

#[test]
fn a_bad_hal_key_takes_its_set_out_of_hal_alone() {
    let (database, gateway, report) =
        migrated("set.country.hal.key = ['code']", "alter table country drop constraint one_code");
    assert_eq!(report["out_of_service"], json!(["country"]));
    assert!(
        report["errors"][0].as_str().unwrap().contains("`set.country.hal.key` has no unique index"),
        "{report}"
    );
    assert_eq!(gateway.metric("rowgate_catalog_out_of_service"), Some(1.0));

    for target in ["/v1/country", "/v1/country/no"] {
        gateway.get(target).assert_problem(503, "out_of_service", &["country"]);
    }
    // No reference in HAL leads to the set, in an answer or in a body.
    assert_eq!(gateway.json("/v1/town/5"), json!({"id": 5, "country_id": 1}));
    gateway.write("POST", "/v1/town", &[], json!({"id": 6, "country": "no"})).assert_problem(
        503,
        "out_of_service",
        &[],
    );
    assert!(gateway.json("/v1/openapi.json")["paths"].get("/country").is_none());

    assert_eq!(gateway.json("/api/town/5?$expand=country")["country"]["code"], "no");
    gateway.write("PATCH", "/api/country/1", &[], json!({"kind": "realm"})).expect(204);
    assert_eq!(gateway.request("GET", "/cdm/country/1", &[AS_JSON]).ok().json()["kind"], "realm");
    assert_eq!(gateway.json(&entity_of(&database, "entity/country/1"))["kind"], "realm");

    database.execute("alter table country add unique (code)");
    gateway.post_reload().ok();
    assert_eq!(gateway.json("/v1/town/5")["country"]["code"], "no");
}

#[test]
fn a_bad_cdm_key_takes_its_set_out_of_cdm_alone() {
    let (database, gateway, report) =
        migrated("set.country.cdm.discriminator = 'kind'", "alter table country drop kind");
    assert_eq!(report["out_of_service"], json!(["country"]));
    gateway.get("/cdm/country/1").expect(503);
    gateway.write("POST", "/cdm/town/5", &[], json!({"country": null})).expect(503);
    assert_eq!(database.column("select country_id from town"), json!([1]));
    for target in ["/api/country/1", "/v1/country/1"] {
        assert_eq!(gateway.json(target), json!({"id": 1, "code": "no"}));
    }
}

#[test]
fn a_bad_jpars_key_takes_its_query_out_of_jpa_rs_alone() {
    let (database, gateway, report) = migrated(
        "query.towns = { sql = 'select id, country_id from town', jpars.entity = 'town' }",
        "alter table town add size int",
    );
    assert_eq!(report["out_of_service"], json!(["towns"]));
    gateway.get(&entity_of(&database, "query/towns")).expect(503);
    assert_eq!(gateway.json("/api/$queries/towns"), json!([{"id": 5, "country_id": 1}]));
}

#[test]
fn a_bad_key_of_the_core_still_takes_its_set_out_of_every_dialect() {
    let (database, gateway, _) = migrated(
        "set.country.property.kind.hidden = true",
        "alter table country rename kind to sort",
    );
    for target in [
        "/api/country/1",
        "/v1/country/1",
        "/cdm/country/1",
        &entity_of(&database, "entity/country/1"),
    ] {
        gateway.get(target).expect(503);
    }
}

#[test]
fn a_hal_put_does_not_clear_what_may_be_the_id_of_a_bad_cdm_key() {
    for migration in ["drop constraint one_code", "rename code to sign"] {
        let migration = format!(
            "alter table country alter code drop not null; alter table country {migration}"
        );
        let (database, gateway, _) = migrated("set.country.cdm.key = ['code']", &migration);
        let put = |body| gateway.write("PUT", "/v1/country/1", &[], body);
        put(json!({"kind": "realm"})).assert_problem(503, "out_of_service", &["leaves out"]);
        put(gateway.json("/v1/country/1")).expect(204);
        assert_eq!(database.rows("country"), json!(["(1,no,state)"]));
    }
}
