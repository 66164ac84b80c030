//! A count that is not marked is that of the rows' snapshot.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{A, B, TICKETS, Told, serve, statements_of, told};
use crate::support::{Database, eventually};

const JSON: &str = "Accept: application/json";

#[test]
fn two_gateways_follow_every_commit_for_two_tenants() {
    let database = Database::alone(TICKETS);
    let gateways = [serve(&database, &[]), serve(&database, &[])];
    let lists = [
        ("/api/ticket?$limit=3&$offset=2", "ticket"),
        ("/api/ticket?$limit=3&state=open", "ticket where state = 'open'"),
        ("/api/ticket?$limit=3&state=shut", "ticket where state = 'shut'"),
        ("/api/ticket?$limit=3&$offset=9000", "ticket"),
        ("/v1/ticket?size=3", "ticket"),
        ("/cdm/ticket?pageSize=3", "ticket"),
    ];
    let compare = |moment: &str| {
        for tenant in [A, B] {
            for (target, from) in lists {
                let expected = Told::Exact(tenant.count(&database, from));
                for gateway in gateways.iter().cycle().take(6) {
                    let count = told(&tenant.get(gateway, target, &[JSON]));
                    assert_eq!(count, expected, "{moment}: {target} for {tenant:?}");
                }
            }
        }
    };
    compare("at first");
    assert!(lists.iter().all(|(target, _)| A.is_spared_counting(&gateways[0], target)));

    // It commits after a later transaction has, so the snapshot's xmax stays as it is.
    let mut slow = database.connect();
    slow.batch_execute("begin; insert into ticket (tenant) values ('a'), ('b'), ('b')").unwrap();
    database.execute("update ticket set state = 'shut' where id < 30");
    compare("with a transaction in flight");
    slow.batch_execute("commit").unwrap();
    compare("after it");

    for change in [
        "update ticket set tenant = 'a' where id % 5 = 0",
        "alter policy own on ticket using (id > 100)",
        "alter table ticket disable row level security",
        "truncate ticket",
        "insert into ticket (tenant) select 'a' from generate_series(1, 40)",
    ] {
        database.execute(change);
        compare(change);
    }
}

#[test]
fn the_count_agrees_with_its_own_page_while_others_write() {
    let database = Database::alone(&format!(
        "{TICKETS} create table entry (id int primary key); insert into entry select generate_series(1, 50)"
    ));
    let (gateway, is_over) = (serve(&database, &[]), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let read = || {
            while !is_over.load(Ordering::Relaxed) {
                let page = A.get(&gateway, "/api/entry?$sort=id:desc&$limit=1", &[]);
                assert_eq!(told(&page), Told::Exact(page.json()[0]["id"].as_i64().unwrap()));
            }
        };
        (0..4).for_each(|_| _ = scope.spawn(read));
        let mut writer = database.connect();
        for id in 51..150 {
            writer.execute("insert into entry values ($1)", &[&id]).unwrap();
            std::thread::sleep(std::time::Duration::from_millis(id as u64 % 4 * 8));
        }
        is_over.store(true, Ordering::Relaxed);
    });
    let reused = gateway.events("slow request").into_iter().filter(|it| it["statements"] == 1);
    assert!(reused.count() > 0);
}

#[test]
fn a_batch_counts_what_it_has_written_and_leaves_no_trace() {
    let database = Database::alone(TICKETS);
    database.execute("grant usage on ticket_id_seq to member");
    let (gateway, page) = (serve(&database, &[]), "/api/ticket?$limit=2");
    assert!(A.is_spared_counting(&gateway, page));
    let before = A.count(&database, "ticket");
    let batch = serde_json::json!({"requests": [
        {"id": "1", "method": "POST", "url": "ticket", "body": {"tenant": "a"}},
        {"id": "2", "method": "GET", "url": "ticket?$limit=2"},
    ]});
    let headers = [&A.header(), "Prefer: tx=rollback"];
    let answer = gateway.write("POST", "/api/$batch", &headers, batch).ok().json();
    assert_eq!(
        answer["responses"][1]["headers"]["x-dservice-list-count"],
        (before + 1).to_string()
    );
    assert_eq!(told(&A.get(&gateway, page, &[])), Told::Exact(before));
}

#[test]
fn a_setting_that_changes_with_no_commit_changes_the_count() {
    let database = Database::alone(&format!(
        "{TICKETS} select set_config('app.least', '0', false); alter system set app.least = 10;
         create view recent as select * from ticket where id >= current_setting('app.least')::int;
         create table event as select n as id, timestamp '2020-01-01' + n * interval '1 hour' as at from generate_series(1, 99) n;
         create view late as select * from event where at > timestamptz '2020-01-02 00:00Z';
         select pg_reload_conf()"
    ));
    let gateway = serve(&database, &[]);
    for (view, change, from) in [
        ("recent", "app.least = 200", "recent"),
        ("late", "timezone = 'Asia/Tokyo'", "event where at > '2020-01-02 09:00'"),
    ] {
        let page = format!("/api/{view}?$limit=2");
        assert!(A.is_spared_counting(&gateway, &page), "{view}");
        let before = told(&A.get(&gateway, &page, &[]));
        database.run_script(&format!(
            "set app.least = 0; alter system set {change}; select pg_reload_conf()"
        ));
        eventually("the count follows", || {
            let count = told(&A.get(&gateway, &page, &[]));
            count != before && count == Told::Exact(A.count(&database, from))
        });
    }
}

/// A count of `gated` waits for a lock on `gate`, which a first page does not need.
const GATED: &str = "
    create table gate (); create table entry (id int primary key);
    insert into entry select generate_series(1, 50);
    create function passes(id int) returns bool stable language plpgsql as
        $$begin if id = 50 then perform from gate; end if; return true; end$$;
    create view gated as select * from entry where passes(id); analyze entry;
    alter role postgres set enable_sort = off;";

#[test]
fn requests_that_arrive_together_share_a_count_and_outlive_one_that_hangs_up() {
    let database = Database::alone(&format!("{TICKETS} {GATED}"));
    let gateway = serve(&database, &[]);
    let mut holder = database.connect();
    let sessions = |condition: &str| database.backends(condition);
    for (leader_hangs_up, list) in
        [(false, "/api/gated?id=%3E0&$limit=2"), (true, "/api/gated?$limit=2")]
    {
        holder.batch_execute("insert into gate default values").unwrap();
        holder.batch_execute("begin; lock gate").unwrap();
        let mut leader = gateway.connect();
        leader.send_head("GET", list, &[&A.header()]);
        eventually("the first is counting", || sessions("wait_event_type = 'Lock'") == 1);
        let started = Barrier::new(5);
        let statements: u64 = std::thread::scope(|scope| {
            let follow = |offset: usize| {
                started.wait();
                let page = A.get(&gateway, &format!("{list}&$offset={offset}"), &[]);
                assert_eq!(told(&page), Told::Exact(50));
                statements_of(&gateway, &page)
            };
            let followers = [1, 2, 3, 4].map(|offset| scope.spawn(move || follow(offset)));
            started.wait();
            eventually("the others wait", || sessions("state = 'idle in transaction'") == 4);
            if leader_hangs_up {
                drop(leader);
                eventually("they count", || sessions("wait_event_type = 'Lock'") >= 4);
            }
            holder.batch_execute("rollback").unwrap();
            followers.map(|follower| follower.join().unwrap()).iter().sum()
        });
        assert_eq!(statements, if leader_hangs_up { 8 } else { 4 });
    }
}

#[test]
fn requests_do_not_wait_for_a_count_that_they_cannot_share() {
    let database = Database::alone(&format!(
        "{TICKETS} {GATED} create view timely as table gated union all select 0 where now() is null"
    ));
    let (gateway, mut holder) = (serve(&database, &[]), database.connect());
    holder.batch_execute("begin; lock gate").unwrap();
    std::thread::scope(|scope| {
        let pages = [(); 3].map(|()| scope.spawn(|| A.get(&gateway, "/api/timely?$limit=2", &[])));
        eventually("each is counting", || database.backends("wait_event_type = 'Lock'") == 3);
        holder.batch_execute("rollback").unwrap();
        assert!(pages.into_iter().all(|page| told(&page.join().unwrap()) == Told::Exact(50)));
    });
}
