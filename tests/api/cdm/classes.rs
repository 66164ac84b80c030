use serde_json::json;

use super::{AS_JSON, SCHEMA_INSTANCE, XML, assert_error, outline, serve, texts, uuid};
use crate::support::{Database, Gateway};

#[test]
fn a_class_is_a_table_that_inherits() {
    let (database, gateway) =
        serve("set.person.cdm.element = 'Person'\nset.agent.filter = \"title <> 'hidden'\"");
    for (class, table) in [
        ("agent", "agent"),
        ("person", "person"),
        ("eu.etaxonomy.Person", "person"),
        ("collector", "collector"),
    ] {
        let found =
            texts(&gateway.get(&format!("/cdm/agent?class={class}&sort=title_asc")).ok(), "title");
        assert_eq!(
            json!(found),
            database.column(&format!("select title from {table} order by title")),
            "{class}"
        );
    }
    let page = gateway.get("/cdm/agent?class=Person&pageSize=1&pageNumber=1").ok();
    assert_eq!(
        outline(&page),
        "agents[pageSize=1][pageNumber=1][maxResults=2](agent[type=collector][uuid=#b3](title(finder)))"
    );
    for (target, class) in [("agent", "taxon"), ("person", "agent"), ("taxon", "x")] {
        assert_error(
            &gateway.get(&format!("/cdm/{target}?class={class}")),
            400,
            &["not a class", class],
        );
    }

    let created = gateway
        .post("/cdm/agent", &[XML], "<Person><title>new</title><born>1900-01-01</born></Person>")
        .expect(201);
    assert_eq!(
        texts(&gateway.get(created.header("location").unwrap()).ok(), "born"),
        ["1900-01-01"]
    );
    gateway
        .post(
            "/cdm/agent",
            &[XML],
            format!("<agent xmlns:i='{SCHEMA_INSTANCE}' i:type='collector' title='typed'/>"),
        )
        .expect(201);
    gateway
        .write("POST", "/cdm/agent", &[], json!({"class": "collector", "title": "json"}))
        .expect(201);
    assert_eq!(
        database.column("select title from collector order by 1"),
        json!(["finder", "json", "typed"])
    );
    assert_error(
        &gateway.post("/cdm/agent", &[XML], format!("<Person uuid='{}'/>", uuid("b1"))),
        409,
        &[],
    );

    let person = format!("/cdm/agent/{}", uuid("b2"));
    let read = gateway.request("GET", &person, &[AS_JSON]).json();
    assert_eq!(read["class"], "Person");
    gateway.write("POST", &person, &[], read).ok();
    gateway.post(&person, &[XML], "<Person born='1801-01-01'/>").ok();
    assert_eq!(
        database.column("select born from person where title = 'author'"),
        json!(["1801-01-01"])
    );
    assert_error(
        &gateway.post(&person, &[XML], "<collector region='x'/>"),
        400,
        &["not a `collector`"],
    );
    assert_error(
        &gateway.write("POST", &person, &[], json!({"class": "collector"})),
        400,
        &["not a `collector`"],
    );
    assert_error(
        &gateway.post("/cdm/collector", &[XML], format!("<collector uuid='{}'/>", uuid("b1"))),
        409,
        &[],
    );
}

#[test]
fn a_class_is_a_value_of_the_discriminator() {
    let database = Database::new(
        "create type kind as enum ('Tree', 'Bush');
         create table plant (id serial primary key, kind kind, code text, free text);
         create view coded as table plant; create view open as table plant;
         insert into plant (kind, code, free) values ('Tree', 'T', 'x'), ('Tree', 'S', 'y')",
    );
    let gateway = Gateway::defined(
        &database,
        "set.plant.cdm.discriminator = 'kind'
         set.coded.cdm = { discriminator = 'code', classes = { 'org.example.Synonym' = 'S', Taxon = 'T' } }
         set.open.cdm.discriminator = 'free'",
    );
    for (target, ids) in [
        ("plant?class=Tree", &["1", "2"][..]),
        ("plant?class=Bush", &[]),
        ("coded?class=org.example.Synonym", &["2"]),
        ("coded?class=Synonym", &["2"]),
        ("coded?class=a.Taxon", &["1"]),
        ("open?class=y", &["2"]),
    ] {
        assert_eq!(texts(&gateway.get(&format!("/cdm/{target}")).ok(), "id"), ids, "{target}");
    }
    for target in ["plant?class=Herb", "coded?class=S", "open?class=z"] {
        assert_error(&gateway.get(&format!("/cdm/{target}")), 400, &["not a class"]);
    }
    assert_eq!(texts(&gateway.post("/cdm/coded", &[XML], "<Synonym/>").expect(201), "code"), ["S"]);
    assert_error(&gateway.post("/cdm/coded", &[XML], "<Synonym code='T'/>"), 400, &["contradicts"]);
    assert_error(&gateway.post("/cdm/coded/1", &[XML], "<Synonym/>"), 400, &["`code`"]);
    assert_error(&gateway.post("/cdm/open", &[XML], "<z/>"), 400, &["not a class"]);
}

#[test]
fn a_soft_delete_holds_for_the_tables_that_inherit() {
    let (database, gateway) = serve("");
    database.execute("alter table agent add is_gone boolean");
    gateway.save("schemas/api.toml", "set.person.soft_delete = 'is_gone'");
    assert!(gateway.post_reload().text().contains("does not hold in `agent`"));
    gateway.save("schemas/api.toml", "set.agent.soft_delete = 'is_gone'");
    gateway.post_reload().ok();

    let url = |set: &str, end: &str| format!("/cdm/{set}/{}", uuid(end));
    gateway.delete(&url("agent", "b2")).ok();
    gateway.delete(&url("collector", "b3")).ok();
    assert_eq!(database.column("select is_gone from person"), json!([true, true]));
    assert_eq!(gateway.json("/api/person"), json!([]));
    assert_error(&gateway.get(&url("person", "b2")), 410, &[]);
    assert_error(
        &gateway.post(&url("agent", "b2"), &[XML], "<person born='2000-01-01'/>"),
        410,
        &[],
    );
    assert_error(
        &gateway.post("/cdm/person", &[XML], format!("<person uuid='{}'/>", uuid("b2"))),
        409,
        &[],
    );
}

#[test]
fn a_member_keeps_its_class() {
    let database = Database::new(
        "create table home (id int primary key);
         create table pet (id int primary key, home_id int references home, kind text default 'tame', name text);
         create table dog () inherits (pet);
         insert into home values (1); insert into dog (id, home_id) values (1, 1)",
    );
    let gateway = Gateway::defined(
        &database,
        "set.home.association.pet.composition = true
         set.pet.cdm = { discriminator = 'kind', classes = { Stray = 'stray' } }",
    );
    let rex = json!({"id": 1, "class": "dog", "name": "Rex"});
    let post = |target: &str, body| gateway.write("POST", target, &[], body);
    post("/cdm/home/1", json!({"pet": [rex, {"id": 2, "class": "Stray"}]})).ok();
    let new_dog = json!({"id": 3, "class": "dog"});
    assert_error(&post("/cdm/home/1", json!({"pet": [1, 2, new_dog]})), 400, &["pet"]);
    assert_error(&post("/cdm/home", json!({"id": 2, "pet": [new_dog]})), 400, &["its own set"]);
    assert_eq!(
        database
            .column("select concat_ws(' ', tableoid::regclass, kind, name) from pet order by id"),
        json!(["dog tame Rex", "pet stray"])
    );
}

#[test]
fn a_second_parent_that_would_show_deleted_rows_is_named() {
    let (database, gateway) = serve("set.taxon.soft_delete = 'deleted_at'");
    database.execute("create table other (z int); create table both_of () inherits (taxon, other)");
    assert!(gateway.post_reload().text().contains("`both_of` inherits does not hold in `other`"));
}

#[test]
fn a_class_is_tried_whole_and_then_without_its_package() {
    let (database, gateway) = serve("set.taxon.cdm.discriminator = 'dtype'");
    database.execute("update taxon set dtype = (array['Synonym', 'org.Synonym', 'Taxon'])[id]");
    let titles =
        |class: &str| texts(&gateway.get(&format!("/cdm/taxon?class={class}")).ok(), "title");
    assert_eq!(titles("eu.etaxonomy.cdm.model.taxon.Synonym"), ["Hawk <moth> & co"]);
    assert_eq!(titles("org.Synonym"), ["Death's head"]);
    assert_error(&gateway.get("/cdm/taxon?class=org.Other"), 400, &["org.Other"]);
}
