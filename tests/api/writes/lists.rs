//! Lists that replace the members of an association, and the parts of a composition.

use serde_json::json;

use super::{NDJSON, SHOW, TICKETS, serve, tickets};
use crate::support::{Database, Gateway, rowgate};

#[test]
fn a_put_makes_a_to_many_just_these() {
    let (database, gateway) = tickets("");
    let put = |name: &str, body| gateway.write("PUT", &format!("/api/ticket/2/{name}"), &[], body);
    put("tag", json!([1, {"id": 3}, {"name": "new"}, 1])).expect(204);
    put("watcher", json!([1, 3])).expect(204);
    put("line", json!([{"id": 3, "body": "edited"}, {"body": "new"}])).expect(204);
    let stored = || ["ticket_tag", "watcher", "line"].map(|table| database.rows(table));
    let links = json!(["(1,1,old)", "(2,1,old)", "(2,3,)", "(2,5,)"]);
    assert_eq!(
        stored(),
        [links, json!(["(1,2)", "(2,)", "(3,2)"]), json!(["(1,1,x)", "(3,2,edited)", "(4,2,new)"])]
    );

    let before = database.contents();
    for name in ["tag", "watcher", "line"] {
        let read = gateway.json(&format!("/api/ticket/2/{name}"));
        assert_eq!(
            gateway.write("PUT", &format!("/api/ticket/2/{name}"), &[SHOW], &read).ok().json(),
            read
        );
    }
    assert_eq!(database.contents(), before);

    for name in ["tag", "watcher", "line"] {
        put(name, json!([])).expect(204);
    }
    assert_eq!(
        stored(),
        [json!(["(1,1,old)"]), json!(["(1,)", "(2,)", "(3,)"]), json!(["(1,1,x)"])]
    );
}

#[test]
fn a_put_that_is_refused_takes_nothing_out() {
    let (database, gateway) = tickets("");
    let before = database.contents();
    for (target, body, status) in [
        ("ticket/2/tag", json!([3, 99]), 409),
        ("ticket/2/watcher", json!([99]), 409),
        ("ticket/2/line", json!([99]), 409),
        ("ticket/2/tag", json!({"id": 1}), 400),
        ("ticket/2/tag", json!(null), 400),
        ("ticket/2/tag", json!([null]), 400),
        ("ticket/2/tag?name=a", json!([]), 400),
        ("ticket/99/tag", json!([]), 404),
        ("ticket/2/requester", json!([]), 405),
    ] {
        gateway.write("PUT", &format!("/api/{target}"), &[], body).expect(status);
    }
    gateway.write("PUT", "/api/ticket/2/tag", &[NDJSON], "").expect(400);
    gateway.write("PUT", "/api/ticket/2/tag", &["Prefer: max-affected=1"], "[]").assert_problem(
        400,
        "too_many_rows",
        &["2"],
    );
    assert_eq!(database.contents(), before);
}

#[test]
fn links_that_the_caller_cannot_see_stay() {
    let (database, gateway) = tickets(
        "set.tag.filter = 'id <> 2'\nset.line.filter = 'id <> 2'\nset.watcher.filter = 'id <> 2'",
    );
    let body = json!({"tag": [], "line": [], "watcher": []});
    gateway.write("PATCH", "/api/ticket/2?$replace=tag,line,watcher", &[], body).expect(204);
    for members in ["tag_id from ticket_tag", "id from line", "id from watcher"] {
        assert_eq!(database.column(&format!("select {members} where ticket_id = 2")), json!([2]));
    }
    gateway.write("PUT", "/api/ticket/1/tag", &[], "[2]").expect(409);
}

#[test]
fn only_the_named_lists_are_replaced_and_each_must_be_given() {
    let (database, gateway) = tickets("");
    let patch = |replaced: &str, body| {
        gateway.write("PATCH", &format!("/api/ticket/2?$replace={replaced}"), &[], body)
    };
    let before = database.contents();
    for body in
        [json!({"line": []}), json!({"line": [], "tag": null}), json!({"line": [], "tag": 1})]
    {
        assert_eq!(
            patch("tag,line", body).expect(400).faults(),
            json!([[null, "tag", "bad_body"]])
        );
    }
    patch("requester", json!({"requester": 1})).assert_problem(
        400,
        "invalid_parameter",
        &["to-one"],
    );
    patch("tags", json!({})).assert_problem(400, "unknown_association", &["`tag`"]);
    patch("", json!({})).expect(400);
    patch("tag,line", json!({"title": "lost", "line": [], "tag": [99]})).expect(409);
    gateway.write("PATCH", "/api/ticket?id=2&$replace=tag", &[], json!({"tag": []})).expect(400);
    gateway.get("/api/ticket?$replace=tag").expect(400);
    assert_eq!(database.contents(), before);

    patch("tag,line", json!({"title": "new", "tag": [2, 3], "line": [3], "watcher": []}))
        .expect(204);
    let stored = "select json_build_array(title, array(select tag_id from ticket_tag where ticket_id = 2 order by 1),
        array(select id from line where ticket_id = 2), (select count(*) from watcher where ticket_id = 2)) from ticket where id = 2";
    assert_eq!(database.json(stored), json!(["new", [2, 3], [3], 2]));

    let nested = json!({"ticket": [{"id": 1, "tag": [4]}]});
    gateway.write("PATCH", "/api/person/1?$replace=ticket/tag", &[], nested).expect(204);
    assert_eq!(database.column("select tag_id from ticket_tag where ticket_id = 1"), json!([4]));
}

#[test]
fn an_inline_list_cannot_take_a_part_from_another_entity() {
    let (database, gateway) = tickets("");
    let (before, part) = (database.contents(), json!({"id": 1, "body": "taken"}));
    for (method, target, body) in [
        ("PATCH", "ticket/2", json!({"line": [part]})),
        ("PUT", "ticket/2", json!({"line": [1]})),
        ("PATCH", "ticket/2?$replace=line", json!({"line": [1]})),
        ("PATCH", "ticket", json!([{"id": 2, "line": [part]}])),
        ("POST", "ticket?$upsert", json!({"title": "copy", "line": [part]})),
        ("PATCH", "person/2", json!({"ticket": [{"id": 2, "line": [part]}]})),
        ("PUT", "ticket/2/line", json!([part])),
    ] {
        let answer = gateway.write(method, &format!("/api/{target}"), &[], body);
        answer.assert_problem(
            409,
            "broken_reference",
            &["`line` with `id` = `1`", "a part of another"],
        );
    }
    assert_eq!(database.contents(), before);

    let merge = format!("/persistence/v1.0/{}/entity/ticket", database.name);
    for (method, target, body) in [
        ("POST", &*merge, json!({"id": 2, "line": [part]})),
        ("POST", "/api/ticket/2/line", json!({"id": 1})),
        ("PUT", "/api/ticket/2/line", json!([1])),
        ("PATCH", "/api/line/1", json!({"ticket_id": 2})),
    ] {
        assert!(gateway.write(method, target, &[], body).status < 300, "{target}");
        assert_eq!(database.json("select ticket_id from line where id = 1"), 2);
        database.execute("update line set ticket_id = 1 where id = 1");
    }
    gateway.write("PATCH", "/api/ticket/2", &[], json!({"watcher": [1]})).expect(204);
}

#[test]
fn a_referenced_column_may_change_along_with_its_list() {
    let (database, gateway) = serve(
        "create table shelf (id int primary key, code text not null unique);
         create table slot (code text references shelf (code) on update cascade, no int, item text, note text, primary key (code, no));
         insert into shelf values (1, 'a'); insert into slot values ('a', 1, 'x', 'kept'), ('a', 2, 'y', 'kept')",
    );
    let body = json!({"code": "b", "slot": [{"no": 1, "item": "z"}, {"no": 3}]});
    gateway.write("PATCH", "/api/shelf/1", &[], body).expect(204);
    assert_eq!(database.rows("slot"), json!(["(b,1,z,kept)", "(b,2,y,kept)", "(b,3,,)"]));
}

#[test]
fn a_member_that_a_trigger_has_made_is_merged() {
    let (database, gateway) = tickets("");
    database.execute(
        "create function first_tag() returns trigger language plpgsql as $$ begin insert into ticket_tag values (new.id, 1, 'own'); return null; end $$;
         create trigger first_tag after insert on ticket for each row execute function first_tag()",
    );
    gateway.write("POST", "/api/ticket", &[], json!({"tag": [1, 2]})).expect(204);
    assert_eq!(
        database.column("select note from ticket_tag where ticket_id = 3 order by tag_id"),
        json!(["own", null])
    );
}

#[test]
fn a_column_keeps_a_name_that_a_parameter_has() {
    let (_database, gateway) = serve(
        r#"create table t (id int primary key, "$set" int, "$match" int, "$replace" int); insert into t values (1, 1, 1, 1), (2, 2, 2, 2)"#,
    );
    assert_eq!(gateway.column("/api/t?$set=2&$match=2&$replace=2", "id"), json!([2]));
}

#[test]
fn members_that_stay_as_they_are_are_not_written() {
    let database = Database::new(&format!(
        "{TICKETS} create role relister login password 'p'; grant select, insert, update, delete on all tables in schema public to relister;
         alter table watcher enable row level security; create policy sees on watcher for select using (true);
         create policy changes on watcher for update using (id <> 2)"
    ));
    let gateway = Gateway::launch(
        rowgate().args(["serve", "--allow-writes", &database.url_as("relister", "p")]),
        "",
    );
    let versions =
        || database.column("select xmin::text from line union all select xmin::text from tag");
    let before = versions();
    let ticket = gateway.json("/api/ticket/2?$expand=line,tag");
    gateway.write("PATCH", "/api/ticket/2?$replace=line,tag", &[], ticket).expect(204);
    assert_eq!(versions(), before);
    gateway.write("PUT", "/api/ticket/2/watcher", &[], "[2]").expect(204);
    gateway.write("PUT", "/api/ticket/1/watcher", &[], "[2]").expect(403);
    assert_eq!(database.rows("watcher"), json!(["(1,1)", "(2,2)", "(3,)"]));
}
