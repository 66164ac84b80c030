use std::collections::BTreeSet;

use serde_json::json;

use super::{ATLAS, ids, serve, url};
use crate::support::{Database, Gateway};

const NESTED: &str = "
    set.country.hal = { path = '/countries/{countryId}', key = ['code'] }
    set.city.hal = { path = '/countries/{countryId}/cities/{cityId}', name = 'City', plural = 'Cities' }
    set.street.hal.path = '/countries/{land}/cities/{city_id}/streets'
    set.mayor.hal.path = '/named/{name}/mayors/{id}'";

#[test]
fn a_nested_path_has_only_the_entities_of_its_parents() {
    let gateway = Gateway::defined(&ATLAS, NESTED);
    let page = gateway.json("/v1/countries/PT/cities?size=1");
    assert_eq!(
        (&page["_embedded"]["Cities"][0]["name"], &page["page"]["totalElements"]),
        (&json!("Lisbon"), &json!(2))
    );
    assert_eq!(
        page["_links"]["next"]["href"],
        url(&gateway, "/v1/countries/PT/cities?page=2&size=1")
    );
    assert_eq!(ids(&gateway, "/v1/countries/all/cities"), json!([]));
    assert_eq!(ids(&gateway, "/v1/countries/PT/cities/1/streets"), json!([1]));
    assert_eq!(ids(&gateway, "/v1/named/second/mayors"), json!([2]));

    let street = gateway.json("/v1/countries/N%2FO%20%2Cx/cities/3/streets/2");
    let city = gateway.json(street["city"]["resourceUri"].as_str().unwrap());
    assert_eq!(city["twin"]["resourceUri"], url(&gateway, "/v1/countries/PT/cities/2"));
    for wrong in [
        "XX/cities",
        "PT/cities/3",
        "PT/cities/3/streets",
        "PT/cities/3/streets/2",
        "PT/cities/1/streets/2",
    ] {
        gateway.get(&format!("/v1/countries/{wrong}")).assert_problem(404, "not_found", &[]);
    }
    gateway.get("/v1/countries/PT/cities/3").assert_problem(404, "not_found", &["`City`"]);
    gateway.get("/v1/city").assert_problem(404, "unknown_set", &[]);
}

#[test]
fn a_write_takes_its_parent_from_the_path() {
    let (database, gateway) = serve(NESTED);
    let before = database.contents();
    for (method, target, body, status) in [
        ("POST", "XX/cities", json!({"name": "x"}), 404),
        ("POST", "PT/cities/3/streets", json!({"name": "x"}), 404),
        ("PUT", "PT/cities/3", json!({"name": "x"}), 404),
        ("PATCH", "PT/cities/3/streets/2", json!({"name": "x"}), 404),
        ("PATCH", "XX/cities/3", json!({"name": "x"}), 404),
        ("DELETE", "PT/cities/1/streets/2", json!({}), 404),
        ("POST", "PT/cities", json!({"name": "x", "country": "all"}), 400),
        ("PATCH", "PT/cities/1", json!({"country": "all"}), 400),
        ("PATCH", "PT/cities/1", json!({"country_id": 2}), 400),
    ] {
        gateway.write(method, &format!("/v1/countries/{target}"), &[], body).expect(status);
    }
    assert_eq!(database.contents(), before);

    let created = gateway
        .write("POST", "/v1/countries/PT/cities/2/streets", &[], json!({"name": "Ribeira"}))
        .expect(201);
    assert_eq!(
        json!(created.header("location")),
        url(&gateway, "/v1/countries/PT/cities/2/streets/3")
    );
    gateway
        .write("PUT", "/v1/countries/PT/cities/2/streets/3", &[], json!({"name": "Cais"}))
        .expect(204);
    gateway.delete("/v1/countries/PT/cities/1/streets/1").expect(204);
    assert_eq!(database.rows("street"), json!(["(2,Bryggen,3)", "(3,Cais,2)"]));
    gateway.write("POST", "/v1/named/third/mayors", &[], "{}").expect(201);
    assert_eq!(database.rows("mayor")[2], "(3,third,)");
}

#[test]
fn each_endpoint_can_have_a_subpath_or_be_off() {
    let (_database, gateway) = serve(
        "[set.country.hal]
         key = ['code']
         endpoints = { list = '/all', post = '/new', put = '/by/{code}', patch = '/change', delete = '/drop' }
         [set.street.hal]
         endpoints = { get = '/details', list = false, post = false, put = false, patch = false, delete = false }
         [set.mayor.hal]
         endpoints = { get = false, list = true }",
    );
    assert_eq!(ids(&gateway, "/v1/country/all"), json!([1, 2, 3]));
    gateway.get("/v1/country").expect(404);
    let created = gateway
        .write("POST", "/v1/country/new", &[], json!({"code": "ES", "name": "x"}))
        .expect(201);
    assert_eq!(json!(created.header("location")), url(&gateway, "/v1/country/ES"));
    gateway.write("PUT", "/v1/country/by/ES", &[], json!({"name": "y"})).expect(204);
    gateway.write("PATCH", "/v1/country/ES/change", &[], json!({"name": "z"})).expect(204);
    assert_eq!(gateway.json("/v1/country/ES")["name"], "z");
    gateway.delete("/v1/country/ES").expect(405);
    gateway.delete("/v1/country/ES/drop").expect(204);

    gateway.write("PATCH", "/v1/city/1", &[], json!({"country": "all"})).expect(204);
    let city = gateway.json("/v1/city/1");
    assert_eq!(gateway.json(city["country"]["resourceUri"].as_str().unwrap())["name"], "Nowhere");
    assert_eq!(city["mayor"], json!({"id": 1}));
    gateway.get("/v1/mayor/1").expect(405);
    gateway.get("/v1/street/1/details").ok();
    for method in ["GET", "POST", "PUT", "PATCH", "DELETE"] {
        assert_eq!(
            ["/v1/street", "/v1/street/1"].map(|it| gateway.write(method, it, &[], "{}").status),
            [404; 2]
        );
    }
}

#[test]
fn several_apis_have_their_own_paths_and_sets() {
    let definitions = "
        catalog.hal.api.main.only_defined = true
        catalog.hal.api.second = { path = '/api/v2', sorting = false }
        set.country.hal.apis = ['main']
        set.city.hal.apis = ['main', 'second']
        set.street.hal = { apis = ['second'], sorting = true }";
    let files = [("schemas/api.toml", definitions), ("gateway.toml", "dialect.hal.path = '/rest'")];
    let gateway = Gateway::with_files(&ATLAS, &files);
    let sets = |base: &str| {
        BTreeSet::from_iter(gateway.json(base)["_links"].as_object().unwrap().keys().cloned())
    };
    assert_eq!(
        json!([sets("/rest"), sets("/api/v2/")]),
        json!([["city", "country", "self"], ["city", "self", "street"]])
    );
    for absent in ["/v1/city", "/rest/street", "/rest/mayor", "/api/v2/country"] {
        gateway.get(absent).expect(404);
    }
    let city = gateway.json("/api/v2/city/2");
    assert_eq!(city["twin"]["resourceUri"], url(&gateway, "/api/v2/city/1"));
    assert_eq!(city["country"]["resourceUri"], url(&gateway, "/rest/country/1"));
    gateway.get("/api/v2/city?sortby=name").assert_problem(400, "invalid_parameter", &["sortby"]);
    for target in ["/api/v2/street?sortby=name", "/rest/city?sortby=name", "/api/mayor"] {
        gateway.get(target).ok();
    }

    gateway.save("gateway.toml", "dialect.hal.enabled = false\ndialect.cdm.enabled = false");
    gateway.post_reload().ok();
    assert_eq!(["/v1", "/rest", "/api/v2/city", "/cdm"].map(|it| gateway.get(it).status), [404; 4]);
    gateway.save("gateway.toml", "dialect.jpars.path = '/v1'\ndialect.cdm.path = '/xml'");
    gateway.post_reload().ok();
    gateway.get(&format!("/v1/v2.0/{}/entity/city/1", ATLAS.name)).ok();
    gateway.get("/xml/city").ok();
}

#[test]
fn an_id_does_not_repeat_its_parent() {
    let database = Database::new(
        "create table account (id int primary key); insert into account values (1), (2);
         create table line (account_id int references account, no int, primary key (account_id, no));
         create table remark (id int primary key, account_id int, no int, foreign key (account_id, no) references line)",
    );
    let gateway =
        Gateway::defined(&database, "set.line.hal.path = '/account/{accountId}/lines/{no}'");
    let created = gateway.write("POST", "/v1/account/2/lines", &[], json!({"no": 5})).expect(201);
    let line = url(&gateway, "/v1/account/2/lines/5");
    assert_eq!(
        (json!(created.header("location")), created.json()),
        (line.clone(), json!({"id": {"account_id": 2, "no": 5}}))
    );
    assert_eq!(
        ["/v1/account/2/lines/5", "/v1/account/1/lines/5"].map(|it| gateway.get(it).status),
        [200, 404]
    );
    gateway
        .write("POST", "/v1/remark", &[], json!({"id": 1, "line": {"resourceUri": line}}))
        .expect(201);
    assert_eq!(
        gateway.json("/v1/remark/1")["line"],
        json!({"resourceUri": line, "account_id": 2, "no": 5})
    );
}
