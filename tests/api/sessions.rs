//! What a database session keeps from one request to the next: prepared statements, and nothing else.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};

use serde_json::{Value, json};

use crate::support::{Database, Gateway, can_test, eventually, rowgate};

const ITEMS: &str = "
    create table item (id int primary key, kind int not null, amount int);
    insert into item select g, g % 50, g from generate_series(1, 20000) g;
    create index on item (kind);
    analyze;
    create view backend as select pg_backend_pid() as pid;
    create view plans as select statement, generic_plans from pg_prepared_statements;
    create function forget() returns int language plpgsql as $$ begin execute 'deallocate all'; return 1; end $$;
    create view forgetful as select forget() as one;
    create view held as select 1 as one from pg_advisory_xact_lock_shared(1);";

fn with_one_session() -> (Database, Gateway) {
    let database = Database::new(ITEMS).direct();
    let settings = "database.pool_size = 1\nread.count = 'none'\nwrite.enabled = true\ncatalog.poll_interval = '0s'";
    let gateway = Gateway::with_settings(&database, settings);
    (database, gateway)
}

#[test]
fn a_page_that_reads_on_in_its_order_is_planned_once_and_any_other_for_its_values() {
    let (database, gateway) = with_one_session();
    for (filter, condition, is_planned_once) in [
        ("id=>", "id >", true),
        ("id=<=19000&id=>=", "id <= 19000 and id >=", true),
        ("kind=", "kind =", false),
        ("amount=>", "amount >", false),
        ("kind=3&id=>", "kind = 3 and id >", false),
    ] {
        gateway.reload();
        for value in 1..=10 {
            assert_eq!(
                gateway.column(&format!("/api/item?$limit=3&{filter}{value}"), "id"),
                database.column(&format!(
                    "select id from item where {condition} {value} order by id limit 3"
                )),
            );
        }
        let plans = gateway.json("/api/plans?$filter=contains(statement,'\"item\"')");
        let [plan] = plans.as_array().unwrap().as_slice() else { panic!("{plans}") };
        assert_eq!(
            plan["statement"].as_str().unwrap().ends_with("LIMIT 4"),
            is_planned_once,
            "{plan}"
        );
        assert!(!is_planned_once || plan["generic_plans"] == 5, "{plan}");
    }
}

#[test]
fn a_statement_that_fails_in_any_step_leaves_the_session_fit_for_the_next() {
    let (database, gateway) = with_one_session();
    let backend = gateway.json("/api/backend");
    let divided =
        |by: i32| gateway.get(&format!("/api/item?$filter=id+eq+7+and+amount+div+{by}+eq+7"));
    for id in 20_001..20_004 {
        assert_eq!(divided(0).status, 400);
        assert_eq!(divided(1).ok().column("id"), json!([7]));
        gateway.write("POST", "/api/item", &[], json!({"id": 1, "kind": 1})).expect(409);
        gateway.write("POST", "/api/item", &[], json!({"id": id, "kind": 1})).expect(204);
    }
    assert_eq!(gateway.json("/api/backend"), backend);
    assert_eq!(database.json("select count(*) from item"), 20_003);
    eventually("no transaction is left open", || database.backends("state <> 'idle'") == 0);
}

#[test]
fn a_function_that_deallocates_the_statements_fails_no_request() {
    let (_database, gateway) = with_one_session();
    for _ in 0..3 {
        assert_eq!(gateway.json("/api/item/7")["amount"], 7);
        assert_eq!(gateway.column("/api/forgetful", "one"), json!([1]));
        assert_eq!(gateway.json("/api/item/8")["amount"], 8);
        gateway.write("POST", "/api/$functions/forget", &[], json!({})).ok();
        gateway.write("PATCH", "/api/item/9", &[], json!({"kind": 1})).expect(204);
    }
}

#[test]
fn a_batch_may_deallocate_between_two_writes_of_one_shape() {
    let (database, gateway) = with_one_session();
    let insert = |id: i32| json!({"id": id.to_string(), "method": "POST", "url": "item", "body": {"id": id, "kind": 1}});
    let forget = json!({"id": "f", "method": "POST", "url": "$functions/forget", "body": {}});
    let batch = json!({"requests": [insert(-1), forget, insert(-2)]});
    gateway.write("POST", "/api/$batch", &[], batch).ok();
    assert_eq!(database.column("select id from item where id < 0 order by id"), json!([-2, -1]));
}

#[test]
fn what_a_function_or_a_trigger_sets_is_gone_for_the_next_write() {
    let (database, gateway) = with_one_session();
    database.execute(
        "create table note (id int primary key, text text, mark text default current_setting('my.mark', true));
         create function encode_oddly() returns void language sql as $$ set client_encoding = 'LATIN1' $$;
         create function mark() returns trigger language plpgsql as $$ begin set my.mark = 'left'; return new; end $$;
         create trigger mark after insert on note for each row execute function mark()",
    );
    gateway.reload();
    for id in 1..=2 {
        gateway.write("POST", "/api/$functions/encode_oddly", &[], json!({})).expect(204);
        gateway.write("POST", "/api/note", &[], json!({"id": id, "text": "é😀"})).expect(204);
    }
    assert_eq!(database.column("select concat(text, mark) from note"), json!(["é😀", "é😀"]));
}

#[test]
fn only_an_insert_that_can_have_run_no_code_leaves_out_the_reset() {
    let (database, gateway) = with_one_session();
    let table = r#""it's \\""#;
    database.execute(&format!(
"create type mood as enum ('calm');
         create function mark(n int) returns int immutable language plpgsql
             as $$ begin perform set_config('my.mark', 'left', false); return n; end $$;
         create function on_row() returns trigger language plpgsql as $$ begin perform mark(1); return new; end $$;
         create domain marked as int check (mark(value) is distinct from 0);
         create view state as select coalesce(current_setting('my.mark', true), '') as mark,
             (select sum(generic_plans + custom_plans) from pg_prepared_statements where statement like 'SELECT%unnest%unnest%false)') as resets;
         create table {table} (id serial primary key, n int, at timestamptz default now(), item int references item)"
));
    gateway.reload();
    let insert = || {
        gateway.write("POST", "/api/it%27s%20%5C%5C", &[], json!({"n": 1})).expect(204);
        gateway.json("/api/state")[0].clone()
    };
    // The gateway's catalog learns of none of these.
    for (change, undoing) in [
        (
            "create trigger t before insert on T for each row execute function on_row()",
            "drop trigger t on T",
        ),
        (
            "create constraint trigger t after insert on T initially deferred for each row execute function on_row()",
            "drop trigger t on T",
        ),
        ("alter table T add more int default mark(1)", "alter table T drop more"),
        (
            "alter table T add more text default set_config('my.mark', 'left', false)",
            "alter table T drop more",
        ),
        (
            "alter table T add more int generated always as (mark(n)) stored",
            "alter table T drop more",
        ),
        ("alter table T add more marked", "alter table T drop more"),
        ("alter table T add more mood", "alter table T drop more"),
        ("alter table T add constraint c check (mark(n) > 0)", "alter table T drop constraint c"),
        ("create index i on T (mark(n))", "drop index i"),
        (
            "alter table T add constraint c exclude (id with =) where (mark(n) > 0)",
            "alter table T drop constraint c",
        ),
        (
            "create rule r as on insert to T do also update item set amount = mark(new.n) where id = 1",
            "drop rule r on T; vacuum T",
        ),
    ] {
        let settled = [insert(), insert(), insert()];
        assert!(
            settled[1]["resets"].is_number() && settled[1] == settled[2],
            "before {change}: {settled:?}"
        );
        database.execute(&change.replace('T', table));
        let changed = [insert(), insert(), insert()];
        assert!(changed.iter().all(|it| it["mark"] == ""), "{change}: {changed:?}");
        assert_ne!(changed[1]["resets"], changed[2]["resets"], "{change}");
        undoing.replace('T', table).split(';').for_each(|sql| database.execute(sql));
    }
}

#[test]
fn the_rows_of_a_request_that_hung_up_reach_no_other() {
    let (_database, gateway) = with_one_session();
    for id in 1..=200 {
        gateway.connect().send_head("GET", &format!("/api/item?$limit={}", id * 5), &[]);
        let item: Value = gateway.json(&format!("/api/item/{id}"));
        assert_eq!(item, json!({"id": id, "kind": id % 50, "amount": id}));
    }
}

#[test]
fn a_statement_that_waits_just_after_an_answer_is_not_taken_for_silence() {
    let database = Database::new(ITEMS).direct();
    let gateway = Gateway::with_settings(
        &database,
        "database.pool_size = 1\ndatabase.health_timeout = '500ms'",
    );
    let mut holder = database.connect();
    holder.batch_execute("select pg_advisory_lock(1)").unwrap();
    let mut connection = gateway.connect();
    let backend = connection.request("GET", "/api/backend", &[]).ok().json();
    connection.send_head("GET", "/api/held", &[]);
    eventually("it has waited", || {
        database.backends("wait_event = 'advisory' and query_start < now() - interval '1.5 s'") == 1
    });
    drop(holder);
    assert_eq!(connection.read().ok().column("one"), json!([1]));
    assert_eq!(gateway.json("/api/backend"), backend);
}

#[test]
fn a_statement_ends_when_its_gateway_is_killed() {
    let database = Database::new(
        "create table t (n int); create view slow as select 1 as n from pg_sleep(60)",
    );
    let gateway = Gateway::with_settings(&database, "database.pool_size = 1\nwrite.enabled = true");
    gateway.write("POST", "/api/t", &[], json!({})).expect(204);
    let mut connection = gateway.connect();
    connection.send_head("GET", "/api/slow", &[]);
    eventually("it runs", || database.backends("wait_event = 'PgSleep'") == 1);
    drop(gateway);
    eventually("it has ended", || database.backends("wait_event = 'PgSleep'") == 0);
}

/// `how` sets `app.region` to `eu`.
fn with_login_trigger(how: &str) -> Database {
    Database::new(&format!(
        "create function prepare() returns void language plpgsql as $$ begin {how}; set work_mem = '7MB'; end $$;
         create function welcome() returns event_trigger language plpgsql as $$ begin perform prepare(); end $$;
         create function meddle() returns void language sql as
             $$ set app.region = 'us'; set app.other = 'left'; set work_mem = '9MB'; set lock_timeout = '9s' $$;
         create view state as select pg_backend_pid() as pid, concat_ws(' ', current_setting('app.region'),
             nullif(current_setting('app.other', true), ''), current_setting('work_mem'), current_setting('lock_timeout')) as settings;
         create view setter as select set_config('app.region', 'eu', false);
         create function greet() returns trigger language plpgsql as $$ begin set app.region = 'eu'; return new; end $$;
         create table visit (); create trigger greet after insert on visit for each row execute function greet();
         create event trigger welcome on login execute function welcome()"
    ))
}

#[test]
fn what_a_login_trigger_sets_outlives_a_write_and_what_the_write_sets_does_not() {
    if !can_test("the login triggers of PostgreSQL 17", Database::is_at_least(17)) {
        return;
    }
    for (how, keeps_session) in [
        ("perform set_config('app.region', 'eu', false)", true),
        ("set app.region = 'eu'", true),
        ("set app.region = 'eu'; set application_name = 'renamed'", true),
        ("perform * from setter", true),
        ("insert into public.visit default values", true),
        ("perform set_config('app' || '.' || 'region', 'eu', false)", false),
    ] {
        let database = with_login_trigger(how);
        let gateway =
            Gateway::with_settings(&database, "database.pool_size = 1\nwrite.enabled = true");
        let is_direct = database.url() == database.direct_url();
        let first = gateway.json("/api/state")[0].clone();
        for _ in 0..4 {
            gateway.write("POST", "/api/$functions/meddle", &[], json!({})).expect(204);
            let state = &gateway.json("/api/state")[0];
            assert_eq!(state["settings"], "eu 7MB 0", "{how}");
            assert!(!is_direct || (state["pid"] == first["pid"]) == keeps_session, "{how}");
        }
    }
}

/// Like Supavisor, it logs in to the server under a name of its own.
fn renaming_proxy(server: String) -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten().take(20) {
            let (mut server, mut length) = (TcpStream::connect(&server).unwrap(), [0; 4]);
            client.read_exact(&mut length).unwrap();
            let mut startup = vec![0; u32::from_be_bytes(length) as usize - 4];
            client.read_exact(&mut startup).unwrap();
            let name = memchr::memmem::find(&startup, b"rowgate").unwrap();
            startup[name..name + 7].copy_from_slice(b"a_proxy");
            server.write_all(&[&length[..], &startup].concat()).unwrap();
            for (mut from, mut to) in
                [(client.try_clone().unwrap(), server.try_clone().unwrap()), (server, client)]
            {
                std::thread::spawn(move || {
                    (std::io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both))
                });
            }
        }
    });
    port
}

#[test]
fn a_pooler_that_logs_in_under_its_own_name_is_noticed_and_an_odd_name_of_ours_is_no_pooler() {
    let database = Database::new(ITEMS).direct();
    let url = database.direct_url();
    let server = url.split(['@', '/']).nth(3).unwrap();
    let proxied = url.replace(server, &format!("127.0.0.1:{}", renaming_proxy(server.to_owned())));
    let has_pooler = |url: String| {
        let gateway = Gateway::launch(rowgate().args(["serve", &url]), "");
        gateway.get("/api/item/1").ok();
        gateway.events("serving")[0]["pooler"] == true
    };
    assert!(has_pooler(format!("{proxied}?sslmode=disable")));
    for name in ["gr%C3%B6%C3%9Fe", &"x".repeat(70)] {
        assert!(!has_pooler(format!("{url}?application_name={name}")), "{name}");
    }
}

#[test]
fn writes_in_a_row_use_one_session_however_many_are_open() {
    let database = Database::new(
        "create table t (id int generated always as identity (cache 1000) primary key);
         create view slow as select 1 as n from pg_sleep(0.2)",
    )
    .direct();
    let gateway = Gateway::writable(&database);
    std::thread::scope(|scope| {
        (0..4).for_each(|_| _ = scope.spawn(|| gateway.get("/api/slow").ok()))
    });
    (0..4).for_each(|_| _ = gateway.write("POST", "/api/t", &[], json!({})).expect(204));
    assert_eq!(database.column("select id from t order by id"), json!([1, 2, 3, 4]));
}
