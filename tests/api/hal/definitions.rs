use serde_json::json;

use super::{ATLAS, ids, serve};
use crate::definitions::run;
use crate::support::{Gateway, assert_refused, directory_of, rowgate};

#[test]
fn pages_follow_the_settings_of_their_set() {
    let gateway = Gateway::defined(
        &ATLAS,
        "set.city.hal = { first_page = 0, default_size = 1, max_size = 2, sorting = false, name = 'Town' }
         set.country = { default_limit = 2, max_limit = 2, sort = ['name'], filter = 'id > 0' }",
    );
    let page = gateway.json("/v1/city");
    assert_eq!(page["page"], json!({"size": 1, "totalElements": 3, "totalPages": 3, "number": 0}));
    assert!(page["_links"]["last"]["href"].as_str().unwrap().ends_with("?page=2&size=1"));
    assert_eq!(page["_embedded"]["Towns"][0]["id"], 1);
    assert_eq!(ids(&gateway, "/v1/city?page=1&size=50"), json!([3]));
    gateway.get("/v1/city?sortby=name").assert_problem(
        400,
        "invalid_parameter",
        &["cannot be sorted"],
    );
    for target in ["/v1/country", "/v1/country?size=3"] {
        assert_eq!(
            ids(&gateway, target),
            ATLAS.column("select id from country order by name limit 2")
        );
    }
}

#[test]
fn a_field_is_only_in_the_methods_that_it_lists() {
    let (database, gateway) = serve(
        "[set.city]
         hal.only_defined = true
         property.name.hal.methods = ['GET', 'POST']
         property.size.hal.methods = ['GET', 'PATCH']
         property.motto.hal.methods = ['POST', 'PUT']
         association.country.hal.methods = ['GET', 'POST']",
    );
    let (read, before) = (gateway.json("/v1/city/1"), database.contents());
    assert_eq!(Vec::from_iter(read.as_object().unwrap().keys()), ["name", "size", "country"]);
    gateway.write("PUT", "/v1/city/1", &[], &read).expect(204);
    for (method, body, code, field) in [
        ("PUT", json!({"size": 9}), "unwritable_property", "size"),
        ("PATCH", json!({"name": "x"}), "unwritable_property", "name"),
        ("PATCH", json!({"country": 2}), "unwritable_property", "country"),
        ("PATCH", json!({"country_id": 2}), "unwritable_property", "country"),
        ("PATCH", json!({"motto": "x"}), "unknown_property", "motto"),
        ("PATCH", json!({"twin": 2}), "unknown_property", "twin"),
    ] {
        assert_eq!(
            gateway.write(method, "/v1/city/1", &[], body).expect(400).faults(),
            json!([[null, field, code]])
        );
    }
    let new = |member: &str| json!({"name": "x", "country": 1, member: 2});
    gateway.write("POST", "/v1/city", &[], new("size")).assert_problem(
        400,
        "unwritable_property",
        &["POST", "size"],
    );
    gateway.get("/v1/city?motto=Loyal").expect(400);
    assert_eq!(database.contents(), before);

    gateway.write("POST", "/v1/city", &[], new("motto")).expect(201);
    gateway.write("PATCH", "/v1/city/1", &[], json!({"size": 9})).expect(204);
    gateway.write("PUT", "/v1/city/1", &[], json!({"motto": "new"})).expect(204);
    assert_eq!(
        database.column("select (size, motto)::text from city where id in (1, 4) order by id"),
        json!(["(9,new)", "(1,2)"])
    );
}

#[test]
fn a_definition_that_does_not_fit_is_named_with_its_line() {
    for (toml, words) in [
        ("set.city.hal.path = 'cities'", "start with a slash"),
        ("set.city.hal.path = '/{id}'", "start with a name"),
        ("set.city.hal.path = '/a{id}'", "whole segment"),
        ("set.city.hal.path = '/planets/{planetId}/cities'", "`{planetId}`"),
        ("set.city.hal.path = '/a'\nset.street.hal.path = '/a'", "also the path of `city`"),
        ("set.city.hal.key = ['name']", "no unique index"),
        ("set.city.hal.key = ['uuuid']", "did you mean `uuid`"),
        ("set.city = { hal.key = ['uuid'], property.uuid.hidden = true }", "hidden"),
        ("set.city.hal.endpoints.list = '/{x}'", "variable"),
        ("set.city.hal.endpoints.list = 3", "true, false or a subpath"),
        ("set.city.hal.apis = ['man']", "did you mean `main`"),
        ("set.city.hal = { default_size = 3, max_size = 2 }", "more than"),
        ("set.city.property.name.hal.methods = ['get']", "`GET`"),
        ("set.city.property.size.hal.contains = true", "only for text"),
        ("catalog.hal.api.other = {}", "needs a `path`"),
        ("catalog.hal.api.other.path = '/cdm'", "taken"),
        ("set.city.property.size.file = true", "cannot be a `file`"),
        ("set.city.property.name.file_name = 'motto'", "not a `bytea`"),
        ("set.city.soft_delete = 'name'", "boolean"),
        ("set.city.cdm.discriminator = 'kind'", "`kind`"),
        ("set.city.cdm = { discriminator = 'size', classes.Big = 'x' }", "cannot hold `x`"),
        ("set.city.cdm.managed.name = 'created'", "cannot be given a time"),
        ("set.city.property.name.cdm.element = 'motto'", "two fields"),
        ("set.city.cdm.namespace = 'a b'", "URI"),
    ] {
        let (is_fine, _, said) =
            run("check", &ATLAS, directory_of(&[("schemas/api.toml", toml)]).path());
        assert!(
            !is_fine && said.contains("api.toml, line ") && said.contains(words),
            "{toml}: {said}"
        );
    }
    for toml in
        ["dialect.hal.path = '/api'", "dialect.cdm.path = '/v1'", "dialect.cdm.path = '/livez'"]
    {
        assert_refused(rowgate().args(["serve", &ATLAS.url()]), toml, &["overlaps"]);
    }
}
