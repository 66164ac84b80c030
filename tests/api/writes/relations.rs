//! Writes to what is not a plain table with a key.

use serde_json::json;

use super::{SHOW, serve};

#[test]
fn a_view_takes_the_writes_that_postgresql_lets_it() {
    let (database, gateway) = serve(
        "create table base (id serial primary key, name text unique, n int default 5);
         create view small as select name, n, n * 2 as twice from base where n < 10 with check option;
         create view total as select count(*) from base;
         create materialized view frozen as select name from base;
         create view shouted as select upper(name) as loud from base group by 1;
         create function whisper() returns trigger language plpgsql as $$ begin
             delete from base where name = lower(old.loud);
             if tg_op = 'DELETE' then return old; end if;
             insert into base (name) values (lower(new.loud));
             return new;
         end $$;
         create trigger whisper instead of insert or update or delete on shouted for each row execute function whisper()",
    );
    let write = |method: &str, target: &str, body| {
        gateway.write(method, &format!("/api/{target}"), &[], body)
    };
    assert_eq!(
        write("POST", "small", json!([{"name": "a"}, {"name": "b", "n": 1}])).ok().json(),
        json!([null, null])
    );
    assert_eq!(write("PATCH", "small?twice=2", json!({"n": 2})).ok().json(), json!({"count": 1}));
    assert_eq!(
        gateway.write("POST", "/api/shouted", &[SHOW], json!({"loud": "C"})).expect(201).json(),
        json!({"loud": "C"})
    );
    assert_eq!(
        write("PATCH", "shouted?loud=C", json!({"loud": "D"})).ok().json(),
        json!({"count": 1})
    );
    assert_eq!(gateway.delete("/api/shouted?loud=A").ok().json(), json!({"count": 1}));

    write("POST", "small", json!({"n": 10})).assert_problem(400, "failed_check", &["view"]);
    write("PATCH", "small?name=b", json!({"twice": 2})).assert_problem(
        400,
        "bad_body",
        &["no property to change"],
    );
    assert_eq!(
        write("POST", "small", json!({"name": "b"})).expect(409).faults(),
        json!([[null, "name", "duplicate"]])
    );
    write("POST", "total", json!({"count": 1})).assert_problem(405, "method_not_allowed", &[]);
    gateway.delete("/api/frozen?name=a").assert_problem(405, "method_not_allowed", &[]);
    assert_eq!(database.column("select name || n from base order by name"), json!(["b2", "d5"]));
    assert_eq!(gateway.delete("/api/small?n=<3").ok().json(), json!({"count": 1}));
}

#[test]
fn rows_go_to_their_partitions_and_move_between_them() {
    let (database, gateway) = serve(
        "create table lot (id int, yr int, n int check (n > 0), primary key (id, yr)) partition by list (yr);
         create table lot_1 partition of lot for values in (1);
         create table lot_2 (n int constraint lot_n_check check (n > 0), yr int not null, id int not null);
         alter table lot attach partition lot_2 for values in (2)",
    );
    gateway.write("POST", "/api/lot", &[], json!([{"id": 1, "yr": 1}, {"id": 2, "yr": 2}])).ok();
    gateway
        .write(
            "POST",
            "/api/lot?$upsert",
            &[],
            json!([{"id": 2, "yr": 2, "n": 7}, {"id": 3, "yr": 1}]),
        )
        .ok();
    gateway.write("PATCH", "/api/lot?id=1", &[], json!({"yr": 2})).ok();
    assert_eq!(
        database.column("select concat(tableoid::regclass, ' ', n) from lot order by id"),
        json!(["lot_2 ", "lot_2 7", "lot_1 "])
    );
    gateway.write("POST", "/api/lot", &[], json!({"id": 1, "yr": 3})).assert_problem(
        400,
        "failed_check",
        &["partition"],
    );
    assert!(
        !gateway
            .write("POST", "/api/lot", &[], json!({"id": 3, "yr": 1}))
            .expect(409)
            .text()
            .contains("lot_1")
    );
    gateway.write("PUT", "/api/lot/2,2", &[], json!({"n": 0})).assert_problem(
        400,
        "failed_check",
        &["`n` of `lot`"],
    );
    gateway.write("POST", "/api/lot", &[], json!({"id": 2, "yr": 2})).assert_problem(
        409,
        "duplicate",
        &["`id`", "`yr`"],
    );
}

#[test]
fn a_key_that_a_subtable_repeats_changes_neither_row() {
    let (database, gateway) = serve(
        "create table t (id int primary key, n int); create table subtable () inherits (t);
         insert into t values (1, 0); insert into subtable values (1, 0)",
    );
    gateway.write("PUT", "/api/t/1", &[], json!({"n": 1})).assert_problem(
        409,
        "duplicate",
        &["Several"],
    );
    gateway.delete("/api/t/1").assert_problem(409, "duplicate", &["Several"]);
    assert_eq!(database.rows("t"), json!(["(1,0)", "(1,0)"]));
}

#[test]
fn a_trigger_may_fill_in_a_required_value_or_divert_a_row() {
    let (database, gateway) = serve(
        "create table t (id serial primary key, slug text not null, name text); create table other (name text);
         create function fill() returns trigger language plpgsql as $$ begin
             if new.name = 'away' then insert into other values (new.name); return null; end if;
             new.slug = lower(new.name);
             return new;
         end $$;
         create trigger fill before insert on t for each row execute function fill()",
    );
    gateway.write("POST", "/api/t", &[], json!({"name": "A"})).expect(204);
    let keys =
        gateway.write("POST", "/api/t", &[], json!([{"name": "away"}, {"name": "B"}])).ok().json();
    assert_eq!(keys, json!([null, null]), "no key is better than another row's");
    assert_eq!(database.contents(), json!([["(away)"], ["(1,a,A)", "(3,b,B)"]]));
}

#[test]
fn a_key_is_never_cut_to_fit_another_row() {
    let (database, gateway) =
        serve(r#"create table t (id "char" primary key, n int); insert into t values ('a', 0)"#);
    gateway.write("PUT", "/api/t/a", &[], json!({"n": 1})).expect(204);
    gateway.write("PUT", "/api/t/ab", &[], json!({"n": 2})).expect(404);
    assert_eq!(database.rows("t"), json!(["(a,1)"]));
}
