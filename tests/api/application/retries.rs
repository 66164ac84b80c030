//! `Idempotency-Key`.

use serde_json::json;

use super::{
    ACCEPT_JSON, CREATES, claiming, member, notes, serve, serve_defined, settings, with_store,
};
use crate::support::http::Response;
use crate::support::{assert_refused, eventually, rowgate};

pub const ON: &str = "write.idempotency = true";
pub const KEY: &str = "Idempotency-Key: k";
const SHOWN: &str = "Prefer: return=representation";

fn gist(answer: &Response) -> (u16, Option<&str>, Option<&str>, &str) {
    (answer.status, answer.header("location"), answer.header("content-type"), answer.text())
}

#[test]
fn eight_at_once_on_two_gateways_write_once() {
    let database = with_store(
        "create function app.slow() returns trigger language plpgsql as $$ begin perform pg_sleep(0.2); return new; end $$;
         create trigger slow before insert on note for each row execute function app.slow();",
    );
    for (round, isolation) in [(1, "read committed"), (2, "serializable")] {
        database.execute(&format!(
            "alter database {} set default_transaction_isolation = '{isolation}'",
            database.name
        ));
        let gateways =
            [serve(&database, ON), serve(&database, &format!("{ON}\ndatabase.pool_size = 1"))];
        let (ann, key) = (member("ann", 1), format!("Idempotency-Key: {round}"));
        let answers = std::thread::scope(|scope| {
            let (headers, gateways) = ([&*ann, &key, SHOWN], &gateways);
            [0, 1, 0, 1, 0, 1, 0, 1]
                .map(|index| {
                    scope.spawn(move || {
                        gateways[index].write("POST", "/api/note", &headers, json!({"n": round}))
                    })
                })
                .map(|it| it.join().unwrap())
        });
        assert!(
            answers.iter().all(|it| it.status == 201 && gist(it) == gist(&answers[0])),
            "{answers:?}"
        );
        assert_eq!(
            answers.iter().filter(|it| it.header("idempotent-replayed").is_none()).count(),
            1
        );
        assert_eq!(
            database.column(&format!("select id from note where n = {round}")),
            json!([answers[0].json()["id"]])
        );
    }
}

#[test]
fn every_kind_of_write_in_every_dialect_is_repeated_with_its_first_answer() {
    let database = with_store(
        "alter table note add photo bytea; create function bump() returns int language sql as 'update note set n = n + 1 where id = 1 returning n'",
    );
    let (gateway, ann) = (
        serve_defined(
            &database,
            &format!("{ON}\ndatabase.pool_size = 1"),
            "query.bump.sql = 'update note set n = n + 1'",
        ),
        member("ann", 1),
    );
    let long = "x".repeat(600_000);
    let writes = CREATES.map(|target| ("POST", target, r#"{"n": 5}"#)).into_iter().chain([
        ("POST", "/api/note", r#"[{"n": 6}, {"n": 7}]"#), ("PATCH", "/api/note/1?$set=n%20add%201%20as%20n", "{}"), ("DELETE", "/api/note/2", ""),
        ("DELETE", "/v1/note/4", ""), ("POST", "/api/$functions/bump", "{}"), ("POST", "/api/$queries/bump", "{}"),
        ("POST", "/api/$batch", r#"{"requests": [{"method": "POST", "url": "note", "body": {"n": 8}}, {"method": "GET", "url": "$1"}]}"#),
        ("POST", "/v1/note/upload/photo", &long), ("PUT", "/api/note/1/photo/$file", &long), ("DELETE", "/api/note/1/photo/$file", ""),
    ]);
    for (index, (method, target, body)) in writes.enumerate() {
        let send = || {
            gateway.write(
                method,
                target,
                &[&ann, ACCEPT_JSON, &format!("Idempotency-Key: {index}")],
                body,
            )
        };
        let (first, stored) = (send(), database.contents());
        let again = send();
        assert!(first.status < 300, "{target}: {}", first.text());
        assert_eq!(
            (gist(&again), again.header("idempotent-replayed")),
            (gist(&first), Some("true")),
            "{target}"
        );
        assert!(database.contents() == stored, "{target}");
    }
}

#[test]
fn a_key_is_for_one_request_of_one_caller() {
    let database = with_store("");
    let (gateway, ann) = (serve(&database, ON), member("ann", 1));
    let post =
        |caller: &str| gateway.write("POST", "/api/note", &[caller, KEY, SHOWN], r#"{"n": 1}"#);
    let first = post(&ann).expect(201);
    let stored = database.contents();
    for (method, target, header, body) in [
        ("POST", "/api/note", SHOWN, r#"{"n": 2}"#),
        ("POST", "/api/note", SHOWN, "junk"),
        ("PATCH", "/api/note", SHOWN, r#"{"n": 1}"#),
        ("POST", "/api/note?$upsert", SHOWN, r#"{"n": 1}"#),
        ("POST", "/v1/note", SHOWN, r#"{"n": 1}"#),
        ("POST", "/api/note", "Prefer: return=minimal", r#"{"n": 1}"#),
        ("DELETE", "/api/note/99", SHOWN, ""),
    ] {
        gateway.write(method, target, &[&ann, KEY, header], body).assert_problem(
            422,
            "idempotency_key_reused",
            &[],
        );
    }
    let renewed = claiming(
        json!({"org": 1, "sub": "ann", "role": "member", "exp": 9_999_999_999_u64, "iat": 1, "nbf": 1, "jti": "new"}),
    );
    assert_eq!(gist(&post(&renewed)), gist(&first));
    let moved = post(&member("ann", 2));
    moved.assert_problem(409, "idempotency_claims_changed", &[]);
    assert_eq!(moved.header("location"), None);
    gateway.write("POST", "/api/topic", &[KEY], "{}").assert_problem(
        400,
        "invalid_parameter",
        &["anonymous"],
    );
    for key in [
        "Idempotency-Key: ".to_owned(),
        format!("Idempotency-Key: {}", "k".repeat(256)),
        format!("{KEY}\r\n{KEY}"),
    ] {
        gateway.write("POST", "/api/note", &[&ann, &key], "{}").assert_problem(
            400,
            "invalid_parameter",
            &["255"],
        );
    }
    let inner = json!({"requests": [{"method": "POST", "url": "note", "body": {}, "headers": {"Idempotency-Key": "inner"}}]});
    gateway.write("POST", "/api/$batch", &[&ann], inner).assert_problem(
        400,
        "invalid_parameter",
        &["batch itself"],
    );
    assert_eq!(database.contents(), stored);
    assert_ne!(post(&member("bob", 1)).expect(201).json()["id"], first.json()["id"]);
}

#[test]
fn a_repeat_passes_the_rules_and_shows_only_what_the_role_can_still_read() {
    let database = with_store(
        "create table app.ban (name text); grant select on app.ban to member;
         create function app.check() returns void language plpgsql as $$ begin if exists (table app.ban) then raise sqlstate 'PT403'; end if; end $$",
    );
    let rules = "database.pre_request = 'app.check'\ndatabase.request_context = true\ncatalog.poll_interval = '0s'";
    let (gateway, ann) = (serve(&database, &format!("{ON}\n{rules}")), member("ann", 1));
    let post = |header: &str| {
        gateway.write(
            "POST",
            "/api/note?$expand=topic",
            &[&ann, KEY, SHOWN, header],
            json!({"n": 1, "topic_id": 1}),
        )
    };
    let first = post("X-Request-Id: 1").expect(201);
    assert_eq!(gist(&post("X-Request-Id: 2")), gist(&first));
    post("X-Tenant: 2").expect(422);
    post("Expected-Version: 2").expect(422);
    database.execute("insert into app.ban values ('ann')");
    post("X-Request-Id: 3").expect(403);
    database.execute("delete from app.ban");
    for (change, reloads) in [
        ("revoke select on topic from member", false),
        ("grant select on topic to member; revoke all on note from member", false),
        ("", true),
    ] {
        database.execute(change);
        if reloads {
            gateway.post_reload().ok();
        }
        let bare = post("X-Request-Id: 4");
        assert_eq!(
            (gist(&bare), bare.header("etag")),
            ((201, first.header("location"), None, ""), None),
            "{change}"
        );
    }
    assert_eq!(database.json("select count(*) from note"), 4);
}

#[test]
fn a_failure_or_a_dry_run_keeps_nothing_and_a_key_expires() {
    let database = with_store(
        "create table late (id int primary key, topic_id int references topic initially deferred)",
    );
    let (gateway, ann) =
        (serve(&database, &format!("{ON}\nlimits.kept_answer_bytes = 10")), member("ann", 1));
    let keys = || database.json("select count(*) from rowgate.store_key");
    assert_eq!(
        gateway
            .write("POST", "/api/late", &[&ann, KEY], json!({"id": 1, "topic_id": 9}))
            .expect(409)
            .faults(),
        json!([[null, "topic_id", "broken_reference"]])
    );
    gateway.write("POST", "/api/note", &[&ann, KEY], json!({"id": 1})).expect(409);
    gateway.write("PATCH", "/api/note/99", &[&ann, KEY], json!({"n": 1})).expect(404);
    gateway.write("POST", "/api/note", &[&ann, KEY, "Prefer: tx=rollback"], "{}").expect(204);
    assert_eq!((keys(), database.json("select count(*) from note")), (json!(0), json!(3)));

    let post = || gateway.write("POST", "/api/note", &[&ann, KEY, SHOWN], "{}").expect(201);
    let (first, again) = (post(), post());
    assert_eq!(
        (gist(&again), again.header("idempotent-replayed")),
        ((201, first.header("location"), None, ""), Some("without-body"))
    );
    assert_eq!(database.json("select to_json(expires_at - now() between '23 hours' and '24 hours') from rowgate.store_key"), true);
    database.execute("update rowgate.store_key set expires_at = now()");
    assert_ne!(post().header("location"), first.header("location"));
    database.execute("update rowgate.store_key set expires_at = now()");
    gateway.save("gateway.toml", &settings("write.keep_keys = '10ms'"));
    eventually("the key is deleted", || keys() == 0);
}

#[test]
fn it_is_off_by_default_needs_the_store_and_is_described_only_to_who_can_use_it() {
    let (database, ann) = (notes(""), member("ann", 1));
    assert_refused(
        rowgate().args(["serve", &database.url()]),
        settings(ON),
        &["write.idempotency", "rowgate migrate"],
    );
    let off = serve(&database, "");
    for _ in 0..2 {
        off.write("POST", "/api/note", &[&ann, KEY], "{}").expect(204);
    }
    assert_eq!(database.json("select count(*) from note"), 5);

    let on = serve(&with_store("grant all on topic to guest"), ON);
    for document in ["/openapi.json", "/v1/openapi.json"] {
        let lists_it = |gateway: &crate::support::Gateway, headers: &[&str]| {
            gateway.request("GET", document, headers).ok().text().contains("Idempotency-Key")
        };
        assert_eq!(
            [lists_it(&on, &[&ann]), lists_it(&on, &[]), lists_it(&off, &[&ann])],
            [true, false, false]
        );
        assert!(lists_it(&on, &[&claiming(json!({"sub": "a token with no role"}))]));
    }
}

#[test]
fn a_cookie_that_sql_can_read_is_part_of_the_request() {
    let database = with_store("");
    let (gateway, ann) =
        (serve(&database, &format!("{ON}\ndatabase.request_context = true")), member("ann", 1));
    let send = |header: &str, trace: &str| {
        gateway.write("POST", "/api/note", &[&ann, KEY, header, trace], json!({"n": 1}))
    };
    let first = send("Cookie: cart=1", "X-Datadog-Trace-Id: 1");
    assert_eq!(gist(&send("Cookie: cart=1", "X-Datadog-Trace-Id: 2")), gist(&first));
    send("Cookie: cart=2", "X-Datadog-Trace-Id: 1").assert_problem(
        422,
        "idempotency_key_reused",
        &[],
    );
}
