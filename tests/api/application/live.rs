//! Live queries.

use std::time::SystemTime;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use super::{LISTS, claiming, member, notes, serve, serve_defined};
use crate::support::live::{EVENTS, LiveQuery};
use crate::support::{Gateway, directory_of, eventually, rowgate};

const OPEN: &str = "rowgate_live_queries";

fn open(gateway: &Gateway, target: &str, headers: &[&str]) -> (LiveQuery, Value) {
    let mut stream = LiveQuery::open(&gateway.address, target, headers);
    let snapshot = stream.expect("snapshot");
    (stream, snapshot)
}

#[test]
fn a_list_follows_its_filter_sort_limit_and_expansions_and_the_callers_policies() {
    let database = notes("");
    let (gateway, ann) = (serve(&database, "database.pool_size = 1"), member("ann", 1));
    let (mut top, snapshot) = open(
        &gateway,
        "/api/note?n=>50&$sort=n:desc&$limit=2&$select=n",
        &[&ann, "Accept-Encoding: gzip"],
    );
    assert_eq!(snapshot, json!([{"n": 200, "id": 2}, {"n": 100, "id": 1}]));
    assert_eq!(
        (top.head.header("cache-control"), top.head.header("content-encoding")),
        (Some("no-store"), None)
    );
    let (mut other, snapshot) =
        open(&gateway, "/api/note?n=>50&$sort=n:desc&$limit=2&$select=n", &[&member("bob", 2)]);
    assert_eq!(snapshot, json!([{"n": 300, "id": 3}]));
    let (mut expanded, _) =
        open(&gateway, "/api/topic/2/note?$select=id&$expand=topic($select=name)", &[&ann]);

    database.execute("update topic set name = 'pie' where id = 2");
    assert_eq!(expanded.expect("change")["upserted"][0]["topic"], json!({"name": "pie"}));
    database.execute("insert into note (id, org, n) values (9, 1, 150)");
    assert_eq!(
        top.expect("change"),
        json!({"upserted": [{"n": 150, "id": 9}], "removed": [1], "order": [2, 9]})
    );
    database.execute("update note set org = 2 where id = 9");
    assert_eq!(
        top.expect("change"),
        json!({"upserted": [{"n": 100, "id": 1}], "removed": [9], "order": [2, 1]})
    );
    assert_eq!(
        other.expect("change"),
        json!({"upserted": [{"n": 150, "id": 9}], "removed": [], "order": [3, 9]})
    );
    database.execute("delete from note where id = 2; delete from topic where id = 2");
    assert_eq!(expanded.expect("error")["code"], "not_found");
    assert_eq!(expanded.next(), None);
    let (mut all, _) = open(&gateway, "/api/note", &[&ann]);
    database.execute("revoke select on note from member");
    assert_eq!(all.expect("error")["code"], "forbidden");
}

#[test]
fn every_dialect_and_every_kind_of_key_can_be_live() {
    let database = notes(
        r#"create table pair (a text, b int8, doc json, primary key (a, b)); insert into pair values ('x', 1, E'{"two":\n"lines"}');
           create function big(over int) returns setof note stable language sql as 'select * from note where n > $1'"#,
    );
    let (gateway, ann) = (
        serve_defined(
            &database,
            "",
            "query.all = { sql = 'select id, n from note', key = ['id'] }",
        ),
        member("ann", 1),
    );
    let targets = LISTS.into_iter().chain([
        "/api/$queries/all",
        "/api/$functions/big?over=0",
        "/api/note?$after=&$limit=5",
    ]);
    let mut streams = Vec::from_iter(targets.map(|target| open(&gateway, target, &[&ann])));
    let (mut groups, _) = open(
        &gateway,
        "/api/note?$apply=groupby((topic_id),aggregate(n%20with%20max%20as%20most))",
        &[&ann],
    );
    let (mut pairs, snapshot) =
        open(&gateway, "/api/pair", &[&ann, "Accept: text/event-stream;IEEE754Compatible=true"]);
    assert_eq!(snapshot, json!([{"a": "x", "b": "1", "doc": {"two": "lines"}}]));
    assert_eq!(
        Some(&streams[1].1),
        gateway.request("GET", "/v1/note", &[&ann]).json()["_embedded"]
            .as_object()
            .unwrap()
            .values()
            .next()
    );

    database.execute(
        "update note set n = 7 where id = 2; delete from note where id = 1; delete from pair",
    );
    for (stream, snapshot) in &mut streams {
        let change = stream.expect("change");
        assert_eq!(
            (snapshot.as_array().unwrap().len(), &change["upserted"][0]["n"]),
            (2, &json!(7)),
            "{change}"
        );
        assert_eq!((&change["removed"], &change["order"]), (&json!([1]), &json!([2])));
    }
    assert_eq!(
        groups.expect("change"),
        json!({"upserted": [{"topic_id": 2, "most": 7}], "removed": [1], "order": [2]})
    );
    assert_eq!(
        pairs.expect("change"),
        json!({"upserted": [], "removed": [{"a": "x", "b": "1"}], "order": []})
    );
}

#[test]
fn what_cannot_be_live_is_refused_with_its_reason() {
    let database = notes(
        "create table plain (n int); create table trail (n int);
         create function logged() returns bool language sql as 'insert into trail values (1) returning true';
         create view watched as select id from topic where logged()",
    );
    let definitions = "set.watched = { writes = true, key = ['id'] }\nquery.twice = { sql = 'select 1 as id from topic', key = ['id'] }";
    let (gateway, ann) = (
        serve_defined(&database, "limits.live_rows = 2\nlimits.live_queries = 2", definitions),
        member("ann", 1),
    );
    let get = |target: &str| gateway.request("GET", target, &[&ann, EVENTS]);
    get("/api/plain").assert_problem(400, "no_key", &["key"]);
    get("/api/$queries/twice").assert_problem(400, "no_key", &["same key"]);
    get("/api/watched").assert_problem(406, "not_acceptable", &["writes"]);
    get("/api/note?nn=1").expect(400);
    get("/api/topic/9/note").expect(404);
    for target in ["/api/note/1", "/api/note/count", "/api"] {
        get(target).expect(406);
    }
    assert!(get("/api/note?$format=csv").ok().text().contains("100"));
    assert_eq!(database.rows("trail"), json!([]));

    let [(mut growing, _), limited] =
        ["/api/note", "/api/note?$limit=2"].map(|target| open(&gateway, target, &[&ann]));
    get("/api/topic").assert_problem(503, "too_many_live_queries", &["limits.live_queries"]);
    database.execute("insert into note (org) values (1)");
    assert_eq!(growing.expect("error")["code"], "too_many_rows");
    drop(limited);
    eventually("both places are free", || gateway.metric(OPEN) == Some(0.0));
    get("/api/note").assert_problem(400, "too_many_rows", &["limits.live_rows"]);
}

#[test]
fn subscribers_share_a_run_only_with_the_same_claims_and_context() {
    let database = notes(
        "create policy by_header on note as restrictive using (n <> coalesce((current_setting('request.headers')::json ->> 'x-hide')::int, 0));
         create function app.mark() returns text stable return statement_timestamp()::text;
         create view marked with (security_invoker) as select id, n, case when n = 1 then app.mark() end as run from note",
    );
    let gateway =
        serve_defined(&database, "database.request_context = true", "set.marked.key = ['id']");
    let (ann, bob) = (member("ann", 1), member("bob", 1));
    let callers: [&[&str]; 5] =
        [&[&ann], &[&ann], &[&bob], &[&ann, "X-Hide: 5"], &[&ann, "X-Hide: 1"]];
    let mut streams = callers.map(|headers| open(&gateway, "/api/marked", headers).0);
    database.execute("update note set n = 1 where id = 1");
    let changes = streams.each_mut().map(|stream| stream.expect("change"));
    let runs = changes.each_ref().map(|change| &change["upserted"][0]["run"]);
    assert!(
        runs[0].is_string() && runs[0] == runs[1] && runs[0] != runs[2] && runs[0] != runs[3],
        "{runs:?}"
    );
    assert_eq!(changes[4], json!({"upserted": [], "removed": [1], "order": [2]}));
}

#[test]
fn each_subscriber_ends_with_the_stored_rows_whenever_it_joins() {
    let database = notes("");
    let (gateway, ann, mut writer) = (serve(&database, ""), member("ann", 1), database.connect());
    let mut streams = Vec::new();
    for n in 0..40 {
        writer
            .batch_execute(&format!("update note set n = {n} where id = 1; select pg_sleep(0.01)"))
            .unwrap();
        let (stream, snapshot) = open(&gateway, "/api/note?id=1", &[&ann]);
        assert_eq!(snapshot[0]["n"], n);
        streams.push((stream, n));
    }
    for (mut stream, mut seen) in streams {
        while seen < 39 {
            let next = stream.expect("change")["upserted"][0]["n"].as_i64().unwrap();
            assert!(next > seen);
            seen = next;
        }
    }
}

#[test]
fn a_stream_ends_with_its_token_its_key_or_its_gateway() {
    let database = notes("");
    let directory = directory_of(&[(
        "gateway.toml",
        super::settings("auth.keys_file = 'keys.toml'\nserver.drain_delay = '1m'"),
    )]);
    let key = rowgate()
        .args(["key", "ann", "--role", "member", "--claims", r#"{"org": 1}"#])
        .current_dir(&directory)
        .output()
        .unwrap()
        .stdout;
    let gateway = Gateway::launch_in(
        rowgate().args(["serve", &database.url_as("porter", "porter")]),
        directory,
    );
    let expires = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() + 2;
    let callers = [
        claiming(json!({"role": "member", "org": 1, "exp": expires})),
        format!("X-API-Key: {}", String::from_utf8(key).unwrap().trim()),
        member("bob", 1),
    ];
    let [mut expiring, mut revoked, mut lasting] =
        callers.map(|caller| open(&gateway, "/api/note", &[&caller]).0);

    gateway.save("keys.toml", "[caller]");
    gateway.post_reload().ok();
    assert_eq!((revoked.next(), expiring.next()), (None, None));
    assert!(SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() >= expires);
    database.execute("delete from note where id = 1");
    assert_eq!(lasting.expect("change")["removed"], json!([1]));
    gateway.signal(Signal::SIGTERM);
    assert_eq!(lasting.next(), None);
}

#[test]
fn a_new_definition_shows_and_a_reader_that_stops_is_dropped() {
    let database =
        notes("create table blob (id int primary key, text text); insert into blob values (1, '')");
    let (gateway, ann) = (serve(&database, "limits.send_timeout = '200ms'"), member("ann", 1));
    let [(mut reading, _), (_stopped, _)] =
        ["/api/note?id=1&$select=n,id", "/api/blob"].map(|target| open(&gateway, target, &[&ann]));
    gateway.save("schemas/api.toml", "set.note.filter = 'n > 100'");
    assert_eq!(reading.expect("change")["removed"], json!([1]));
    database.execute("update blob set text = repeat('x', 16000000)");
    eventually("the stopped reader is dropped", || gateway.metric(OPEN) == Some(1.0));
}
