//! Merges that move entities between lists, or could be taken in two ways.

use serde_json::{Value, json};

use super::{Unit, assert_error, reference, staff};
use crate::support::{Database, Gateway};

/// 1 has 2 and 3, 2 has 4, and 4 has 5. A node that is inserted again has lost its `secret`.
fn tree(foreign_key: &str, is_composition: bool) -> (Database, Gateway) {
    let database = Database::new(&format!(
        "create table node (id serial primary key, parent_id int {foreign_key}, secret text, label text unique);
         insert into node values (9, 9, 's'), (1, 9, 's'), (2, 1, 's'), (3, 1, 's'), (4, 2, 's'), (5, 4, 's');
         select setval('node_id_seq', 9)"
    ));
    let definitions = format!(
        "[set.node]\nproperty.secret.hidden = true\nassociation.node.composition = {is_composition}"
    );
    let gateway = Gateway::defined(&database, &definitions);
    (database, gateway)
}

fn parents(database: &Database) -> Value {
    database.json("select json_object_agg(id, parent_id) from node where secret = 's' and id < 9")
}

fn node(id: u32, children: &[Value]) -> Value {
    json!({"id": id, "node": children})
}

#[test]
fn an_entity_that_moves_to_another_depth_is_kept_with_its_parts() {
    let by_value = |id: u32| json!({"id": id});
    let by_link = |id: u32| reference(&format!("node/{id}"));
    for (foreign_key, is_composition) in [
        ("references node", true),
        ("references node on delete cascade", true),
        ("not null references node", false),
        ("references node", false),
    ] {
        for moved in [&by_value as &dyn Fn(u32) -> Value, &by_link] {
            let (database, gateway) = tree(foreign_key, is_composition);
            let unit = Unit::new(&gateway, &database, "v1.0");
            unit.send("POST", "entity/node", node(1, &[node(3, &[moved(2)])])).ok();
            assert_eq!(parents(&database), json!({"1": 9, "2": 3, "3": 1, "4": 2, "5": 4}));
            if is_composition {
                unit.send("POST", "entity/node", node(1, &[moved(4), json!({"label": "new"})]))
                    .ok();
                assert_eq!(parents(&database), json!({"1": 9, "4": 1, "5": 4}));
                assert_eq!(
                    database.column("select parent_id from node where label = 'new'"),
                    json!([1])
                );
            }
        }
    }
}

#[test]
fn what_goes_gives_up_its_unique_values() {
    let (database, gateway) = tree("references node", true);
    database.execute("update node set label = 'taken' where id = 5");
    let body = node(1, &[json!({"id": 3, "label": "taken"})]);
    Unit::new(&gateway, &database, "v1.0").send("POST", "entity/node", body).ok();
    assert_eq!(
        database.rows("(select * from node where id > 1 and id < 9)"),
        json!(["(3,1,s,taken)"])
    );
}

#[test]
fn a_body_that_keeps_an_entity_and_drops_it_is_refused() {
    let (database, gateway) = tree("references node", true);
    let (unit, before) = (Unit::new(&gateway, &database, "v1.0"), database.contents());
    let leaf = |id: u32| json!({"id": id});
    for (body, words) in [
        (json!({"id": 2, "parent": node(1, &[leaf(3)])}), "would delete it"),
        (json!([node(1, &[leaf(3)]), {"id": 5, "label": "changed"}]), "would delete it"),
        (json!([node(2, &[leaf(4)]), node(3, &[leaf(4)])]), "of two entities"),
    ] {
        assert_error(&unit.send("POST", "entity/node", body), 400, 61999, &[words]);
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn what_could_be_meant_otherwise_is_refused() {
    let (database, gateway) = staff();
    database.execute("insert into address (id, city) values (0, 'Unknown')");
    let (unit, before) = (Unit::new(&gateway, &database, "v2.0"), database.contents());
    let employee = |member: &str, value: Value| json!({"id": 2, "firstName": "a", member: value});
    for (target, body, words) in [
        ("Address", json!({"id": 0, "city": "Unknown"}), "a stored entity has that key"),
        (
            "Employee",
            employee("address", json!({"id": 0, "city": "b"})),
            "a stored entity has that key",
        ),
        ("Employee", employee("desk", json!({})), "For no entity"),
        ("Employee", employee("manager", json!({"links": []})), "For no entity"),
        ("Employee/2/address", json!({}), "For no entity"),
        ("Desk", json!({"type": "project", "id": 1}), "has a `Project` where a `Desk`"),
    ] {
        assert_error(&unit.send("POST", &format!("entity/{target}"), body), 400, 61999, &[words]);
    }
    for body in ["<project><id>1</id></project>", "<desk><id>1</id><employee/></desk>"] {
        unit.send_xml("POST", "entity/Desk", body).expect(400);
    }
    unit.delete("entity/Desk/1?relationshipListItemId=1").expect(400);
    assert_eq!(database.contents(), before);
}

const PROJECTS: &str = "
    create table project (id int primary key, name text, budget numeric(6, 2));
    create table phase (id int primary key, project_id int references project, name text);
    create table task (id int primary key, project_id int references project, phase_id int references phase, name text);
    create table tag (id int primary key, name text);
    create table project_tag (project_id int references project, tag_id int references tag, note text, primary key (project_id, tag_id));
    insert into project values (1, 'p', 1.5), (2, null, null);
    insert into phase values (1, 1, 'first');
    insert into task values (1, 1, 1, 't');
    insert into tag values (1, 'a'), (2, 'b');
    insert into project_tag values (1, 1, 'kept'), (1, 2, 'kept'), (2, 1, 'kept');";

fn projects() -> (Database, Gateway) {
    let database = Database::new(PROJECTS);
    let gateway = Gateway::defined(&database, "");
    (database, gateway)
}

#[test]
fn what_one_part_of_a_body_gives_is_not_cleared_by_another_that_leaves_it_out() {
    let (database, gateway) = projects();
    let unit = Unit::new(&gateway, &database, "v2.0");
    let tasks = r#""task": [{"id": 1}]"#;
    let phases = r#""phase": [{"id": 1, "name": "first", "task": [{"id": 1, "name": "t"}]}]"#;
    for (id, lists) in [(1, [tasks, phases]), (2, [tasks, phases]), (1, [phases, tasks])] {
        let body = format!(r#"{{"id": {id}, {}}}"#, lists.join(","));
        unit.send("POST", "entity/project", body).ok();
        assert_eq!(database.rows("task"), json!([format!("(1,{id},1,t)")]));
    }
    unit.send("POST", "entity/tag", json!([{"id": 1}, {"id": 1, "name": "a"}, {"id": 2}])).ok();
    assert_eq!(database.rows("tag"), json!(["(1,a)", "(2,)"]));
}

#[test]
fn a_link_that_either_end_lists_is_kept_as_it_is() {
    let (database, gateway) = projects();
    let unit = Unit::new(&gateway, &database, "v2.0");
    let body = json!({"id": 1, "tag": [{"id": 1, "project": [{"id": 2}]}]});
    unit.send("POST", "entity/project", body).ok();
    assert_eq!(database.rows("project_tag"), json!(["(1,1,kept)", "(2,1,kept)"]));
    let body = json!({"id": 1, "tag": [{"id": 2, "project": [{"id": 2, "tag": []}]}]});
    unit.send("POST", "entity/project", body).ok();
    assert_eq!(database.rows("project_tag"), json!(["(1,2,)", "(2,2,)"]));
}

#[test]
fn a_persist_changes_no_entity_that_exists_and_takes_nothing_from_its_lists() {
    let (database, gateway) = projects();
    let (unit, before) = (Unit::new(&gateway, &database, "v2.0"), database.contents());
    for (target, body) in [
        ("entity/task", json!({"id": 9, "project": {"id": 1, "name": "other"}})),
        ("entity/task", json!({"id": 9, "phase": {"id": 1, "project": {"id": 2}}})),
        ("entity/project", json!({"id": 9, "tag": [{"id": 1, "name": "other"}]})),
    ] {
        assert_error(&unit.send("PUT", target, body), 409, 4002, &["exists with other values"]);
    }
    assert_eq!(database.contents(), before);
    let project = json!({"id": 1, "name": "p", "budget": 1.5, "task": [], "tag": []});
    unit.send("PUT", "entity/task", json!({"id": 9, "project": project})).expect(201);
    assert_eq!(database.rows("task"), json!(["(1,1,1,t)", "(9,1,,)"]));
    assert_eq!(database.json("select count(*) from project_tag"), 3);
}
