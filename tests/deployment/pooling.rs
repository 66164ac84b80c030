//! What PgBouncer adds to the API's own tests, which also run through it.

use std::thread::scope;

use serde_json::json;

use crate::rig::{serve, within};
use crate::support::{Database, Gateway, Pooler, eventually};

const SECRET: &str = "a secret of more than thirty-two bytes";

fn behind_pooler(script: &str, settings: &str) -> (Database, Pooler, String) {
    let database = Database::new(script);
    let pooler = Pooler::start(&database.direct_url(), settings);
    let url = pooler.url(&database.direct_url());
    (database, pooler, url)
}

#[test]
fn gateways_that_share_sessions_never_run_each_others_statements() {
    let (_database, _pooler, url) = behind_pooler(
        "create type mood as enum ('sad', 'glad'); create type size as enum ('small', 'large');
         create table a as select 1 as id, 'glad'::mood as value; create table b as select 1 as id, 'large'::size as value;
         create procedure echo_a(inout value mood) language sql as 'select value';
         create procedure echo_b(inout value size) language sql as 'select value'",
        "default_pool_size = 2",
    );
    let gateways = [serve(&url, ""), serve(&url, "")];
    assert_eq!(gateways[0].events("serving")[0]["pooler"], true);
    let work = |gateway: &Gateway, turn: usize| {
        for round in turn..turn + 40 {
            let (name, value) = [("a", "glad"), ("b", "large")][round % 2];
            assert_eq!(
                gateway.column(&format!("/api/{name}?id=1&value={value}"), "value"),
                json!([value])
            );
            let echo = gateway.write(
                "POST",
                &format!("/api/$functions/echo_{name}"),
                &[],
                json!({"value": value}),
            );
            assert!(echo.ok().text().contains(value));
            if round % 16 == 0 {
                gateway.post_reload().ok();
            }
        }
    };
    scope(|scope| {
        (0..6).for_each(|turn| {
            _ = scope.spawn({
                let (work, gateway) = (&work, &gateways[turn / 3]);
                move || work(gateway, turn)
            })
        })
    });
}

#[test]
fn a_large_write_just_after_a_counted_read_keeps_its_session_to_itself() {
    let (database, _pooler, url) = behind_pooler(
        "create table page as select generate_series(1, 5) as id; create table note (text text)",
        "default_pool_size = 2",
    );
    let gateways = [(); 2].map(|()| serve(&url, "database.pool_size = 1"));
    let note = json!({"text": "x".repeat(300_000)});
    scope(|scope| {
        for gateway in &gateways {
            scope.spawn(|| {
                (0..60).for_each(|_| _ = gateway.write("POST", "/api/note", &[], &note).expect(204))
            });
            scope.spawn(|| {
                for _ in 0..60 {
                    let page = gateway.get("/api/page?$sort=id&$limit=2").ok();
                    assert_eq!((page.column("id"), page.count()), (json!([1, 2]), Some(5)));
                }
            });
        }
    });
    assert_eq!(database.json("select count(*) from note where length(text) = 300000"), 120);
}

#[test]
fn a_callers_write_leaves_nothing_in_the_session_and_text_stays_whole() {
    Database::outside("create role pooled");
    let database = Database::with_options(
        "template template0 encoding 'LATIN1'",
        "create table word (text text); grant all on word to pooled;
         create function litter() returns text return set_config('app.left', 'behind', false)",
    );
    let pooler = Pooler::start(&database.direct_url(), "default_pool_size = 1");
    let url = pooler.url(&database.direct_url());
    let gateway = serve(
        &url,
        &format!(
            "database.pool_size = 1\nauth.anonymous = true\nauth.anonymous_role = 'pooled'\nauth.jwt.secret = '{SECRET}'\nauth.jwt.roles = ['pooled']"
        ),
    );
    for _ in 0..2 {
        gateway.write("POST", "/api/word", &[], json!([{"text": "größe"}])).ok();
        gateway.write("POST", "/api/$functions/litter", &[], json!({})).ok();
    }
    assert_eq!(database.column("select text from word"), json!(["größe", "größe"]));
    let left = "select concat(current_user, current_setting('app.left', true), current_setting('request.jwt.claims', true))";
    let row = postgres::Client::connect(&url, postgres::NoTls)
        .unwrap()
        .query_typed_one(left, &[])
        .unwrap();
    assert_eq!(row.get::<_, &str>(0), "postgres");
}

#[test]
fn a_busy_pooler_sheds_but_is_not_down_and_a_hang_up_frees_it() {
    let (database, _pooler, url) = behind_pooler(
        "create view slow as select 1 as n from pg_sleep(600); create view quick as select 1 as n",
        "default_pool_size = 1",
    );
    let gateway = serve(&url, "limits.pool_wait = '1s'\ndatabase.health_timeout = '1s'");
    let mut connection = gateway.connect();
    connection.send_head("GET", "/api/slow", &[]);
    eventually("the statement runs", || database.backends("wait_event = 'PgSleep'") == 1);
    for _ in 0..3 {
        gateway.get("/api/quick").assert_problem(503, "pool_exhausted", &["pooler"]);
        gateway.get("/readyz").ok();
    }
    assert_eq!(database.backends("wait_event = 'PgSleep'"), 1);

    drop(connection);
    within(1, "the statement ends", || database.backends("wait_event = 'PgSleep'") == 0);
    assert_eq!(gateway.json("/api/quick"), json!([{"n": 1}]));
}

#[test]
fn a_pooler_that_is_taken_for_none_never_has_one_statement_run_for_another() {
    let (database, _pooler, url) = behind_pooler(
        "create table a (id serial primary key, name text); create table b (like a including all);
         insert into a values (0, 'a'); insert into b values (0, 'b')",
        "default_pool_size = 2",
    );
    let gateways =
        [(); 2].map(|()| serve(&url, "database.pooling = 'session'\ndatabase.pool_size = 1"));
    let mut stored = [1, 1];
    for round in 0..60 {
        let (gateway, name) = (&gateways[round % 2], ["a", "b"][round % 2]);
        let read = gateway.get(&format!("/api/{name}/0"));
        assert!(read.status == 503 || read.json()["name"] == name, "{}", read.text());
        let written = gateway.write("POST", &format!("/api/{name}"), &[], json!({"name": name}));
        stored[round % 2] += usize::from(written.status == 204);
    }
    for (name, count) in ["a", "b"].into_iter().zip(stored) {
        assert_eq!(database.column(&format!("select name from {name}")), json!(vec![name; count]));
    }
    for gateway in &gateways {
        eventually("it notices the pooler", || {
            gateway.get("/readyz");
            gateway.log().contains("a pooler is sharing the sessions")
        });
        eventually("it serves", || gateway.get("/api/a/0").status == 200);
    }
}
