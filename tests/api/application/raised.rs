//! Errors that the database's own code raises, and the rows that a query returns from its write.

use serde_json::json;

use super::{ACCEPT_JSON, CREATES, LISTS, member, notes, serve, serve_defined};

const RAISING: &str = "
    create function fail(state text) returns int stable language plpgsql as
        $$ begin raise 'Out of credit.' using errcode = state, hint = 'Top up.', detail = 'secret'; end $$;
    create function app.vet() returns trigger language plpgsql as $$ begin perform fail(tg_argv[0]); return new; end $$;
    create trigger vet before insert on note for each row when (new.n = 1) execute function app.vet('PT402');
    create constraint trigger late after insert on note initially deferred for each row when (new.n = 2) execute function app.vet('PT409');
    create trigger own before insert on note for each row when (new.n = 3) execute function app.vet('U0001');
    create trigger plain before insert on note for each row when (new.n = 4) execute function app.vet('P0001');
    create policy paid on note as restrictive for select using (case when app.claim('sub') = 'broke' then fail('PT402') = 1 else true end);
    create function divide() returns int stable return 1 / (select count(*) - count(*) from topic);";

#[test]
fn a_pt_code_gives_its_status_everywhere_with_no_setting() {
    let database = notes(RAISING);
    let (gateway, ann) = (serve(&database, ""), member("ann", 1));
    for status in [400, 401, 403, 404, 418, 503, 599] {
        let answer = gateway.get(&format!("/api/$functions/fail?state=PT{status}"));
        answer.assert_problem(status, "rejected", &[]);
        assert_eq!(
            (&answer.json()["detail"], &answer.json()["hint"]),
            (&json!("Out of credit."), &json!("Top up."))
        );
        assert_eq!(answer.header("www-authenticate").is_some(), status == 401);
    }
    for state in ["PT200", "PT399", "PT600", "PT4AB", "U0001"] {
        let answer = gateway.get(&format!("/api/$functions/fail?state={state}"));
        answer.assert_problem(500, "database_fault", &[state]);
        assert!(!answer.text().contains("credit"));
    }
    for (create, list) in CREATES.into_iter().zip(LISTS) {
        let write = |n: u8| gateway.write("POST", create, &[&ann, ACCEPT_JSON], json!({"n": n}));
        let read = gateway.request("GET", list, &[&member("broke", 1), ACCEPT_JSON]);
        for answer in [write(1).expect(402), write(2).expect(409), read.expect(402)] {
            let text = answer.text();
            assert!(
                text.contains("Out of credit.")
                    && text.contains("Top up.")
                    && !text.contains("secret"),
                "{text}"
            );
        }
    }
    assert_eq!(database.json("select count(*) from note"), 3);
}

#[test]
fn raised_errors_passes_on_what_the_code_raises_and_nothing_else() {
    let database = notes(RAISING);
    let (gateway, ann) = (serve(&database, "database.raised_errors = true"), member("ann", 1));
    let write = |body| gateway.write("POST", "/api/note", &[&ann], body);
    for (answer, state) in [
        (gateway.get("/api/$functions/fail?state=U0001"), "U0001"),
        (gateway.get("/api/$functions/fail?state=42P01"), "42P01"),
        (write(json!({"n": 3})), "U0001"),
        (write(json!([{"n": 0}, {"n": 4}])), "P0001"),
    ] {
        answer.assert_problem(400, "rejected", &["Out of credit.", "Top up."]);
        assert_eq!(answer.json()["sqlstate"], state);
    }
    assert_eq!(write(json!([{"n": 0}, {"n": 4}])).faults(), json!([[2, null, "rejected"]]));
    write(json!({"id": 1})).assert_problem(409, "duplicate", &[]);
    assert!(!gateway.get("/api/$functions/divide").text().contains("division"));
}

#[test]
fn a_query_that_writes_gives_its_returning_rows_on_request() {
    let database = notes(
        "alter table note add secret text default 's', add at timestamptz default '2024-05-06 07:08:09.5Z', add f float8 default 0.1::float8 + 0.2",
    );
    let definitions = r#"
        set.note.property.secret.hidden = true
        query.add.sql = "update note set n = n + :by returning *"
        query.moved.sql = "with gone as (delete from note where n > :over returning id, n) insert into topic select id + 10, n::text from gone returning id"
        query.silent.sql = "update note set n = n""#;
    let (gateway, ann) = (serve_defined(&database, "", definitions), member("ann", 1));
    let shown = [&*ann, "Prefer: return=representation"];
    assert_eq!(
        gateway.write("POST", "/api/$queries/add", &[&ann], json!({"by": 1})).ok().json(),
        json!({"count": 2})
    );
    let answer = gateway.write("POST", "/api/$queries/add?$sort=id", &shown, json!({"by": 1})).ok();
    assert_eq!(answer.header("preference-applied"), Some("return=representation"));
    assert_eq!(answer.column("n"), database.column("select n from note where org = 1 order by id"));
    assert_eq!(answer.json()[0], gateway.request("GET", "/api/note/1", &[&ann]).json());
    assert_eq!(database.column("select n from note order by id"), json!([102, 202, 300]));

    let bounded = [&*ann, "Prefer: return=representation, max-affected=1"];
    gateway.write("POST", "/api/$queries/add", &bounded, json!({"by": 1})).assert_problem(
        400,
        "too_many_rows",
        &[],
    );
    assert_eq!(
        gateway.write("POST", "/api/$queries/moved", &bounded, json!({"over": 200})).ok().json(),
        json!([{"id": 12}])
    );
    assert_eq!(
        gateway.write("POST", "/api/$queries/moved", &shown, json!({"over": 999})).ok().json(),
        json!([])
    );
    let silent = gateway.write("POST", "/api/$queries/silent", &shown, "{}").ok();
    assert_eq!((silent.json(), silent.header("preference-applied")), (json!({"count": 1}), None));
}
