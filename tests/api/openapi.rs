//! What the OpenAPI documents say. `tests/clients` has them judged by outside programs.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::SHOP;
use crate::support::{Database, Gateway, directory_of, parse, rowgate};

/// Each as its method, path and id.
pub fn operations(document: &Value) -> Vec<(&str, &str, &str)> {
    let paths = document["paths"].as_object().unwrap();
    let all = paths.iter().flat_map(|(path, item)| {
        let methods = item.as_object().unwrap().iter();
        methods.map(|(method, it)| {
            (method.as_str(), path.as_str(), it["operationId"].as_str().unwrap())
        })
    });
    all.collect()
}

#[test]
fn a_read_only_gateway_describes_no_write() {
    let writes = |gateway: Gateway, target: &str| {
        let document = gateway.json(target);
        let is_write = |&(method, path, _): &(&str, &str, &str)| {
            method != "get"
                && !["$query", "$functions", "$queries"].iter().any(|it| path.contains(it))
        };
        operations(&document).into_iter().filter(is_write).count()
    };
    for target in ["/openapi.json", "/v1/openapi.json"] {
        assert_eq!(writes(Gateway::start(&SHOP), target), 0);
        assert!(writes(Gateway::writable(&SHOP), target) > 20);
    }
}

#[test]
fn ids_are_unique_and_outlast_a_migration() {
    let database = Database::new(
        r#"create table "a b" (id int primary key); create table "é" (id int primary key)"#,
    );
    let gateway = Gateway::writable(&database);
    let before = gateway.json("/openapi.json");
    database.execute(r#"create table "a-b" (id int primary key); create table a_b (id int primary key); create table "A B" (id int primary key)"#);
    gateway.post_reload().ok();
    let after = gateway.json("/openapi.json");
    let (before, after) = (operations(&before), operations(&after));
    assert!(after.len() > before.len() && before.iter().all(|it| after.contains(it)));
    assert_eq!(after.iter().map(|it| it.2).collect::<HashSet<_>>().len(), after.len());
}

#[test]
fn the_command_prints_what_is_served() {
    let directory = directory_of(&[("gateway.toml", "")]);
    let gateway = Gateway::writable(&SHOP);
    for (flags, target) in [(&[][..], "/openapi.json"), (&["--hal"], "/v1/openapi.json")] {
        let mut command = rowgate();
        command
            .args(["openapi", "--allow-writes", &SHOP.url()])
            .args(flags)
            .current_dir(&directory);
        let (mut printed, served) = (
            parse(&String::from_utf8(command.output().unwrap().stdout).unwrap()),
            gateway.json(target),
        );
        printed["servers"] = served["servers"].clone();
        assert_eq!(printed, served);
    }
}

#[test]
fn types_are_exact() {
    let database = Database::new(
        "create type mood as enum ('glad', 'sad');
         create table pet (id int generated always as identity primary key, name varchar(20) not null, mood mood,
                           age smallint not null default 0, shout text generated always as (upper(name)) stored, secret text);
         comment on column pet.name is 'As it is called.'",
    );
    let document =
        Gateway::defined(&database, "set.pet.property.secret.hidden = true").json("/openapi.json");
    let schemas = &document["components"]["schemas"];
    let read = &schemas["pet"]["properties"];
    assert_eq!(
        read["name"],
        json!({"type": "string", "maxLength": 20, "description": "As it is called.", "x-postgresql-type": "character varying(20)"})
    );
    assert_eq!(read["mood"]["enum"], json!(["glad", "sad", null]));
    assert_eq!([&read["age"]["minimum"], &read["age"]["maximum"]], [-32768, 32767]);
    assert_eq!([&read["id"]["readOnly"], &read["shout"]["readOnly"]], [true, true]);
    assert_eq!(schemas["pet.create"]["required"], json!(["name"]));
    assert_eq!(schemas["pet.update"]["required"], Value::Null);
    assert_eq!(schemas["pet.create"]["properties"]["shout"], Value::Null);
    assert!(!document.to_string().contains("secret"));
}

#[test]
fn a_view_has_only_the_writes_that_postgresql_can_do() {
    let database = Database::new(
        "create table sale (id int primary key, total int); create view plain as table sale;
         create view summed as select sum(total) from sale; create materialized view frozen as table sale;
         create view fed as select sum(total) from sale;
         create rule feed as on insert to fed do instead insert into sale values (1, new.sum)",
    );
    let gateway = Gateway::writable(&database);
    let document = gateway.json("/openapi.json");
    for (view, methods) in [
        ("plain", "delete get patch post"),
        ("summed", "get"),
        ("frozen", "get"),
        ("fed", "get post"),
    ] {
        let path = format!("/api/{view}");
        let described: Vec<&str> =
            operations(&document).into_iter().filter(|it| it.1 == path).map(|it| it.0).collect();
        assert_eq!(described.join(" "), methods, "{view}");
        let allowed = gateway.request("OPTIONS", &path, &[]).expect(204);
        assert_eq!(
            allowed.header("allow").unwrap().contains("POST"),
            methods.contains("post"),
            "{view}"
        );
    }
}

fn references(value: &Value) -> Vec<&str> {
    match value {
        Value::Object(members) => {
            let own = members.get("$ref").and_then(Value::as_str);
            members.values().flat_map(references).chain(own).collect()
        }
        Value::Array(items) => items.iter().flat_map(references).collect(),
        _ => Vec::new(),
    }
}

#[test]
fn a_document_of_some_sets_has_their_paths_and_all_that_those_refer_to() {
    for gateway in [Gateway::writable(&SHOP), Gateway::start(&SHOP)] {
        let whole = gateway.json("/openapi.json");
        for (sets, tags) in [
            ("sets=tag", &["tag"][..]),
            ("sets=purchase%2Ccategory&_=1", &["category", "purchase"]),
            ("sets=customer&sets=$functions", &["customer", "$functions"]),
            ("sets=", &[]),
        ] {
            let part = gateway.json(&format!("/openapi.json?{sets}"));
            let general = &whole["tags"][0]["name"];
            let is_wanted = |(_, item): &(&String, &Value)| {
                let tag = &item.as_object().unwrap().values().next().unwrap()["tags"][0];
                tag == general || tags.iter().any(|wanted| tag == wanted)
            };
            let paths = whole["paths"].as_object().unwrap().iter().filter(is_wanted);
            assert!(part["paths"].as_object().unwrap().iter().eq(paths), "{sets}");
            for reference in references(&part) {
                assert!(part.pointer(&reference[1..]).is_some(), "{sets}: {reference}");
            }
            for reference in references(&part["paths"]) {
                assert_eq!(part.pointer(&reference[1..]), whole.pointer(&reference[1..]));
            }
        }
        let hal = gateway.json("/v1/openapi.json?sets=tag");
        assert!(operations(&hal).iter().all(|(_, path, _)| path.starts_with("/tag")));
        assert!(
            references(&hal).iter().all(|it| hal.pointer(&it[1..]).is_some())
                && !operations(&hal).is_empty()
        );
        gateway.get("/openapi.json?sets=tag,prodcut").assert_problem(
            404,
            "unknown_set",
            &["product"],
        );

        let length = gateway
            .request("HEAD", "/openapi.json", &[])
            .header("content-length")
            .map(str::to_owned);
        assert_eq!(length, Some(gateway.get("/openapi.json").body.len().to_string()));
    }
}

#[test]
fn the_options_for_forms_are_described_where_they_apply() {
    let document = Gateway::writable(&SHOP).json("/openapi.json");
    let options = |method: &str, path: &str| {
        let parameters = document["paths"][path][method]["parameters"].as_array().unwrap();
        let has = |name: &&str| {
            parameters.contains(&json!({"$ref": format!("#/components/parameters/{name}")}))
        };
        Vec::from_iter(["match", "replace", "set"].into_iter().filter(has))
    };
    assert_eq!(options("patch", "/api/product/{id}"), ["match", "replace", "set"]);
    assert_eq!(options("post", "/api/product"), ["match", "replace"]);
    assert_eq!(options("put", "/api/product/{id}/tag"), ["match", "replace"]);
    assert!(options("get", "/api/product").is_empty());
    assert_eq!(document["paths"]["/api/product/{id}/category"].get("put"), None);
}
