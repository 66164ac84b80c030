//! Inserts, upserts, updates and deletes.

use serde_json::json;

use super::{ONE, SHOWN, assert_error, library, replacing};

#[test]
fn an_insert_stores_json_csv_and_forms() {
    let database = library("");
    let gateway = replacing(&database, &[]);
    let created = gateway
        .write("POST", "/book", &["Prefer: return=headers-only"], json!({"title": "a"}))
        .expect(201);
    assert_eq!((created.header("location"), created.text()), (Some("/book?id=eq.100"), ""));
    let shown = gateway.write(
        "POST",
        "/book?select=title,author!writer(name)",
        &[SHOWN],
        json!([{"title": "b", "author_id": 3}]),
    );
    assert_eq!(shown.expect(201).json(), json!([{"title": "b", "author": {"name": "Cy"}}]));
    let uneven = json!([{"title": "c", "price": 1, "junk": 1}, {"title": "d"}]);
    assert_error(gateway.write("POST", "/book", &[], &uneven), 400, "PGRST102");
    gateway
        .write("POST", "/book?columns=title,price", &["Prefer: missing=default"], &uneven)
        .expect(201);
    gateway.write("POST", "/book?columns=title,price", &[], json!([{"title": "e"}])).expect(201);
    gateway
        .write(
            "POST",
            "/book",
            &["Content-Type: text/csv"],
            "\u{feff}title,price\r\n\"f,\"\"\",2\r\n=g,NULL\r\n",
        )
        .expect(201);
    gateway
        .write(
            "POST",
            "/book",
            &["Content-Type: application/x-www-form-urlencoded"],
            "title=h+i&price=3",
        )
        .expect(201);
    assert_eq!(
        database.column("select concat(title, ':', price) from book where id >= 100 order by id"),
        json!(["a:9.99", "b:9.99", "c:1.00", "d:9.99", "e:", "f,\":2.00", "=g:", "h i:3.00"])
    );
}

#[test]
fn an_upsert_merges_or_ignores_and_a_put_needs_its_key() {
    let database = library("");
    let gateway = replacing(&database, &[]);
    let [merge, ignore] =
        ["Prefer: resolution=merge-duplicates", "Prefer: resolution=ignore-duplicates"];
    gateway
        .write("POST", "/shelf", &[merge], json!([{"id": 1, "name": "a"}, {"id": 4, "name": "b"}]))
        .expect(201);
    gateway.write("POST", "/shelf", &[merge], json!({"id": 2, "name": "c"})).expect(200);
    gateway.write("POST", "/shelf", &[ignore], json!({"id": 2, "name": "lost"})).expect(201);
    assert_eq!(
        gateway
            .write("PUT", "/shelf?id=eq.5", &[SHOWN], json!({"id": 5, "name": "d"}))
            .expect(201)
            .column("name"),
        json!(["d"])
    );
    gateway.write("PUT", "/shelf?id=eq.3", &[], json!({"id": 3, "name": "e"})).expect(204);
    assert_error(
        gateway.write("PUT", "/shelf?id=eq.1", &[], json!({"id": 2, "name": "lost"})),
        400,
        "PGRST115",
    );
    assert_error(
        gateway.write("PUT", "/shelf?name=eq.a", &[], json!({"id": 1, "name": "a"})),
        405,
        "PGRST105",
    );
    assert_eq!(database.rows("shelf"), json!(["(1,a)", "(2,c)", "(3,e)", "(4,b)", "(5,d)"]));
    gateway
        .write("POST", "/book?on_conflict=title", &[merge], json!({"title": "Orphan", "price": 7}))
        .expect(200);
    assert_eq!(database.column("select id from book where price = 7"), json!([4]));
}

#[test]
fn an_update_and_a_delete_change_the_rows_that_match() {
    let database = library("");
    let gateway = replacing(&database, &[]);
    let updated = gateway
        .write(
            "PATCH",
            "/book?price=lt.15&select=id&order=id.desc",
            &["Prefer: return=representation, count=exact"],
            json!({"price": 99}),
        )
        .ok();
    assert_eq!(
        (updated.column("id"), updated.header("content-range")),
        (json!([4, 1]), Some("0-1/2"))
    );
    let deleted =
        gateway.request("DELETE", "/book?id=eq.1&select=price::int,cover(colour)", &[SHOWN]).ok();
    assert_eq!(deleted.json(), json!([{"price": 99, "cover": {"colour": "red"}}]));
    assert_eq!(
        database.column("select concat(id, ':', price) from book order by id"),
        json!(["2:20.50", "3:", "4:99.00"])
    );
}

#[test]
fn a_refused_write_stores_nothing() {
    let database = library("create table code (name varchar(3));");
    let (gateway, before) = (replacing(&database, &[]), database.contents());
    let strict = "Prefer: handling=strict, max-affected=1";
    for (method, target, headers, body, status, code) in [
        ("POST", "/shelf", &[][..], r#"[{"id": 7}, {"id": 1}]"#, 409, "23505"),
        ("POST", "/shelf", &[], r#"{"id": 7, "nam": 1}"#, 400, "PGRST204"),
        ("POST", "/shelf", &[], r#"{"id": 7"#, 400, "PGRST102"),
        ("POST", "/shelf", &[ONE], r#"[{"id": 7}, {"id": 8}]"#, 406, "PGRST116"),
        ("POST", "/shelf?select=nam", &[SHOWN], r#"{"id": 7}"#, 400, "42703"),
        ("POST", "/shelf?select=name::int", &[SHOWN], r#"{"id": 7, "name": "x"}"#, 400, "22P02"),
        ("POST", "/code", &[], r#"{"name": "long"}"#, 400, "22001"),
        ("PATCH", "/book", &[], r#"{"price": -1}"#, 400, "23514"),
        ("PATCH", "/book", &[strict], r#"{"price": 1}"#, 400, "PGRST124"),
        ("PATCH", "/book?id=eq.77", &[ONE], r#"{"price": 1}"#, 406, "PGRST116"),
        ("DELETE", "/author?id=eq.1", &[], "", 409, "23503"),
        ("DELETE", "/book?limit=1", &[], "", 400, "PGRST124"),
        ("DELETE", "/book?offset=1", &[], "", 400, "PGRST100"),
        ("DELETE", "/book?id", &[], "", 400, "PGRST100"),
    ] {
        assert_error(gateway.write(method, target, headers, body), status, code);
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn the_setting_decides_how_a_transaction_ends() {
    let database = library(
        "create function shelve(id int) returns void language sql as 'insert into shelf values (id)';",
    );
    let mut id = 10;
    for (end, stored) in [
        ("commit", [true, true, true]),
        ("commit-allow-override", [true, true, false]),
        ("rollback", [false, false, false]),
        ("rollback-allow-override", [false, true, false]),
    ] {
        let gateway = replacing(&database, &[("DB_TX_END", end)]);
        for (header, is_stored) in
            ["Prefer: count=exact", "Prefer: tx=commit", "Prefer: tx=rollback"]
                .into_iter()
                .zip(stored)
                .chain([("Prefer: TX=Rollback", stored[2])])
        {
            for (target, status) in [("/shelf", 201), ("/rpc/shelve", 204)] {
                id += 1;
                gateway.write("POST", target, &[header], json!({"id": id})).expect(status);
                assert_eq!(
                    database.json(&format!("select count(*) from shelf where id = {id}")),
                    u8::from(is_stored),
                    "{end}, {header}, {target}"
                );
            }
        }
    }
}
