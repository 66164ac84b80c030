use serde_json::{Value, json};

use super::serve;
use crate::support::{Database, can_test};

/// Upserts each row through the gateway into `own`, and by plain `ON CONFLICT` into `plain`.
fn assert_like_on_conflict(columns: &str, index: &str, names: &str, rows: Value) {
    let table = |name: &str| {
        format!("create table {name} ({columns}); create unique index on {name} {index};")
    };
    let (database, gateway) = serve(&(table("own") + &table("plain")), "");
    let target = index.replace(" nulls not distinct", "");
    for row in rows.as_array().unwrap() {
        let given = Vec::from_iter(row.as_object().unwrap().keys().cloned());
        let (list, assigned) = (
            given.join(", "),
            Vec::from_iter(given.iter().map(|it| format!("{it} = excluded.{it}"))).join(", "),
        );
        database.execute(&format!(
            "insert into plain ({list}) select {list} from json_populate_record(null::plain, '{row}') on conflict {target} do update set {assigned}"
        ));
        gateway.write("POST", &format!("/api/own?$upsert={names}"), &[], row).expect(204);
        let stored = |table: &str| {
            database.column(&format!("select to_jsonb(t) - 'id' from {table} t order by 1"))
        };
        assert_eq!(stored("own"), stored("plain"), "{index} after {row}");
    }
}

#[test]
fn an_upsert_finds_its_row_by_a_partial_index() {
    let rows = json!([
        {"code": "a", "gone": true, "n": 1}, {"code": "a", "n": 2}, {"code": "a", "n": 3},
        {"code": "a", "gone": true, "n": 4}, {"code": "a", "gone": false, "n": 5}, {"code": null}, {"code": null},
    ]);
    for key in ["id serial primary key, ", ""] {
        let columns = format!("{key}code text, gone bool not null default false, n int");
        assert_like_on_conflict(&columns, "(code) where not gone", "code", rows.clone());
    }
}

#[test]
fn an_upsert_finds_its_row_by_an_expression_or_a_generated_column() {
    let rows = json!([{"number": "Ann", "n": 1}, {"number": "ANN", "n": 2}, {"number": "Bob"}, {"n": 3}, {"n": 4}]);
    let columns = "id serial primary key, number text, n int, folded text generated always as (lower(number)) stored";
    assert_like_on_conflict(columns, "(lower(number))", "number", rows.clone());
    assert_like_on_conflict(columns, "(coalesce(number, ''))", "number", rows.clone());
    assert_like_on_conflict(columns, "(folded)", "folded", rows);
    let documents =
        json!([{"doc": {"sku": 1}}, {"doc": {"sku": 1, "more": 2}}, {"doc": {"sku": 2}}]);
    assert_like_on_conflict(
        "id serial primary key, doc json",
        "((doc ->> 'sku'))",
        "doc",
        documents,
    );
}

#[test]
fn an_upsert_finds_its_row_by_a_null_if_the_index_does() {
    if can_test("NULLS NOT DISTINCT, from PostgreSQL 15", Database::is_at_least(15)) {
        let rows = json!([
            {"zone": 1, "kind": null, "n": 1}, {"zone": 1, "kind": null, "n": 2}, {"zone": 1, "n": 3}, {"zone": 1, "kind": "x", "n": 4},
            {"zone": null, "kind": null, "n": 5}, {"kind": null, "n": 6}, {"kind": "x", "n": 7},
        ]);
        assert_like_on_conflict(
            "id serial primary key, zone int, kind text default 'x', n int",
            "(zone, kind) nulls not distinct",
            "zone,kind",
            rows,
        );
    }
}

const PEOPLE: &str = "
    create table person (id serial primary key, email text, name text, left_at date);
    create unique index on person (lower(email)) where left_at is null;
    create table visit (id serial primary key, person_id int references person);
    insert into person (email, name, left_at) values ('ann@x', 'former', '2020-01-01'), ('ann@x', 'Ann', null);";

#[test]
fn a_list_is_upserted_as_the_index_groups_it() {
    let (database, gateway) = serve(PEOPLE, "");
    let upsert = |body: Value| gateway.write("POST", "/api/person?$upsert=email", &[], body);
    let former = json!({"email": "ann@x", "name": "former", "left_at": "2020-01-01"});
    let keys = upsert(json!([{"email": "ANN@x"}, {"email": "bob@x"}, former, {"email": "bob@x", "name": "Bob"}, former])).ok();
    assert_eq!(keys.json(), json!([2, 3, 4, 3, 5]));
    assert_eq!(
        database.column("select email || name from person where left_at is null order by id"),
        json!(["ANN@xAnn", "bob@xBob"])
    );
    upsert(json!([{"email": "cy@x", "name": "a"}, {"email": "CY@x", "name": "b"}])).assert_problem(
        400,
        "bad_body",
        &["twice"],
    );
}

#[test]
fn a_match_and_a_file_find_their_entities_by_such_an_index() {
    let (database, gateway) = serve(PEOPLE, "");
    let visits = ["ANN@x", "cy@x", "CY@x"].map(|email| json!({"person": {"email": email}}));
    gateway.write("POST", "/api/visit?$match=person/email", &[], json!(visits)).ok();
    gateway.post("/api/visit", &["Content-Type: text/csv"], "person/email\nAnn@X\nann@x\n").ok();
    assert_eq!(database.column("select person_id from visit order by id"), json!([2, 3, 3, 2, 2]));
    assert_eq!(
        database.column("select email from person order by id"),
        json!(["ann@x", "ann@x", "cy@x"])
    );
}

#[test]
fn a_plain_index_wins_and_no_index_covers_a_table_that_inherits() {
    let (database, gateway) = serve(
        "create table item (id serial primary key, code text unique, is_live bool default true, n int);
         create unique index on item (lower(code)) where is_live and id > 0;
         insert into item (code, is_live) values ('A', false), ('a', true);
         create table parent (code text, gone bool default false, n int);
         create unique index on parent (code) where not gone;
         create table child () inherits (parent);
         insert into child (code) values ('k');",
        "",
    );
    gateway.write("POST", "/api/item?$upsert=code", &[], json!({"code": "A", "n": 1})).expect(204);
    assert_eq!(database.rows("item"), json!(["(1,A,f,1)", "(2,a,t,)"]));
    for n in [1, 2] {
        gateway
            .write("POST", "/api/parent?$upsert=code", &[], json!({"code": "k", "n": n}))
            .expect(204);
    }
    assert_eq!(database.rows("parent"), json!(["(k,f,)", "(k,f,2)"]));
}
