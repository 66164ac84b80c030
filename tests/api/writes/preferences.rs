//! The `Prefer` header: dry runs, and guards that are never dropped.

use serde_json::json;

use super::{SHOW, serve};
use crate::support::{Database, Gateway};

const DRY: &str = "Prefer: tx=rollback";

const SCRIPT: &str = "
create table t (id int primary key, n int, up_id int references t deferrable initially deferred);
insert into t select g, 0 from generate_series(1, 5) g;
create function charge() returns int language sql as 'update t set n = n + 1 where id = 1 returning n';
create function quote() returns int language sql as 'select charge()';";

#[test]
fn a_dry_run_answers_as_the_write_would_and_stores_nothing() {
    let (database, gateway) = serve(SCRIPT);
    let (before, persistence) =
        (database.contents(), format!("/persistence/v2.0/{}/entity/t", database.name));
    let batch = r#"{"requests": [{"method": "DELETE", "url": "t/1"}, {"method": "GET", "url": "t/count"}]}"#;
    for (method, target, body, status) in [
        ("POST", "/api/t", r#"{"id": 6}"#, 204),
        ("POST", "/api/t", r#"{"id": 6, "up_id": 9}"#, 409),
        ("PATCH", "/api/t?n=0", r#"{"n": 1}"#, 200),
        ("DELETE", "/api/t/1", "", 204),
        ("POST", "/api/$batch", batch, 200),
        ("POST", "/v1/t", r#"{"id": 6}"#, 201),
        ("DELETE", "/cdm/t/1", "", 200),
        ("PUT", &persistence, r#"{"id": 6}"#, 201),
    ] {
        let answer = gateway.write(method, target, &[DRY], body).expect(status);
        assert_eq!(answer.header("preference-applied"), Some("tx=rollback"), "{target}");
    }
    let shown = gateway.write("PATCH", "/api/t/1", &[SHOW, DRY], json!({"n": 7})).ok();
    assert_eq!(shown.json()["n"], 7);
    assert_eq!(shown.header("preference-applied"), Some("return=representation, tx=rollback"));
    let broken = |headers: &[&str]| {
        gateway.write("PATCH", "/api/t/1", headers, json!({"up_id": 9})).expect(409).faults()
    };
    assert_eq!(broken(&[DRY]), broken(&[]));
    let part = json!({"requests": [{"method": "DELETE", "url": "t/1", "headers": {"Prefer": "tx=rollback"}}]});
    gateway.write("POST", "/api/$batch", &[], part).assert_problem(
        400,
        "invalid_parameter",
        &["batch itself"],
    );
    assert_eq!(database.contents(), before);
}

#[test]
fn a_call_that_writes_is_undone_only_if_its_definition_allows_that() {
    let database = Database::new(SCRIPT);
    let toml = "function.quote.dry_run = true
        query.zap.sql = 'delete from t'
        query.try_zap = { sql = 'delete from t', dry_run = true }";
    let (gateway, before) = (Gateway::defined(&database, toml), database.contents());
    let call = |target: &str, body| gateway.write("POST", &format!("/api/{target}"), &[DRY], body);
    let batch = json!({"requests": [{"method": "POST", "url": "$functions/charge"}]});
    for (target, body) in
        [("$functions/charge", json!({})), ("$queries/zap", json!({})), ("$batch", batch)]
    {
        call(target, body).assert_problem(400, "invalid_parameter", &["dry_run = true"]);
    }
    gateway
        .write("POST", &format!("/persistence/v2.0/{}/query/zap", database.name), &[DRY], "")
        .expect(400);
    assert_eq!(call("$functions/quote", json!({})).ok().json(), 1);
    assert_eq!(call("$queries/try_zap", json!({})).ok().json(), json!({"count": 5}));
    assert_eq!(database.contents(), before);
}

#[test]
fn no_spelling_of_the_header_drops_a_guard() {
    let (database, gateway) = serve(SCRIPT);
    let before = database.contents();
    let write = |prefer: &str| {
        gateway.write("PATCH", "/api/t?n=0", &[&format!("Prefer: {prefer}")], json!({"n": 1}))
    };
    for prefer in [
        r#"note="a\"b", max-affected=1"#,
        r#"note="a\\", max-affected="\1""#,
        r#"max-affected=1, note="é""#,
        r#"note="max-affected=9, x", MAX-AFFECTED = 1"#,
        "note; max-affected=9, max-affected=1, max-affected=9",
        ",return=minimal;; max-affected=1, timezone=Europe/Oslo",
    ] {
        write(prefer).assert_problem(400, "too_many_rows", &[]);
    }
    for (prefer, word) in [
        (r#"note="a, max-affected=1"#, "cannot be read"),
        ("return=minimal max-affected=1", "cannot be read"),
        ("max affected=1", "cannot be read"),
        ("tx=rolback", "`rolback`"),
        ("handling=strict, max-afected=0", "Did you mean `max-affected`?"),
        ("return=representaton; handling=strict", "`representaton`"),
    ] {
        write(prefer).assert_problem(400, "invalid_parameter", &[word]);
    }
    let part = json!({"method": "PATCH", "url": "t?n=0", "headers": {"Prefer": "max-afected=1"}, "body": {"n": 1}});
    gateway
        .write("POST", "/api/$batch", &["Prefer: handling=strict"], json!({"requests": [part]}))
        .expect(400);
    gateway.request("DELETE", "/v1/t/1", &["Prefer: \"tx=rollback\""]).expect(400);
    assert_eq!(database.contents(), before);
    gateway.request("GET", "/api/t", &["Prefer: \"odd"]).ok();
    gateway.request("GET", "/api/t", &["Prefer: handling=strict, odd"]).expect(400);
    assert_eq!(
        write("handling=strict, max-affected=5, tx=commit").ok().header("preference-applied"),
        Some("handling=strict")
    );
}
