//! Foreign keys in shapes that make naming or joining hard.

use serde_json::{Value, json};

use crate::support::{Database, Gateway, can_test};

fn names(gateway: &Gateway, set: &str) -> Value {
    let metadata = gateway.json(&format!("/api/{set}/metadata"));
    let mut names: Vec<&str> = metadata["associations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|a| a["name"].as_str().unwrap())
        .collect();
    names.sort();
    json!(names)
}

#[test]
fn a_to_one_is_named_after_its_column() {
    let gateway = Gateway::start(&Database::new(
        r#"create table p (id int primary key, b int, unique (id, b));
           create table q (id int primary key);
           create table c (a_id int references p, "bId" int references p, "c_ID" int references p,
               plain int references p, taken text, taken_id int references p, id int references p,
               x int, y int, foreign key (x, y) references p (id, b),
               both_id int references p references q,
               twice_id int references q references q)"#,
    ));
    assert_eq!(
        names(&gateway, "c"),
        json!([
            "a",
            "b",
            "both_id_to_p",
            "both_id_to_q",
            "c",
            "id_ref",
            "p",
            "plain_ref",
            "taken_id_ref",
            "twice"
        ])
    );
    gateway.get("/api/c?$expand=both").assert_problem(
        400,
        "ambiguous_association",
        &["both_id_to_p", "both_id_to_q"],
    );
}

#[test]
fn the_short_name_goes_to_the_better_claim_and_long_forms_always_work() {
    let gateway = Gateway::start(&Database::new(
        "create table team (id int primary key, captain_id int, note text);
         create table player (id int primary key, team_id int references team, former_team_id int references team);
         alter table team add foreign key (captain_id) references player;
         create table fan (team_id int references team, player_id int references player, primary key (team_id, player_id));
         create table note (id int primary key, team_id int references team);
         insert into team values (1), (2);
         insert into player values (10, 1, 2), (20, 2, null);
         insert into fan values (1, 20)",
    ));
    assert_eq!(
        names(&gateway, "team"),
        json!([
            "captain",
            "fan",
            "note_by_team",
            "player",
            "player_by_former_team",
            "player_via_fan"
        ])
    );
    assert_eq!(
        names(&gateway, "player"),
        json!(["fan", "former_team", "team", "team_by_captain", "team_via_fan"])
    );
    for (name, ids) in
        [("player", json!([10])), ("player_by_team", json!([10])), ("player_via_fan", json!([20]))]
    {
        assert_eq!(gateway.column(&format!("/api/team/1/{name}"), "id"), ids);
        assert_eq!(gateway.json(&format!("/api/team/1?$expand={name}"))[name][0]["id"], ids[0]);
    }
}

#[test]
fn a_junction_may_join_a_set_to_itself_or_share_a_column() {
    let gateway = Gateway::start(&Database::new(
        "create table person (id int primary key);
         create table follow (fan_id int references person, idol_id int references person, primary key (fan_id, idol_id));
         insert into person values (1), (2);
         insert into follow values (1, 2);
         create table doc (org int, id int, primary key (org, id));
         create table label (org int, id int, primary key (org, id));
         create table doc_label (org int, d int, l int, primary key (org, d, l),
             foreign key (org, d) references doc, foreign key (org, l) references label);
         insert into doc values (1, 1), (2, 1);
         insert into label values (1, 7), (2, 7);
         insert into doc_label values (2, 1, 7)",
    ));
    assert_eq!(gateway.column("/api/person/1/person_via_follow_by_fan", "id"), json!([2]));
    assert_eq!(gateway.column("/api/person/2/person_via_follow_by_idol", "id"), json!([1]));
    for name in ["person", "person_via_follow"] {
        gateway.get(&format!("/api/person/1/{name}")).assert_problem(
            400,
            "ambiguous_association",
            &["_by_fan", "_by_idol"],
        );
    }
    assert_eq!(
        gateway.column("/api/doc?$expand=label", "label"),
        json!([[], [{"org": 2, "id": 7}]])
    );
}

#[test]
fn a_key_on_a_partition_counts_for_its_parent_if_it_holds_there() {
    let gateway = Gateway::start(&Database::new(
        "create table owner (id int primary key);
         create table event (yr int, code int, owner_id int) partition by list (yr);
         create table event_a (owner_id int references owner, code int unique, yr int);
         alter table event attach partition event_a for values in (1);
         create table event_b partition of event for values in (2);
         create table remark (event_code int references event_a (code));
         insert into owner values (5);
         insert into event values (1, 1, 5), (2, 1, 5)",
    ));
    assert_eq!(gateway.column("/api/owner/5/event?$sort=yr", "yr"), json!([1, 2]));
    assert_eq!(names(&gateway, "remark"), json!([]));
}

#[test]
fn rows_of_an_inheriting_table_do_not_multiply_a_to_one() {
    let gateway = Gateway::start(&Database::new(
        "create table base (id int primary key, name text);
         create table subtable () inherits (base);
         create table item (id int primary key, base_id int references base);
         insert into base values (1, 'own');
         insert into subtable values (1, 'inherited');
         insert into item values (1, 1)",
    ));
    assert_eq!(
        gateway.column("/api/item?$expand=base&$sort=base/name", "base"),
        json!([{"id": 1, "name": "own"}])
    );
    assert_eq!(gateway.json("/api/item/1/base")["name"], "own");
    assert_eq!(gateway.json("/api/base/1")["name"], "own");
    assert_eq!(gateway.walk("/api/base?$limit=1", "name"), json!(["inherited", "own"]));
}

#[test]
fn columns_join_as_their_foreign_key_compares_them() {
    let gateway = Gateway::start(&Database::new(
        r#"create schema ext;
           create extension citext schema ext;
           create type size as enum ('s');
           create domain fit as size;
           create table p (id bigint primary key, mail ext.citext unique, code text collate "C" unique, f fit unique);
           create table c (id smallint primary key references p, mail_id ext.citext references p (mail),
                           code_id varchar collate "POSIX" references p (code));
           insert into p values (1, 'Ann', 'x', 's');
           insert into c values (1, 'aNN', 'x')"#,
    ));
    let child = gateway.json("/api/c/1?$expand&code/f=s");
    assert_eq!([&child["id_ref"]["id"], &child["mail"]["id"], &child["code"]["id"]], [1, 1, 1]);
    assert_eq!(
        gateway.json("/api/p/1/c_by_id_ref")["id"],
        1,
        "a unique foreign key gives an object"
    );
}

#[test]
fn columns_of_different_types_join_as_the_referenced_one() {
    let gateway = Gateway::start(&Database::new(
        "create extension citext;
         create table p (id int primary key, word text unique, short varchar unique, fixed char(3) unique, rough real unique);
         create table c (id int primary key, word_id citext references p (word), short_id char(3) references p (short),
                         fixed_id text references p (fixed), rough_id numeric references p (rough));
         insert into p values (1, 'Ann', 'a', 'x', 0.1), (2, 'ann', 'a ', 'y', 0.2);
         insert into c values (1, 'Ann', 'a', 'x ', 0.1)",
    ));
    for name in ["word", "short", "fixed", "rough"] {
        assert_eq!(gateway.json(&format!("/api/c/1?$expand={name}"))[name]["id"], 1, "{name}");
        let children = gateway.column(&format!("/api/p?$filter=c_by_{name}/any()"), "id");
        assert_eq!(children, json!([1]), "{name}");
    }
}

#[test]
fn a_temporal_foreign_key_is_no_association() {
    if !can_test("the temporal foreign keys of PostgreSQL 18", Database::is_at_least(18)) {
        return;
    }
    let gateway = Gateway::start(&Database::new(
        "create table p (id int4range, at daterange, primary key (id, at without overlaps));
         create table c (id int4range, at daterange, foreign key (id, period at) references p (id, period at))",
    ));
    assert_eq!(names(&gateway, "c"), json!([]));
}
