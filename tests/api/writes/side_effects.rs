//! Graphs whose rows change each other, by triggers, generated columns and cascades.

use serde_json::{Value, json};

use super::serve;
use crate::support::{Database, Gateway};

fn trigger(when: &str, body: &str) -> String {
    format!(
        "create function f() returns trigger language plpgsql as $$ begin {body}; end $$; create trigger f {when} for each row execute function f();"
    )
}

fn merge(database: &Database, gateway: &Gateway, set: &str, body: Value) {
    gateway
        .write("POST", &format!("/persistence/v1.0/{}/entity/{set}", database.name), &[], body)
        .ok();
}

#[test]
fn a_default_that_a_trigger_replaces_makes_no_two_rows_one() {
    let numbering =
        trigger("before insert on line", "new.no = (select count(*) + 1 from line); return new");
    let (database, gateway) = serve(&format!(
        "create table bill (id int primary key); insert into bill values (1);
         create table line (bill_id int references bill, no int default 0, body text, primary key (bill_id, no)); {numbering}
         create table note (bill_id int references bill, at timestamptz default now(), body text, primary key (bill_id, at));
         create table setting (id int primary key default 1, value text); insert into setting values (1, 'kept')"
    ));
    let twice = json!([{"body": "a"}, {"body": "a"}]);
    gateway.write("PATCH", "/api/bill/1", &[], json!({"line": twice})).expect(204);
    gateway.write("PATCH", "/api/bill/1", &[], json!({"note": twice})).expect(409);
    gateway.write("PATCH", "/api/setting", &[], json!([{"value": "no key"}])).expect(400);
    assert_eq!(database.contents(), json!([["(1)"], ["(1,1,a)", "(1,2,a)"], [], ["(1,kept)"]]));
}

#[test]
fn a_removal_that_had_to_wait_spares_the_rows_that_came_meanwhile() {
    let gift = trigger(
        "after insert on item",
        "insert into item (cart_id, name) select new.cart_id, 'gift' where new.name = 'new'; return null",
    );
    let database = Database::new(&format!(
        "create table cart (id int primary key); create table item (id serial primary key, cart_id int references cart, name text);
         create table offer (id int primary key, cart_id int references cart, item_id int references item);
         insert into cart values (1); insert into item (cart_id, name) values (1, 'old'), (1, 'kept'); insert into offer values (1, 1, 1); {gift}"
    ));
    let gateway = Gateway::defined(&database, "set.cart.association.item.composition = true");
    let body = json!({"item": [2, {"name": "new"}], "offer": [{"id": 1, "item_id": 2}]});
    gateway.write("PATCH", "/api/cart/1?$replace=item", &[], body).expect(204);
    assert_eq!(
        database.column("select name from item order by id"),
        json!(["kept", "new", "gift"])
    );
}

#[test]
fn a_foreign_key_follows_a_column_that_changes_with_another() {
    let by_trigger =
        trigger("before insert or update on shelf", "new.slug = lower(new.name); return new");
    for (slug, setup) in [("generated always as (lower(name)) stored", ""), ("", &*by_trigger)] {
        let (database, gateway) = serve(&format!(
            "create table shelf (id int primary key, name text, slug text {slug} unique); {setup}
             create table box (slug text references shelf (slug) on update cascade, no int, primary key (slug, no));
             create table toy (slug text, no int, id int, name text, primary key (slug, no, id), foreign key (slug, no) references box on update cascade);
             insert into shelf values (1, 'A'), (2, 'B'); insert into box values ('a', 1); insert into toy values ('a', 1, 1, 'old')"
        ));
        let boxes = json!([{"no": 1, "toy": [{"id": 1, "name": "new"}, {"id": 2}]}, {"no": 2}]);
        gateway
            .write(
                "PATCH",
                "/api/shelf",
                &[],
                json!([{"id": 1, "name": "Q", "box": boxes}, {"id": 2, "name": "A"}]),
            )
            .ok();
        assert_eq!(
            [database.rows("box"), database.rows("toy")],
            [json!(["(q,1)", "(q,2)"]), json!(["(q,1,1,new)", "(q,1,2,)"])]
        );
    }
}

#[test]
fn what_a_trigger_has_done_to_later_rows_is_seen() {
    let retag = trigger(
        "after insert or update on doc",
        "delete from doc_tag; insert into tag values (new.body); return null",
    );
    let (database, gateway) = serve(&format!(
        "create table doc (id int primary key, body text); create table tag (name text primary key);
         create table doc_tag (doc_id int references doc, name text references tag, primary key (doc_id, name));
         insert into doc values (1); insert into tag values ('a'); insert into doc_tag values (1, 'a'); {retag}"
    ));
    gateway.write("PATCH", "/api/doc/1", &[], json!({"body": "b", "tag": ["a", "b"]})).expect(204);
    gateway.write("PATCH", "/api/doc/1", &[], json!({"body": "c", "tag": ["d"]})).assert_problem(
        409,
        "broken_reference",
        &["`d`"],
    );
    assert_eq!(database.rows("doc_tag"), json!(["(1,a)", "(1,b)"]));

    let close_gap =
        trigger("after delete on track", "update track set place = place - 1; return null");
    let database = Database::new(&format!(
        "create table list (id int primary key); create table track (id int primary key, list_id int references list, place int);
         insert into list values (1); insert into track values (1, 1, 1), (2, 1, 2); {close_gap}"
    ));
    let gateway = Gateway::defined(&database, "set.list.association.track.composition = true");
    merge(&database, &gateway, "list", json!({"id": 1, "track": [{"id": 2, "place": 2}]}));
    assert_eq!(database.rows("track"), json!(["(2,1,2)"]));
}

#[test]
fn new_rows_with_known_keys_may_refer_to_each_other_in_any_order() {
    let (database, gateway) = serve(
        "create table node (id int primary key, up_id int not null references node); insert into node values (0, 0);
         create table staff (id int primary key, email text unique, boss_id int references staff)",
    );
    let chain: Value =
        (2..500).rev().map(|id| json!({"id": id, "up": {"id": id - 1, "up_id": id - 2}})).collect();
    gateway.write("POST", "/api/node?$upsert", &[], chain).ok();
    assert_eq!(database.json("select count(*) from node where up_id = id - 1"), 499);

    gateway
        .write("POST", "/api/staff?$upsert", &[], json!({"id": 1, "boss": {"id": 1, "boss_id": 1}}))
        .expect(204);
    merge(
        &database,
        &gateway,
        "staff",
        json!({"id": 2, "boss": {"id": 3, "boss_id": 2, "boss": {"id": 2}}}),
    );
    let two_keys = json!({"id": 5, "email": "a", "staff": [{"id": 6, "email": "a"}]});
    gateway.write("POST", "/api/staff?$upsert=email", &[], two_keys).assert_problem(
        400,
        "bad_body",
        &["`id`"],
    );
    assert_eq!(database.rows("staff"), json!(["(1,,1)", "(2,,3)", "(3,,2)"]));
}

#[test]
fn an_upsert_of_a_real_duplicate_is_not_tried_again_and_again() {
    let (database, gateway) = serve(
        "create table t (id serial primary key, email text unique, nick text unique); insert into t (email, nick) values ('a', 'n')",
    );
    gateway
        .write("POST", "/api/t?$upsert=email", &[], json!({"email": "b", "nick": "n"}))
        .assert_problem(409, "duplicate", &["`nick`"]);
    assert_eq!(database.json("select last_value from t_id_seq"), 3);
}

#[test]
fn a_version_keeps_a_child_that_was_sent_back_from_undoing_a_trigger() {
    let copy = trigger(
        "after update on bill",
        "update line set status = new.status, version = version + 1; return null",
    );
    let database = Database::new(&format!(
        "create table bill (id int primary key, status text); create table line (id int primary key, bill_id int references bill, status text, version int);
         insert into bill values (1, 'new'); insert into line values (1, 1, 'new', 1); {copy}"
    ));
    let gateway = Gateway::defined(&database, "set.line.property.version.read_only = true");
    let mut bill = gateway.json("/api/bill/1?$expand=line");
    bill["status"] = json!("paid");
    gateway.write("PUT", "/api/bill/1", &[], bill).assert_problem(
        400,
        "unwritable_property",
        &["`version`"],
    );
}

#[test]
fn a_match_finds_what_a_trigger_has_just_made() {
    let inbox = trigger(
        "after insert on account",
        "insert into folder (account_id, name) values (new.id, 'inbox'); return null",
    );
    let (database, gateway) = serve(&format!(
        "create table account (id serial primary key); create table mail (id serial primary key, folder_id int);
         create table folder (id serial primary key, account_id int references account, name text, unique (account_id, name));
         alter table mail add foreign key (folder_id) references folder; {inbox}"
    ));
    let post = |folders| {
        gateway.write("POST", "/api/account?$match=folder/name", &[], json!({"folder": folders}))
    };
    post(json!([{"name": "inbox"}, {"name": "sent", "mail": [{}]}])).expect(204);
    post(json!([{"name": "inbox", "mail": [{}]}])).assert_problem(
        409,
        "duplicate",
        &["`folder`", "inline"],
    );
    assert_eq!(
        [database.rows("folder"), database.rows("mail")],
        [json!(["(1,1,inbox)", "(2,1,sent)"]), json!(["(1,2)"])]
    );
}
