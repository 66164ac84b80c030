//! Keys that start with a tenant's id, which a default takes from the caller.

use serde_json::json;

use super::CSV;
use crate::support::{Database, Gateway, directory_of, rowgate};

/// The caller is of the tenant 1. With no policy on `ticket`, it sees the tickets of the tenant 2 too.
const TENANTS: &str = "
    create function org() returns int stable return current_setting('app.org')::int;
    create table tag (id serial primary key, org_id int not null default org(), name text not null, colour text, unique (org_id, name), unique (org_id, id));
    create table ticket (id int primary key, org_id int not null default org(), tag_id int, closed bool, unique (org_id, id),
        foreign key (org_id, tag_id) references tag (org_id, id));
    create table comment (id serial primary key, org_id int not null default org(), ticket_id int not null, body text, score int,
        foreign key (org_id, ticket_id) references ticket (org_id, id));
    create table setting (org_id int default org(), name text, value text, primary key (org_id, name));
    create table event (at timestamptz default clock_timestamp(), name text, primary key (at, name));
    insert into tag (org_id, name) values (2, 'bug');
    insert into ticket (id, org_id) values (20, 1), (21, 2);
    grant select on all tables in schema public to ROLE; grant usage on all sequences in schema public to ROLE;
    grant insert (name, colour), update (colour) on tag to ROLE;
    grant insert (id, tag_id), update (tag_id) on ticket to ROLE;
    grant insert (ticket_id, body), update (body) on comment to ROLE;
    grant insert, update on setting, event to ROLE;";

fn tenants(role: &str, changes: &str, definitions: &str) -> (Database, Gateway) {
    let script = format!(
        "create role ROLE login password 'p'; alter role ROLE set app.org = 1; {TENANTS}{changes}"
    );
    let database = Database::new(&script.replace("ROLE", role));
    let files = directory_of(&[("schemas/api.toml", definitions)]);
    let gateway = Gateway::launch_in(
        rowgate().args(["serve", "--allow-writes", &database.url_as(role, "p")]),
        files,
    );
    (database, gateway)
}

#[test]
fn an_omitted_part_is_matched_by_its_default() {
    let (database, gateway) = tenants("matcher", "", "");
    let post = |target: &str, body| gateway.write("POST", &format!("/api/{target}"), &[], body);
    for (by, colour) in [("org_id,name", "red"), ("org_id,name", "blue"), ("name", "green")] {
        assert_eq!(
            post(&format!("tag?$upsert={by}"), json!([{"name": "bug", "colour": colour}]))
                .ok()
                .json(),
            json!([2])
        );
    }
    post("ticket?$match=tag/org_id,tag/name", json!({"id": 1, "tag": {"name": "bug"}})).expect(204);
    post(
        "ticket?$match=tag/name",
        json!([{"id": 2, "tag": {"name": "bug"}}, {"id": 3, "tag": {"name": "new"}}]),
    )
    .ok();
    gateway.write("POST", "/api/ticket", &[CSV], "id,tag/name\n4,bug").ok();
    assert_eq!(database.rows("tag"), json!(["(1,2,bug,)", "(2,1,bug,green)", "(3,1,new,)"]));
    assert_eq!(
        database.column("select tag_id from ticket where id < 20 order by id"),
        json!([2, 2, 3, 2])
    );

    for value in ["a", "b"] {
        post("setting?$upsert", json!({"name": "n", "value": value})).expect(204);
        post("event?$upsert", json!({"name": "n"})).expect(204);
    }
    gateway.write("PATCH", "/api/setting", &[], json!([{"name": "n", "value": "c"}])).ok();
    assert_eq!(
        (database.rows("setting"), database.json("select count(*) from event")),
        (json!(["(1,n,c)"]), json!(2))
    );
    post("event?$upsert=name", json!({"name": "n"})).assert_problem(
        400,
        "invalid_parameter",
        &["no unique index"],
    );
}

#[test]
fn the_default_may_be_a_domains_or_a_hidden_columns_and_may_just_have_changed() {
    let changes = "create domain tenant as int default org(); alter table setting alter org_id drop default, alter org_id type tenant;";
    let (database, gateway) = tenants("hider", changes, "set.tag.property.org_id.hidden = true");
    for _ in 0..2 {
        gateway.write("POST", "/api/setting?$upsert", &[], json!({"name": "n"})).expect(204);
        gateway.write("POST", "/api/tag?$upsert=name", &[], json!({"name": "bug"})).expect(204);
    }
    database.execute("alter table tag alter org_id set default 2");
    gateway
        .write("POST", "/api/tag?$upsert=name", &[], json!({"name": "bug", "colour": "red"}))
        .expect(204);
    assert_eq!(
        (database.rows("setting"), database.rows("tag")),
        (json!(["(1,n,)"]), json!(["(1,2,bug,red)", "(2,1,bug,)"]))
    );
}

#[test]
fn a_column_that_cannot_be_written_is_left_to_its_default() {
    let deferred = "alter table comment alter constraint comment_org_id_ticket_id_fkey deferrable initially deferred;";
    let blind = "alter table comment enable row level security; create policy adds on comment for insert with check (true);";
    let by_trigger = "alter table comment alter org_id drop default;
        create function fill() returns trigger language plpgsql as 'begin new.org_id = org(); return new; end';
        create trigger fill before insert on comment for each row execute function fill();";
    for (number, changes) in ["", deferred, blind, by_trigger].into_iter().enumerate() {
        let (database, gateway) = tenants(&format!("commenter{number}"), changes, "");
        let post = |target: &str, body| gateway.write("POST", &format!("/api/{target}"), &[], body);
        post("ticket/20/comment", json!({"body": "a"})).expect(204);
        post("comment", json!({"body": "b", "ticket": 20})).expect(204);
        post("ticket", json!({"id": 22, "comment": [{"body": "c"}]})).expect(204);
        let refused = post("ticket/21/comment", json!({"body": "d"})).expect(403);
        assert_eq!(refused.faults(), json!([[null, "org_id", "forbidden"]]), "{changes}");
        let stored =
            database.column("select concat(org_id, body, ticket_id) from comment order by body");
        assert_eq!(stored, json!(["1a20", "1b20", "1c22"]));
    }
}

#[test]
fn a_403_for_a_column_names_the_property() {
    let (database, gateway) =
        tenants("writer", "insert into comment (org_id, ticket_id) values (1, 20);", "");
    let before = database.contents();
    for (method, target, body, fault) in [
        ("POST", "comment", json!({"ticket_id": 20, "score": 1}), json!([null, "score"])),
        (
            "POST",
            "comment",
            json!([{"ticket_id": 20}, {"ticket_id": 20, "org_id": 1}]),
            json!([2, "org_id"]),
        ),
        ("POST", "ticket/20/comment", json!({"org_id": 1}), json!([null, "org_id"])),
        (
            "POST",
            "ticket",
            json!({"id": 1, "comment": [{"score": 1}]}),
            json!([null, "comment/1/score"]),
        ),
        ("PATCH", "comment/1", json!({"score": 1}), json!([null, "score"])),
        ("PATCH", "comment?id=1", json!({"score": 1}), json!([null, "score"])),
        ("PATCH", "comment/1?$set=id+as+score", json!({}), json!([null, "score"])),
        ("PATCH", "comment?id=1&$set=id+as+score", json!({}), json!([null, "score"])),
    ] {
        let answer = gateway.write(method, &format!("/api/{target}"), &[], body).expect(403);
        assert_eq!(answer.faults(), json!([[fault[0], fault[1], "forbidden"]]), "{target}");
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn a_lookup_by_the_default_moves_no_row_to_another_tenant() {
    let (database, gateway) = tenants(
        "supporter",
        "grant update on ticket to ROLE; insert into tag (org_id, name) values (1, 'bug');",
        "",
    );
    gateway.write("PATCH", "/api/ticket", &[CSV], "id,tag/name\n21,bug").assert_problem(
        400,
        "unwritable_property",
        &["`org_id`"],
    );
    gateway
        .write("PATCH", "/api/ticket/21?$match=tag/name", &[], json!({"tag": {"name": "bug"}}))
        .expect(400);
    gateway.write("PATCH", "/api/ticket", &[CSV], "id,org_id,tag/name\n20,1,bug\n21,2,bug").ok();
    assert_eq!(database.rows("ticket"), json!(["(20,1,2,)", "(21,2,1,)"]));
}
