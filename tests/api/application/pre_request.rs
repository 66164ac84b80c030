//! `database.pre_request`.

use serde_json::json;

use super::{
    ACCEPT_JSON, CREATES, LISTS, member, notes, serve, serve_defined, settings, with_store,
};
use crate::support::live::EVENTS;
use crate::support::{assert_refused, rowgate};

const ON: &str = "database.request_context = true\ndatabase.pre_request = 'app.check'";
const CHECK: &str = "
    create function app.check() returns void language plpgsql as $$
    declare state text := current_setting('request.headers')::json ->> 'x-refuse';
    begin
        if state is not null then raise 'No entry for %.', current_user using errcode = state, hint = 'Ask Ann.'; end if;
    end $$;";

#[test]
fn no_route_goes_round_it() {
    let database = with_store(&format!(
        "{CHECK} alter table note add photo bytea default 'x'; create function one() returns int immutable return 1;"
    ));
    let gateway = serve_defined(
        &database,
        &format!("{ON}\nread.explain = ['member']"),
        "query.all.sql = 'select * from note'",
    );
    let (ann, before) = (member("ann", 1), database.contents());
    let refused = [&ann, "X-Refuse: PT402", ACCEPT_JSON];
    let others = [
        "/api",
        "/api/note/1",
        "/api/note/count",
        "/api/note/metadata",
        "/api/note/1/topic",
        "/api/note/1/n/$value",
        "/api/note/1/photo/$file",
        "/api/note?$limit=0&$count=false",
        "/api/note?$explain=true",
        "/api/$functions",
        "/api/$functions/one",
        "/api/$queries/all",
        "/openapi.json",
        "/v1",
        "/v1/openapi.json",
        "/v1/note/1/download/photo",
        "/cdm",
        "/persistence/v2.0/db/metadata-catalog",
    ];
    for target in LISTS.into_iter().chain(others) {
        gateway.request("GET", target, &[&ann, ACCEPT_JSON]).ok();
        let answer = gateway.request("GET", target, &refused).expect(402);
        assert!(answer.text().contains("No entry for member."), "{target}: {}", answer.text());
    }
    for (method, target) in [
        ("HEAD", "/api/note"),
        ("OPTIONS", "/api/note"),
        ("GET", "/api/noet"),
        ("DELETE", "/api/note/1"),
    ] {
        assert_eq!(gateway.request(method, target, &refused).status, 402, "{method} {target}");
    }
    gateway.request("GET", "/api/note", &[&ann, "X-Refuse: PT402", EVENTS]).expect(402);
    for target in CREATES.into_iter().chain(["/v1/note/upload/photo"]) {
        gateway.write("POST", target, &refused, json!({"n": 1})).expect(402);
    }
    for requests in [
        json!([]),
        json!([{"method": "GET", "url": "note"}]),
        json!([{"method": "DELETE", "url": "note/1"}]),
    ] {
        gateway.write("POST", "/api/$batch", &refused, json!({"requests": requests})).expect(402);
    }
    gateway.write("PUT", "/api/note/1/photo/$file", &refused, "y").expect(402);
    assert_eq!(database.contents(), before);
}

#[test]
fn what_it_raises_is_a_refusal_and_no_fault_of_the_body() {
    let database = notes(CHECK);
    let (gateway, ann) = (serve(&database, ON), member("ann", 1));
    for (state, status, code) in [
        ("P0001", 400, "rejected"),
        ("23505", 400, "rejected"),
        ("42501", 403, "forbidden"),
        ("28000", 403, "forbidden"),
    ] {
        let headers = [&*ann, &format!("X-Refuse: {state}")];
        for answer in [
            gateway.request("GET", "/api/note", &headers),
            gateway.write("POST", "/api/note", &headers, json!([{"n": 1}, {"n": 2}])),
        ] {
            answer.assert_problem(status, code, &["No entry for member.", "Ask Ann."]);
            assert_eq!(answer.json()["faults"], json!(null));
        }
    }
    let anonymous = gateway.request("GET", "/api/topic", &["X-Refuse: 42501"]).expect(401);
    assert!(anonymous.header("www-authenticate").is_some());

    database.execute("drop function app.check");
    gateway.request("GET", "/api/note", &[&ann]).assert_problem(
        500,
        "database_fault",
        &["cannot be called"],
    );
    assert_refused(
        rowgate().args(["serve", &database.url_as("porter", "porter")]),
        settings(ON),
        &["database.pre_request"],
    );
}

#[test]
fn what_it_sets_holds_for_its_own_request_and_its_count() {
    let database = notes(
        "create table app.shown (up_to int); insert into app.shown values (5); grant select on app.shown to guest, member, chief;
         create table item as select generate_series(1, 20) as id; alter table item add primary key (id), enable row level security;
         create policy limited on item to member using (id <= current_setting('app.up_to')::int);
         create policy whole on item to chief using (true);
         create function app.check() returns void language plpgsql as $$ begin
             perform set_config('app.up_to', (select up_to::text from app.shown), false);
             if app.claim('sub') = 'boss' then set local role chief; end if;
         end $$",
    );
    let gateway = serve(&database, "database.pre_request = 'app.check'\ndatabase.pool_size = 1");
    let count = |name: &str| {
        gateway
            .request("GET", "/api/item?$limit=2", &[&member(name, 1), "Prefer: count=recent"])
            .ok()
            .count()
    };
    assert_eq!(["ann", "ann", "boss", "ann", "boss"].map(count), [5, 5, 20, 5, 20].map(Some));
    database.execute("update app.shown set up_to = 9");
    assert_eq!(count("ann"), Some(9));
}

#[test]
fn it_can_count_the_requests_that_write() {
    let database = notes(
        "create table app.hit (path text); grant insert on app.hit to member;
         create function app.check() returns void language sql as
             $$ insert into app.hit values (current_setting('request.path')) $$;
         create function sneak() returns int stable language plpgsql as $$ begin perform app.check(); return 1; end $$",
    );
    let (gateway, ann) = (serve(&database, ON), member("ann", 1));
    gateway.write("POST", "/api/note", &[&ann], json!({"n": 1})).expect(204);
    gateway.write("POST", "/api/note/$query", &[&ann, "Content-Type: text/plain"], "n=1").ok();
    assert_eq!(
        gateway.write("POST", "/api/note", &[&ann], json!({"id": 1})).expect(409).faults(),
        json!([[null, "id", "duplicate"]])
    );
    gateway.write("POST", "/api/$functions/sneak", &[&ann], "{}").assert_problem(
        500,
        "database_fault",
        &["write during a read"],
    );
    assert_eq!(database.column("table app.hit"), json!(["/api/note"]));
}
