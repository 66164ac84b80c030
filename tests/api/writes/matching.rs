//! Entities that are found by other unique properties than their keys.

use serde_json::json;

use super::{CSV, serve, tickets};

const REQUESTERS: &str = "select email from ticket left join person on person.id = requester_id where ticket.id > 2 order by ticket.id";

#[test]
fn a_match_refers_to_what_it_finds_and_creates_the_rest_once() {
    let (database, gateway) = tickets("");
    let body = json!([
        {"requester": {"email": "ann@example.org", "name": "Other", "ticket": [{"title": "ignored"}]}, "tag": [{"name": "b", "colour": "red"}, {"name": "new"}, 1]},
        {"requester": {"email": "cy@example.org", "name": "Cy"}, "tag": [{"name": "new"}]},
        {"requester": {"email": "cy@example.org"}},
        {"requester": 2},
    ]);
    let keys =
        gateway.write("POST", "/api/ticket?$match=requester/email,tag/name", &[], body).ok().json();
    assert_eq!(keys, json!([3, 4, 5, 6]));
    assert_eq!(
        database.column(REQUESTERS),
        json!(["ann@example.org", "cy@example.org", "cy@example.org", "bob@example.org"])
    );
    assert_eq!(database.column("select name from person order by id"), json!(["Ann", "Bob", "Cy"]));
    assert_eq!(database.rows("tag"), json!(["(1,a,)", "(2,b,)", "(3,c,)", "(4,d,)", "(5,new,)"]));
    let links = "select array[ticket_id, tag_id] from ticket_tag where ticket_id > 2 order by 1";
    assert_eq!(database.column(links), json!([[3, 1], [3, 2], [3, 5], [4, 5]]));

    gateway
        .write(
            "PUT",
            "/api/ticket/3/tag?$match=name",
            &[],
            json!([{"name": "new"}, {"name": "newer"}, 4]),
        )
        .expect(204);
    assert_eq!(database.column(links), json!([[3, 4], [3, 5], [3, 6], [4, 5]]));
    let found = gateway.write(
        "POST",
        "/api/tag?$match=name",
        &[],
        json!([{"name": "c"}, {"name": "last"}]),
    );
    assert_eq!(found.ok().json(), json!([3, 7]));
}

#[test]
fn a_match_that_cannot_be_met_names_its_cause() {
    let (database, gateway) = tickets("");
    let before = database.contents();
    let post = |matched: &str, body| {
        gateway.write("POST", &format!("/api/ticket?$match={matched}"), &[], body)
    };
    let answer = post(
        "requester/email",
        json!([{"requester": {"email": "ann@example.org"}}, {"requester": {"email": "no@example.org"}}]),
    );
    answer.assert_problem(400, "missing_value", &["Row 2", "`no@example.org`"]);
    assert_eq!(answer.faults(), json!([[2, "requester/name", "missing_value"]]));
    post("requester/name", json!({})).assert_problem(
        400,
        "invalid_parameter",
        &["no unique index", "`name`"],
    );
    post("requester/mail", json!({})).assert_problem(400, "unknown_property", &["`email`"]);
    post("requestor/email", json!({})).assert_problem(400, "unknown_association", &["`requester`"]);
    let twice = json!({"tag": [{"name": "n", "colour": "red"}, {"name": "n", "colour": "blue"}]});
    post("tag/name", twice).assert_problem(400, "bad_body", &["twice"]);
    gateway.write("POST", "/api/tag?$upsert&$match=name", &[], json!({"name": "a"})).expect(400);
    assert_eq!(database.contents(), before);
}

#[test]
fn spellings_that_the_database_takes_for_one_are_one_entity() {
    let (database, gateway) = serve(
        "create extension citext; create table tag (id serial primary key, name citext unique);
         create table post (id serial primary key, tag_id int references tag); insert into tag (name) values ('Old')",
    );
    let body = json!(["OLD", "New", "NEW"].map(|name| json!({"tag": {"name": name}})));
    gateway.write("POST", "/api/post?$match=tag/name", &[], body).ok();
    assert_eq!(database.contents(), json!([["(1,1)", "(2,2)", "(3,2)"], ["(1,Old)", "(2,New)"]]));
}

#[test]
fn a_csv_column_finds_a_to_one() {
    let (database, gateway) = tickets("");
    let file = "title; Requester/Email\r\na;bob@example.org\r\nb;\"\"\r\nc;ann@example.org\r\n";
    gateway.write("POST", "/api/ticket", &[CSV], file).ok();
    assert_eq!(database.column(REQUESTERS), json!(["bob@example.org", null, "ann@example.org"]));
    gateway
        .write("PATCH", "/api/ticket", &[CSV], "id,requester/email\n3,\n4,ann@example.org\n")
        .ok();
    assert_eq!(database.column(REQUESTERS), json!([null, "ann@example.org", "ann@example.org"]));

    let before = database.contents();
    for expand in ["requester", "requester($select=email)", "requester&$links"] {
        let export = gateway.get(&format!("/api/ticket?$format=csv&$expand={expand}")).ok();
        gateway.write("POST", "/api/ticket?$upsert", &[CSV], export.text()).ok();
    }
    for (file, status, fault) in [
        (
            "title,requester/email\na,ann@example.org\nb,no@example.org",
            409,
            json!([3, "requester", "broken_reference"]),
        ),
        ("title,requester/name\na,Ann", 400, json!([2, "requester", "bad_body"])),
        ("title,requester/name\na,", 400, json!([2, "requester", "bad_body"])),
        (
            "requester/email,requester/team\nann@example.org,new",
            400,
            json!([2, "requester/team", "unwritable_property"]),
        ),
        (
            "requester/id,requester/email\n1,bob@example.org",
            400,
            json!([2, "requester/email", "unwritable_property"]),
        ),
        (
            "requester_id,requester/email\n1,bob@example.org",
            400,
            json!([2, "requester_id", "invalid_value"]),
        ),
        ("title,tag/name\na,a", 400, json!([1, "tag/name", "unknown_property"])),
    ] {
        assert_eq!(
            gateway.write("POST", "/api/ticket", &[CSV], file).expect(status).faults(),
            json!([fault]),
            "{file}"
        );
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn a_file_may_refer_to_its_own_rows() {
    let (database, gateway) = serve(
        "create table staff (id serial primary key, email text unique, boss_id int references staff)",
    );
    gateway.write("POST", "/api/staff", &[CSV], "email,boss/email\na,b\nb,c\nc,c\nd,\n").ok();
    assert_eq!(database.rows("staff"), json!(["(1,a,2)", "(2,b,3)", "(3,c,3)", "(4,d,)"]));

    database
        .execute("delete from staff where id = 4; alter table staff alter boss_id set not null");
    gateway.post_reload().ok();
    gateway.write("POST", "/api/staff", &[CSV], "email,boss/email\ne,f\nf,a\n").ok();
    assert_eq!(database.column("select b.email from staff s join staff b on b.id = s.boss_id where s.id > 4 order by s.email"), json!(["f", "a"]));
    gateway.write("POST", "/api/staff", &[CSV], "email,boss/email\ng,h\nh,g\n").assert_problem(
        400,
        "bad_body",
        &["circle"],
    );
}

#[test]
fn nothing_is_found_by_what_is_hidden() {
    let (database, gateway) =
        tickets("set.person.property.email.write_only = true\nset.tag.filter = 'id > 1'");
    let before = database.contents();
    gateway
        .write("POST", "/api/ticket", &[CSV], "title,requester/email\na,ann@example.org")
        .expect(400);
    gateway
        .write(
            "POST",
            "/api/ticket?$match=requester/email",
            &[],
            json!({"requester": {"email": "ann@example.org"}}),
        )
        .expect(400);
    gateway
        .write("POST", "/api/ticket?$match=tag/name", &[], json!({"tag": [{"name": "a"}]}))
        .expect(409);
    assert_eq!(database.contents(), before);
}

#[test]
fn a_to_one_may_be_part_of_what_an_entity_is_found_by() {
    let (database, gateway) = serve(
        "create table land (id serial primary key, code text unique); insert into land (code) values ('no'), ('se');
         create table town (id serial primary key, land_id int references land, name text, unique (land_id, name));
         create table shop (id serial primary key, town_id int references town); insert into town (land_id, name) values (1, 'Ski'), (2, 'Ski')",
    );
    let town = |code: &str| json!({"town": {"name": "Ski", "land": {"code": code}}});
    let target = "/api/shop?$match=town/land_id,town/name,town/land/code";
    gateway.write("POST", target, &[], json!([town("se"), town("fi"), town("fi")])).ok();
    gateway.write("POST", "/api/shop", &[CSV], "town/name,town/land/code\nSki,no\nSki,fi").ok();
    assert_eq!(database.column("select town_id from shop order by id"), json!([2, 3, 3, 1, 3]));
    assert_eq!(database.rows("town"), json!(["(1,1,Ski)", "(2,2,Ski)", "(3,3,Ski)"]));
}
