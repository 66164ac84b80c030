//! The answer tells what triggers have made of a write.

use serde_json::json;

use super::{SHOW, serve};
use crate::support::{Database, Gateway};

const VETO: &str = "
create table shelf (id serial primary key, name text);
create table book (id serial primary key, title text unique, price numeric(6, 2), shelf_id int references shelf);
create table annex (title text);
create table audit (title text);
create function screen() returns trigger language plpgsql as $$ begin
    if new.title = 'away' then insert into annex values (new.title); end if;
    if new.title in ('away', 'banned', 'same') then return null; end if;
    return new;
end $$;
create function record() returns trigger language plpgsql as $$ begin insert into audit values (new.title); return null; end $$;
insert into book (title, price) values ('old', 1), ('same', 1.5);
create trigger screen before insert or update on book for each row execute function screen();
create trigger record after insert or update on book for each row execute function record();
create view books as table book;";

#[test]
fn a_row_that_a_trigger_drops_is_an_error_in_every_dialect_and_nothing_is_stored() {
    let (database, gateway) = serve(VETO);
    let (before, banned) = (database.contents(), json!({"title": "banned"}));
    let persistence = format!("/persistence/v2.0/{}/entity/book", database.name);
    for (method, target, body) in [
        ("POST", "/api/book", banned.clone()),
        ("POST", "/api/books", banned.clone()),
        ("PATCH", "/api/book/1", banned.clone()),
        ("PATCH", "/api/book/2", json!({"price": 2})),
        ("POST", "/api/book?$upsert", json!({"id": 1, "title": "banned"})),
        ("POST", "/api/book", json!({"title": "banned", "shelf": {"name": "new"}})),
        ("PATCH", "/api/book/1", json!({"title": "banned", "shelf": {"name": "new"}})),
        ("POST", "/api/shelf", json!({"book": [{"title": "a"}, {"title": "away"}, banned]})),
        ("POST", "/v1/book", banned.clone()),
        ("PATCH", "/v1/book/1", banned.clone()),
        ("POST", "/cdm/book", banned.clone()),
        ("POST", "/cdm/book/1", banned.clone()),
        ("PUT", &persistence, json!({"id": 9, "title": "banned"})),
        ("POST", &persistence, json!({"id": 1, "title": "banned"})),
    ] {
        let answer = gateway.write(method, target, &[], &body);
        assert!(
            answer.status == 400 && answer.text().contains("trigger"),
            "{method} {target} {body}: {}",
            answer.text()
        );
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn a_row_that_is_diverted_or_would_not_change_is_a_success() {
    for setting in ["track_counts = on", "track_counts = off"] {
        let database = Database::new(VETO);
        Database::outside(&format!("alter database {} set {setting}", database.name));
        let gateway = Gateway::writable(&database);
        gateway.write("POST", "/api/book", &[], json!({"title": "away"})).expect(204);
        gateway.write("POST", "/api/book", &[], json!({"title": "banned"})).expect(400);
        gateway.write("PATCH", "/api/book/1", &[], json!({"title": "away"})).expect(204);
        gateway
            .write("PATCH", "/api/book/2", &[], json!({"title": "same", "price": 1.5}))
            .expect(204);
        gateway
            .write("POST", "/api/shelf", &[], json!({"book": [{"title": "a"}, {"title": "away"}]}))
            .expect(204);
        assert_eq!(database.rows("annex"), json!(["(away)", "(away)", "(away)"]));
        assert_eq!(
            database.column("select title from book order by 1"),
            json!(["a", "old", "same"])
        );
    }
}

#[test]
fn what_another_trigger_logs_or_what_is_undone_is_no_diversion() {
    let logging = |when: &str| {
        format!(
            "create function note() returns trigger language plpgsql as $$ begin insert into audit values (tg_op); return new; end $$;
             create trigger note {when} execute function note()"
        )
    };
    for more in [
        logging("after insert or update on book for each statement"),
        logging("before insert or update on book for each row"),
        "create unique index on annex (title); insert into annex values ('banned');
         create or replace function screen() returns trigger language plpgsql as $$ begin
             insert into annex values (new.title); return null;
         exception when unique_violation then return null; end $$"
            .into(),
    ] {
        let (database, gateway) = serve(&format!("{VETO}{more}"));
        let (before, banned) = (database.contents(), json!({"title": "banned"}));
        for (method, target, body) in [
            ("POST", "/api/book", &banned),
            ("PATCH", "/api/book/1", &banned),
            ("POST", "/api/shelf", &json!({"book": [banned]})),
        ] {
            assert_eq!(gateway.write(method, target, &[], body).status, 400, "{target} {more}");
        }
        assert_eq!(database.contents(), before);
        gateway.write("POST", "/api/book", &[], json!({"title": "away"})).expect(204);
    }
}

#[test]
fn a_skipped_row_is_an_error_wherever_the_answer_could_not_tell_of_it() {
    let database = Database::new(&format!(
        "{VETO} insert into shelf values (1); alter table book add gone bool default false;
         alter table book disable trigger screen; update book set shelf_id = 1; alter table book enable trigger screen"
    ));
    let gateway = Gateway::defined(&database, "set.book.soft_delete = 'gone'");
    let (before, persistence) =
        (database.contents(), format!("/persistence/v2.0/{}/entity/book", database.name));
    for (method, target, body) in [
        ("POST", "/api/book?$upsert", r#"[{"id": 1, "title": "banned"}]"#),
        ("POST", &persistence, r#"[{"id": 8, "title": "new"}, {"id": 9, "title": "banned"}]"#),
        ("DELETE", "/api/book/2", ""),
        ("DELETE", "/api/book/2/shelf", ""),
    ] {
        let answer = gateway.write(method, target, &[], body);
        assert!(
            answer.status == 400 && answer.text().contains("trigger"),
            "{target}: {}",
            answer.text()
        );
    }
    assert_eq!(database.contents(), before);
}

#[test]
fn a_redundant_update_may_be_suppressed() {
    let (_database, gateway) = serve(
        "create table t (id int primary key, name text); insert into t values (1, 'a');
         create function lower_name() returns trigger language plpgsql as $$ begin new.name = lower(new.name); return new; end $$;
         create trigger a before update on t for each row execute function lower_name();
         create trigger z before update on t for each row execute function suppress_redundant_updates_trigger()",
    );
    for name in ["a", "A"] {
        assert_eq!(
            gateway.write("PATCH", "/api/t/1", &[SHOW], json!({"name": name})).ok().json()["name"],
            "a"
        );
    }
}

const DOUBLING: &str = "
create table keyed (id serial primary key, n int, twice int);
create table loose (n int, twice int);
create table split (n int, twice int) partition by range (n); create table split_1 partition of split default;
create table late (id serial primary key, n int, twice int);
create view small as select * from keyed where n < 10;
create function double() returns trigger language plpgsql as $$ begin
    execute format('update %s set twice = 2 * n where twice is distinct from 2 * n', tg_relid::regclass);
    return null;
end $$;
create trigger double after insert or update of n on keyed for each row execute function double();
create trigger double after insert or update of n on loose for each row execute function double();
create trigger double after insert or update of n on split for each row execute function double();
create constraint trigger double after insert or update of n on late initially deferred for each row execute function double();";

#[test]
fn every_kind_of_write_shows_what_after_triggers_have_made_of_it() {
    let (database, gateway) = serve(DOUBLING);
    let twice = |method: &str, target: &str, body| {
        gateway.write(method, target, &[SHOW], body).column("twice")
    };
    for set in ["keyed", "loose", "split", "late", "small"] {
        assert_eq!(
            twice("POST", &format!("/api/{set}"), json!([{"n": 2}, {"n": 1}])),
            json!([4, 2]),
            "{set}"
        );
        assert_eq!(
            twice("PATCH", &format!("/api/{set}?n=<3"), json!({"n": 4})),
            json!([8, 8]),
            "{set}"
        );
    }
    assert_eq!(
        gateway.write("PATCH", "/api/late/1", &[SHOW], json!({"n": 5})).ok().json()["twice"],
        10
    );
    let request = json!({"method": "POST", "url": "late", "headers": {"Prefer": "return=representation"}, "body": {"n": 3}});
    let batch = gateway.write("POST", "/api/$batch", &[], json!({"requests": [request]}));
    assert_eq!(batch.ok().json()["responses"][0]["body"]["twice"], 6);
    let created =
        gateway.write("POST", "/cdm/late", &["Accept: application/json"], json!({"n": 6}));
    assert_eq!(created.expect(201).json()["twice"], 12);
    let left = gateway.write("PATCH", "/api/small?id=1", &[SHOW], json!({"n": 20}));
    assert_eq!(
        (left.column("n"), database.json("select n from keyed where id = 1")),
        (json!([20]), json!(20))
    );
}
