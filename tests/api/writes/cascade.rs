use serde_json::json;

use super::{serve, shop};
use crate::support::{Database, Gateway, rowgate};

#[test]
fn the_rule_of_each_foreign_key_holds_unless_a_cascade_is_asked_for() {
    let (database, gateway) = shop();
    let before = database.contents();
    let blocked = gateway.delete("/api/customer/1");
    blocked.assert_problem(409, "broken_reference", &["association `purchase`", "$cascade=true"]);
    assert_eq!(blocked.faults(), json!([[null, "purchase", "broken_reference"]]));
    let everywhere = Gateway::with_settings(&database, "[write]\nenabled = true\ncascade = 'all'");
    everywhere.delete("/api/customer/1?$cascade=false").expect(409);
    gateway.delete("/api/customer/99?$cascade=true").expect(404);
    assert_eq!(database.contents(), before);

    let left = || {
        database.json("select json_build_array(array(select id from purchase order by 1), (select count(*) from purchase_line), (select count(*) from product))")
    };
    gateway.delete("/api/purchase/4").expect(204);
    assert_eq!(left(), json!([[1, 2, 3, 5], 6, 8]));
    gateway.delete("/api/customer/1?$cascade=true").expect(204);
    assert_eq!(left(), json!([[2], 2, 8]));
    assert_eq!(
        everywhere.delete("/api/category?name=Kitchen&name=Coffee").ok().json(),
        json!({"count": 2})
    );
    assert_eq!(left(), json!([[2], 0, 3]));
}

#[test]
fn a_cascade_goes_through_cycles_partitions_and_tables_with_no_key() {
    let (database, gateway) = serve(
        "create table a (id int primary key, b_id int not null);
         create table b (id int primary key, a_id int not null references a on delete restrict);
         create table middle (id int primary key, b_id int references b on delete cascade);
         create table leaf (part int, middle_id int references middle) partition by list (part);
         create table leaf1 partition of leaf for values in (1);
         create table leaf2 partition of leaf for values in (2);
         create table survivor (a_id int references a on delete set null);
         insert into a values (1, 2), (2, 1), (3, 3);
         insert into b values (1, 1), (2, 2), (3, 3);
         alter table a add foreign key (b_id) references b;
         insert into middle values (1, 2), (3, 3);
         insert into leaf values (1, 1), (2, 3), (1, 3), (2, 1), (2, 1);
         insert into survivor values (1), (3)",
    );
    gateway.delete("/api/a/1?$cascade=true").expect(204);
    assert_eq!(
        database.contents(),
        json!([["(3,3)"], ["(3,3)"], ["(1,3)"], ["(2,3)"], ["(3,3)"], ["()", "(3)"]])
    );
}

#[test]
fn a_cascade_stays_within_the_rights_of_the_caller_and_what_is_exposed() {
    let (database, owner) = serve(
        "create role deleter login password 'p';
         create table parent (id int primary key);
         create table child (parent_id int references parent);
         create schema vault;
         create table vault.secret (parent_id int references parent);
         insert into parent values (1), (2); insert into child values (1), (2); insert into vault.secret values (2);
         grant all on parent to deleter; grant select, update on child to deleter",
    );
    let before = database.contents();
    let limited = Gateway::launch(
        rowgate().args(["serve", "--allow-writes", &database.url_as("deleter", "p")]),
        "",
    );
    limited.delete("/api/parent/1?$cascade=true").assert_problem(403, "forbidden", &["write"]);
    let hidden = owner.delete("/api/parent/2?$cascade=true").expect(409);
    assert!(
        !["secret", "vault", "$cascade"].iter().any(|word| hidden.text().contains(word)),
        "{}",
        hidden.text()
    );
    assert_eq!(database.contents(), before);
}

#[test]
fn dependants_stay_if_their_parent_does() {
    let (database, gateway) = serve(
        "create table project (id int primary key, state text); create table task (project_id int references project);
         insert into project values (1, 'locked'), (2, 'open'), (3, 'soft'), (4, 'locked'); insert into task values (1), (2);
         create function hold() returns trigger language plpgsql as $$ begin
             update project set state = 'gone' where id = old.id and state = 'soft';
             return case when old.state = 'open' then old end;
         end $$;
         create trigger hold before delete on project for each row execute function hold()",
    );
    let before = database.contents();
    for target in ["project?id=<3&$cascade=true", "project/1?$cascade=true", "project/4"] {
        gateway.delete(&format!("/api/{target}")).assert_problem(400, "rejected", &["`project`"]);
    }
    gateway.delete("/api/project/9").expect(404);
    assert_eq!(database.contents(), before);
    gateway.delete("/api/project/3").expect(204);
    assert_eq!(database.column("select state from project where id = 3"), json!(["gone"]));
}

#[test]
fn a_cascade_lets_triggers_update_what_it_has_yet_to_delete() {
    let (database, gateway) = serve(
        "create table buyer (id int primary key, lines int);
         create table basket (id text primary key, buyer_id int references buyer, lines int);
         create table line (basket_id text references basket);
         create function recount() returns trigger language plpgsql as $$ begin
             update basket set lines = lines - 1 where id = old.basket_id;
             update buyer set lines = lines - 1 where id = 1;
             return old;
         end $$;
         create trigger recount before delete on line for each row execute function recount();
         insert into buyer values (1, 2), (2, 0); insert into basket values ('a\"', 1, 2); insert into line values ('a\"'), ('a\"')",
    );
    assert_eq!(gateway.delete("/api/buyer?lines=2&$cascade=true").ok().json(), json!({"count": 1}));
    assert_eq!(database.contents(), json!([[], ["(2,0)"], []]));
}

#[test]
fn a_tree_goes_leaves_first_and_stays_whole_if_a_branch_does() {
    let (database, gateway) = serve(
        "create table node (id int primary key, up_id int references node on delete cascade, children int, is_locked boolean);
         create function leave() returns trigger language plpgsql as $$ begin
             update node set children = children - 1 where id = old.up_id;
             return case when not old.is_locked then old end;
         end $$;
         create trigger leave before delete on node for each row execute function leave();
         insert into node values (9, null, 1, false), (8, 9, 1, false), (7, 8, 0, false), (1, null, 1, false), (2, 1, 1, true), (3, 2, 0, false)",
    );
    gateway.delete("/api/node/9?$cascade=true").expect(204);
    gateway.delete("/api/node/1?$cascade=true").assert_problem(400, "rejected", &["`node`"]);
    assert_eq!(database.rows("node"), json!(["(1,,1,f)", "(2,1,1,t)", "(3,2,0,f)"]));
}

#[test]
fn a_cascade_keeps_track_of_rows_that_its_own_work_changes() {
    let (database, gateway) = serve(
        "create table cart (id int primary key);
         create table a_line (id int primary key, cart_id int references cart);
         create table z_log (cart_id int references cart, line_id int references a_line on delete set null);
         create function emptied() returns trigger language plpgsql as 'begin delete from cart where id = old.cart_id; return null; end';
         create trigger emptied after delete on a_line for each row execute function emptied();
         insert into cart values (1); insert into a_line values (1, 1); insert into z_log values (1, 1)",
    );
    gateway.delete("/api/cart/1?$cascade=true").expect(204);
    assert_eq!(database.contents(), json!([[], [], []]));
}

#[test]
fn the_answer_to_a_cascade_has_the_dependants_that_it_expands() {
    let database = Database::new(
        "create table box (id int primary key, parent_id int references box); insert into box values (1, null), (2, 1), (3, null);
         create table item (id int primary key, box_id int references box); insert into item values (1, 1), (2, 1), (3, 2), (4, 3)",
    );
    let gateway = Gateway::writable(&database);
    for target in ["box/3?", "box?id=1&"] {
        let target = format!("/api/{target}$expand=item,box_by_parent($expand=item)");
        let before = gateway.json(&target);
        assert!(before.to_string().contains("box_id"), "{before}");
        let deleted = gateway.request("DELETE", &format!("{target}&$cascade=true"), REPRESENTATION);
        assert_eq!(deleted.ok().json(), before);
    }
    assert_eq!(database.contents(), json!([[], []]));
}

const REPRESENTATION: &[&str] = &["Prefer: return=representation"];

/// Policies apply to its login, which is `role`.
fn serve_as(role: &str, script: &str) -> (Database, Gateway) {
    let database = Database::new(&format!(
        "create role {role} login password 'p'; {script}; grant all on all tables in schema public to {role}"
    ));
    let gateway = Gateway::launch(
        rowgate().args(["serve", "--allow-writes", &database.url_as(role, "p")]),
        "",
    );
    (database, gateway)
}

#[test]
fn a_cascade_deletes_a_row_whose_policy_needs_the_dependants() {
    let (database, gateway) = serve_as(
        "builder",
        "create table project (id int primary key, is_archived boolean);
         create table member (project_id int references project, who name, primary key (project_id, who));
         create table task (id int primary key, project_id int references project, parent_id int references task);
         insert into project select g, g = 3 from generate_series(1, 3) g;
         insert into member select id, 'builder' from project;
         insert into task values (1, 1, null), (2, 2, null), (3, 3, null), (4, 1, 1);
         alter table project enable row level security; alter table task enable row level security;
         create policy own on project using (exists (select from member where project_id = id and who = current_user));
         create policy own on task using (exists (select from project p where p.id = project_id));
         create policy open on project as restrictive for delete using (not is_archived)",
    );
    let before = database.contents();
    for target in ["project/3?$cascade=true", "project?id=>1&$cascade=true"] {
        gateway.delete(&format!("/api/{target}")).assert_problem(400, "rejected", &["`project`"]);
    }
    assert_eq!(database.contents(), before);
    gateway.delete("/api/project/1?$cascade=true").expect(204);
    let deleted = gateway.request("DELETE", "/api/project?id=2&$cascade=true", REPRESENTATION);
    assert_eq!(deleted.ok().column("id"), json!([2]));
    let left = ["project", "member", "task"].map(|table| database.rows(table));
    assert_eq!(left, [json!(["(3,t)"]), json!(["(3,builder)"]), json!(["(3,3,)"])]);
}

#[test]
fn the_answer_to_a_cascade_has_the_totals_of_before_and_the_mark_of_a_soft_delete() {
    let database = Database::new(
        "create table cart (id int primary key); create table line (id int primary key, cart_id int references cart);
         create function emptied() returns trigger language plpgsql as 'begin delete from cart where id = old.cart_id; return null; end';
         create trigger emptied after delete on line for each row execute function emptied();
         create table post (id int primary key, gone boolean default false);
         create table reply (id int primary key, post_id int references post, gone boolean default false);
         insert into cart values (1); insert into line values (1, 1), (2, 1); insert into post values (1); insert into reply values (1, 1)",
    );
    let gateway = Gateway::defined(
        &database,
        "set.cart.property.lines.sql = '(select count(*) from line where cart_id = cart.id)'
         set.post.soft_delete = 'gone'
         set.reply.soft_delete = 'gone'",
    );
    let delete = |target: &str| gateway.request("DELETE", target, REPRESENTATION).ok().json();
    assert_eq!(delete("/api/cart/1?$cascade=true"), json!({"id": 1, "lines": 2}));
    assert_eq!(
        delete("/api/post/1?$cascade=true&$expand=reply"),
        json!({"id": 1, "gone": true, "reply": []})
    );
    assert_eq!(
        database.column("select gone from post union all select gone from reply"),
        json!([true, true])
    );
    assert_eq!(database.rows("cart"), json!([]));
}

#[test]
fn dependants_stay_if_a_trigger_takes_back_the_mark_of_their_parent() {
    let database = Database::new(
        "create table post (id int primary key, gone boolean); create table reply (id int primary key, post_id int references post, gone boolean);
         insert into post values (1, false); insert into reply values (1, 1, false);
         create function hold() returns trigger language plpgsql as 'begin new.gone := old.gone; return new; end';
         create trigger hold before update on post for each row execute function hold()",
    );
    let gateway = Gateway::defined(
        &database,
        "set.post.soft_delete = 'gone'\nset.reply.soft_delete = 'gone'",
    );
    let before = database.contents();
    gateway.delete("/api/post/1?$cascade=true").assert_problem(400, "rejected", &["`post`"]);
    assert_eq!(database.contents(), before);
}

#[test]
fn a_cycle_may_have_a_trigger_that_keeps_a_total_in_the_addressed_row() {
    let (database, gateway) = serve(
        "create table team (id int primary key, lead_id int, size int); create table person (id int primary key, team_id int references team);
         insert into team values (1, 1, 2); insert into person values (1, 1), (2, 1);
         alter table team add foreign key (lead_id) references person;
         create function leave() returns trigger language plpgsql as 'begin update team set size = size - 1 where id = old.team_id; return old; end';
         create trigger leave before delete on person for each row execute function leave()",
    );
    gateway.delete("/api/team/1?$cascade=true").expect(204);
    assert_eq!(database.contents(), json!([[], []]));
}
