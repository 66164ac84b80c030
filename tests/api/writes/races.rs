//! Writes that meet each other.

use serde_json::{Value, json};

use super::{TICKETS, at_once, serve};
use crate::support::{Database, Gateway, rowgate};

/// The pause keeps each write open until the other has looked at the list.
const SLOW: &str = "
    create function linger() returns trigger language plpgsql as 'begin perform pg_sleep(0.03); return null; end';
    create trigger linger after insert on ticket_tag execute function linger();
    create trigger linger after update on watcher execute function linger();
    insert into watcher (ticket_id) values (null);";

type Send<'a> = &'a (dyn Fn(&str, [u32; 2]) -> (&'static str, String, Value) + Sync);

fn assert_one_list_wins(database: &Database, gateway: &Gateway, send: Send<'_>) {
    let tags = "select tag_id from ticket_tag where ticket_id = 1 order by 1";
    for (name, members) in
        [("tag", tags), ("watcher", "select id from watcher where ticket_id = 1 order by 1")]
    {
        for _ in 0..3 {
            database.execute("delete from ticket_tag; update watcher set ticket_id = null");
            at_once(2, |side| {
                let (method, target, body) = send(name, [[1, 2], [3, 4]][side]);
                let answer = gateway.write(method, &target, &[], body);
                assert!(answer.status < 300, "{target}: {}", answer.text());
            });
            let stored = database.column(members);
            assert!(
                stored == json!([1, 2]) || stored == json!([3, 4]),
                "{}: {stored}",
                send(name, [0, 0]).1
            );
        }
    }
}

#[test]
fn lists_that_replace_at_once_end_as_one_of_them() {
    let (database, gateway) = serve(&format!("{TICKETS}{SLOW}"));
    let entity = format!("/persistence/v1.0/{}/entity/ticket", database.name);
    for send in [
        &(|name: &str, list| ("POST", "/cdm/ticket/1".into(), json!({name: list}))) as Send<'_>,
        &|name, list| ("POST", entity.clone(), json!({"id": 1, "title": "one", name: list})),
        &|name, list| ("PUT", format!("/api/ticket/1/{name}"), json!(list)),
        &|name, list| ("PATCH", format!("/api/ticket/1?$replace={name}"), json!({name: list})),
    ] {
        assert_one_list_wins(&database, &gateway, send);
    }
}

#[test]
fn so_do_they_at_any_isolation_level_for_a_role_that_cannot_lock_the_owner() {
    Database::outside("create role linker login password 'p'");
    for level in ["read committed", "repeatable read", "serializable"] {
        let database = Database::new(&format!("{TICKETS}{SLOW}
            grant select on ticket, tag to linker; grant select, insert, delete on ticket_tag to linker; grant select, update on watcher to linker"));
        Database::outside(&format!(
            "alter database {} set default_transaction_isolation = '{level}'",
            database.name
        ));
        let gateway = Gateway::launch(
            rowgate().args(["serve", "--allow-writes", &database.url_as("linker", "p")]),
            "",
        );
        assert_one_list_wins(&database, &gateway, &|name, list| {
            ("PUT", format!("/api/ticket/1/{name}"), json!(list))
        });
    }
}

#[test]
fn so_do_they_where_both_requests_would_create_the_owner() {
    let (database, gateway) = serve(&format!("{TICKETS}{SLOW}"));
    for id in 10..14 {
        at_once(2, |side| {
            let body = json!({"id": id, "tag": [2 * side + 1, 2 * side + 2]});
            gateway.write("POST", "/api/ticket?$upsert&$replace=tag", &[], body).expect(204)
        });
        let stored = database
            .column(&format!("select tag_id from ticket_tag where ticket_id = {id} order by 1"));
        assert!(stored == json!([1, 2]) || stored == json!([3, 4]), "{stored}");
    }
}

#[test]
fn an_upsert_succeeds_while_others_delete_its_key() {
    let (_database, gateway) =
        serve("create table stock (sku text primary key, code int unique, count int)");
    for target in ["/api/stock?$upsert", "/api/stock?$upsert=code"] {
        at_once(8, |number| {
            for count in 0..60 {
                if number < 3 {
                    assert!([204, 404].contains(&gateway.delete("/api/stock/a").status));
                } else {
                    gateway
                        .write("POST", target, &[], json!({"sku": "a", "code": 1, "count": count}))
                        .expect(204);
                }
            }
        });
    }
}

#[test]
fn requests_that_match_one_absent_entity_create_it_once() {
    let (database, gateway) = serve(TICKETS);
    for round in 0..5 {
        let body = json!({"title": "new", "tag": [{"name": format!("t{round}")}]});
        at_once(6, |_| {
            gateway.write("POST", "/api/ticket?$match=tag/name", &[], &body).expect(204)
        });
    }
    let links = "select count(*) from ticket_tag where tag_id > 4 group by tag_id";
    assert_eq!(database.column(links), json!([6, 6, 6, 6, 6]));
}

#[test]
fn with_one_snapshot_such_an_upsert_may_be_told_to_try_again_but_is_no_duplicate() {
    let database = Database::new("create table stock (sku text primary key, count int)");
    Database::outside(&format!(
        "alter database {} set default_transaction_isolation = 'repeatable read'",
        database.name
    ));
    let gateway = Gateway::writable(&database);
    at_once(8, |number| {
        for count in 0..25 {
            if number < 3 {
                gateway.delete("/api/stock/a");
            } else {
                let answer = gateway.write(
                    "POST",
                    "/api/stock?$upsert",
                    &[],
                    json!({"sku": "a", "count": count}),
                );
                assert!([204, 503].contains(&answer.status), "{}", answer.text());
            }
        }
    });
}
