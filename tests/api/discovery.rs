//! What a general client, such as the explorer, can find out before it writes.

use serde_json::{Value, json};

use crate::support::signer::Signer;
use crate::support::{Database, Gateway, rowgate};

const SECRET: &str = "a secret of more than thirty-two bytes";
const CSV: &[&str] = &["Content-Type: text/csv"];

fn members(items: &Value, name: &str) -> Value {
    let items = items.as_array().unwrap().iter();
    items.filter_map(|it| Some((it["name"].as_str()?, it.get(name)?.clone()))).collect()
}

#[test]
fn the_caller_and_its_grants_are_described() {
    Database::outside("create role discoverer");
    let database = Database::new(
        "create table memo (id int primary key, a text, b text, c text, scan bytea, scan_name text);
         create table closed (id int);
         grant select, insert (id, a, scan), update (a, b, scan) on memo to discoverer;
         grant select on closed to discoverer",
    );
    let settings = format!("auth.jwt = {{ secret = '{SECRET}', roles = ['discoverer'] }}");
    let definitions =
        "set.memo.property = { scan.file_name = 'scan_name', scan_name.hidden = true }";
    let gateway = Gateway::with_files(
        &database,
        &[("gateway.toml", &*settings), ("schemas/api.toml", definitions)],
    );
    let token = Signer::secret("HS256", SECRET)
        .token(&json!({"role": "discoverer", "sub": "ann", "tenant": 1}));
    let bearer = format!("Authorization: Bearer {token}");
    let get = |target: &str| gateway.request("GET", target, &[&bearer]).ok().json();
    gateway.get("/api/$caller").expect(401);
    assert_eq!(
        get("/api/$caller"),
        json!({"role": "discoverer", "subject": "ann", "may_explain": false})
    );
    let properties = &get("/api/memo/metadata")["properties"];
    assert_eq!(
        members(properties, "denied"),
        json!({"id": ["update"], "b": ["create"], "c": ["create", "update"]})
    );
    assert_eq!(members(properties, "file"), json!({"scan": true}));
    assert_eq!(members(properties, "file_name"), json!({}));
    gateway.post("/api/$preview/closed", &[&bearer, CSV[0]], "id").expect(403);
}

#[test]
fn an_association_says_what_a_delete_does_to_it() {
    let database = Database::new(
        "create table owner (id int primary key);
         create table follows (owner_id int unique references owner on delete cascade);
         create table blocks (owner_id int references owner);
         create table stays (owner_id int references owner on delete set null);
         create table part (id int primary key, owner_id int references owner)",
    );
    let gateway = Gateway::defined(&database, "set.owner.association.part.composition = true");
    let associations =
        |set: &str| gateway.json(&format!("/api/{set}/metadata"))["associations"].clone();
    assert_eq!(
        members(&associations("owner"), "on_delete"),
        json!({"follows": "cascade", "blocks": "restrict", "stays": "keep", "part": "cascade"})
    );
    assert_eq!(members(&associations("follows"), "unique"), json!({"owner": true}));
    assert_eq!(members(&associations("blocks"), "unique"), json!({}));
}

#[test]
fn a_preview_shows_how_a_file_is_split() {
    let database = Database::new("create table member (id int, joined_on date, secret text)");
    let gateway = Gateway::defined(&database, "set.member.property.secret.hidden = true");
    let rows: String = (1..=20).map(|n| format!("{n};03/04/2024;\"a\nb\"\n")).collect();
    let file = format!("Report\n\nID;Joined on;secret\n{rows}");
    let preview = gateway.post("/api/$preview/member?$lines=42", CSV, &file).ok().json();
    assert_eq!((&preview["header_line"], &preview["count"]), (&json!(3), &json!(20)));
    assert_eq!(
        members(&preview["columns"], "property"),
        json!({"ID": "id", "Joined on": "joined_on", "secret": null})
    );
    assert_eq!(preview["rows"].as_array().unwrap().len(), 11);
    assert_eq!(preview["rows"][10], json!({"line": 42, "fields": ["20", "03/04/2024", "a\nb"]}));
    for (query, parameter) in [("", "$map"), ("?$ignore=secret", "$date_order")] {
        let problem = gateway.post(&format!("/api/member{query}"), CSV, &file).expect(400).json();
        assert_eq!(problem["faults"][0]["parameter"], parameter);
    }
    gateway.post("/api/$preview/member?$lines=x", CSV, &file).assert_problem(
        400,
        "invalid_parameter",
        &["$lines"],
    );
    gateway.post("/api/$preview/member", &["Content-Type: application/json"], "[]").expect(415);
    assert_eq!(database.rows("member"), json!([]));
}

#[test]
fn a_file_is_uploaded_for_a_row_that_does_not_exist_yet() {
    let database = Database::new(
        "create table scan (id int primary key, file uuid not null, other uuid, bytes bytea)",
    );
    assert!(rowgate().args(["migrate", &database.direct_url()]).output().unwrap().status.success());
    let gateway =
        Gateway::defined(&database, "set.scan.property = { file.file = true, other.file = true }");
    let upload = |property: &str| {
        gateway.post(
            &format!("/api/$upload/scan/{property}"),
            &["Content-Type: text/plain"],
            "text",
        )
    };
    let create = |id: &Value| {
        gateway.post(
            "/api/scan",
            &["Content-Type: application/json"],
            json!({"id": 1, "file": id}).to_string(),
        )
    };
    create(&upload("other").expect(201).json()["identifier"]).assert_problem(
        400,
        "unknown_upload",
        &[],
    );
    create(&upload("file").expect(201).json()["identifier"]).expect(204);
    assert_eq!(gateway.get("/api/scan/1/file/$file").ok().text(), "text");
    upload("bytes").assert_problem(404, "unknown_route", &["base64"]);
    Gateway::start(&database).post("/api/$preview/scan", CSV, "id").expect(405);
}

#[test]
fn a_set_keeps_a_name_that_is_also_a_route() {
    let database = Database::new(
        r#"create table "$caller" as select 1 as n;
           create table "$preview" (id int primary key); insert into "$preview" values (7)"#,
    );
    let gateway = Gateway::writable(&database);
    assert_eq!(gateway.json("/api/$caller"), json!([{"n": 1}]));
    assert_eq!(gateway.json("/api/$preview/7"), json!({"id": 7}));
}

#[test]
fn a_part_that_is_only_marked_as_deleted_restricts_its_owner() {
    let database = Database::new(
"create table box (id int primary key); create table item (id int primary key, box_id int references box, gone timestamptz);
         insert into box values (1); insert into item values (1, 1, null)",
);
    let gateway = Gateway::defined(
        &database,
        "set.item.soft_delete = 'gone'\nset.box.association.item.composition = true",
    );
    assert_eq!(gateway.json("/api/box/metadata")["associations"][0]["on_delete"], "restrict");
    gateway.delete("/api/box/1").expect(409);
}

#[test]
fn a_view_says_what_the_foreign_keys_of_its_table_do() {
    let database = Database::new(
        "create table box (id int primary key); insert into box values (1), (2), (3);
         create view shown as select * from box;
         create table follows (box_id int references box on delete cascade); insert into follows values (1);
         create table blocks (box_id int references box); insert into blocks values (2);
         create table stays (box_id int references box on delete set null); insert into stays values (3)",
    );
    for cascade in ["declared", "all"] {
        let settings = format!("write = {{ enabled = true, cascade = '{cascade}' }}");
        let gateway = Gateway::with_settings(&database, &settings);
        assert_eq!(
            members(&gateway.json("/api/shown/metadata")["associations"], "on_delete"),
            json!({"follows": "cascade", "blocks": "restrict", "stays": "keep"})
        );
        gateway.delete("/api/shown/2").expect(409);
    }
    Gateway::writable(&database).delete("/api/shown?id=1&id=3").ok();
    let counts = ["follows", "blocks", "stays"]
        .map(|it| database.json(&format!("select count(*) from {it}")));
    assert_eq!(counts, [0, 1, 1]);
}
