use std::sync::LazyLock;

use serde_json::json;

use crate::support::http::Response;
use crate::support::{Database, Gateway};

static NUMBERS: LazyLock<Database> = LazyLock::new(|| {
    Database::new(
        "create table few as select g as id from generate_series(1, 25) g;
         create table many as select g as id, g % 7 as tie from generate_series(1, 150000) g;
         create table fat as select g as id, repeat('x', 20000) as filler from generate_series(1, 400) g;
         create table keyless as select g as id, g % 3 as tie from generate_series(1, 300) g;
         alter table few add primary key (id);
         alter table many add primary key (id);
         alter table fat add primary key (id);
         analyze",
    )
});

fn offsets(page: &Response) -> [Option<i64>; 4] {
    ["first", "prev", "next", "last"].map(|rel| {
        page.link(rel).map(|link| link.rsplit_once("$offset=").unwrap().1.parse().unwrap())
    })
}

fn is_estimated(page: &Response) -> bool {
    page.header("x-dservice-list-count-estimated") == Some("true")
}

#[test]
fn links_exist_where_their_pages_do() {
    let gateway = Gateway::start(&NUMBERS);
    for (query, rows, links) in [
        ("$limit=10", 10, [Some(0), None, Some(10), Some(20)]),
        ("limit=10&offset=10", 10, [Some(0), Some(0), Some(20), Some(20)]),
        ("$top=10&$skip=20", 5, [Some(0), Some(10), None, Some(20)]),
        ("$limit=10&$offset=3", 10, [Some(0), Some(0), Some(13), Some(23)]),
        ("$limit=5&$offset=20", 5, [Some(0), Some(15), None, Some(20)]),
        ("$limit=25", 25, [Some(0), None, None, Some(0)]),
        ("$limit=10&$offset=90", 0, [Some(0), Some(80), None, Some(20)]),
        (
            "$limit=9223372036854775807&$offset=9223372036854775807",
            0,
            [Some(0), Some(0), None, Some(0)],
        ),
        ("$limit=0", 0, [None; 4]),
        ("$offset=20", 5, [None; 4]),
    ] {
        let page = gateway.get(&format!("/api/few?{query}")).ok();
        assert_eq!(
            (page.json().as_array().unwrap().len(), offsets(&page)),
            (rows, links),
            "{query}"
        );
        assert_eq!((page.count(), is_estimated(&page)), (Some(25), false), "{query}");
    }
}

#[test]
fn next_is_exact_for_pages_of_any_size_and_with_any_count() {
    let gateway = Gateway::start(&NUMBERS);
    for count in ["auto", "exact", "estimated", "none"] {
        for (query, rows, has_next) in [
            ("many?id=<=1000&$limit=1000", 1000, false),
            ("many?id=<=1001&$limit=1000", 1000, true),
            ("many?id=<=1001&$limit=1001", 1001, false),
            ("many?id=<=3000&$limit=2000&$offset=1000", 2000, false),
            ("many?id=<=3001&$limit=2000&$offset=1000", 2000, true),
            ("many?$limit=2000&$offset=148000", 2000, false),
            ("fat?$limit=100&$offset=300", 100, false),
            ("fat?$limit=100&$offset=299", 100, true),
            ("fat?$limit=400", 400, false),
            ("fat?$limit=399", 399, true),
        ] {
            let prefer = format!("Prefer: count={count}");
            let [head, page] = ["HEAD", "GET"]
                .map(|method| gateway.request(method, &format!("/api/{query}"), &[&prefer]).ok());
            let ids = page.column("id");
            let first = query.split_once("$offset=").map_or(0, |(_, n)| n.parse().unwrap()) + 1;
            assert_eq!(ids, json!((first..first + rows).collect::<Vec<i64>>()), "{query}");
            assert_eq!(page.link("next").is_some(), has_next, "{query} with {count}");
            assert_eq!(page.link("last").is_some(), page.count().is_some() && !is_estimated(&page));
            assert_eq!((head.header("link"), head.count()), (page.header("link"), page.count()));
        }
    }
}

#[test]
fn the_count_is_exact_up_to_100_000_and_then_marked_as_an_estimate() {
    let gateway = Gateway::start(&NUMBERS);
    let count = |query: &str, headers: &[&str]| {
        let page = gateway.request("GET", &format!("/api/many?$limit=1&{query}"), headers).ok();
        (page.count(), is_estimated(&page))
    };
    assert_eq!(count("id=<=100000", &[]), (Some(100_000), false));
    assert!(matches!(count("id=<=100001", &[]), (Some(100_001..110_000), true)));
    assert!(matches!(count("", &[]), (Some(140_000..160_000), true)));
    assert_eq!(count("", &["Prefer: wait=5, count=exact"]), (Some(150_000), false));
    assert_eq!(count("$count=true", &["Prefer: count=none"]), (Some(150_000), false));
    assert_eq!(count("", &["Prefer: count=none"]), (None, false));
    assert!(matches!(count("tie=3", &["Prefer: count=estimated"]), (Some(15_000..28_000), true)));
    assert_eq!(count("$offset=149999", &[]), (Some(150_000), false));
    assert_eq!(gateway.json("/api/many/count"), json!({"count": 150_000}));
}

#[test]
fn statistics_that_are_far_too_high_do_not_make_the_count_an_estimate() {
    let database = Database::new(
        "create table t (id int primary key) with (autovacuum_enabled = off);
         insert into t select generate_series(1, 150000); analyze",
    );
    let gateway = Gateway::start(&database);
    for (rows, is_exact) in [(100_001, false), (100_000, true), (30, true)] {
        database.execute(&format!("delete from t where id > {rows}"));
        let page = gateway.get("/api/t?$limit=5").ok();
        let expected = if is_exact { rows } else { 150_000 };
        assert_eq!((page.count(), is_estimated(&page)), (Some(expected), !is_exact));
    }
}

#[test]
fn settings_choose_the_count_and_cap_the_rows() {
    let gateway = Gateway::with_settings(&NUMBERS, "[read]\ncount = 'none'\nmax_rows = 10");
    for target in ["/api/few", "/api/few?$limit=11"] {
        let page = gateway.get(target).ok();
        assert_eq!((page.count(), offsets(&page)), (None, [Some(0), None, Some(10), None]));
        assert_eq!(gateway.walk(target, "id"), NUMBERS.column("select id from few order by id"));
    }
    let counted = gateway.request("GET", "/api/few", &["Prefer: count=exact"]);
    assert_eq!(
        (counted.count(), counted.header("preference-applied")),
        (Some(25), Some("count=exact"))
    );
}

#[test]
fn pages_of_a_set_with_no_key_do_not_overlap() {
    let gateway = Gateway::start(&NUMBERS);
    assert_eq!(
        gateway.walk("/api/keyless?$sort=tie&$limit=7", "id"),
        NUMBERS.column("select id from keyless order by tie, id")
    );
    assert_eq!(
        gateway.walk("/api/keyless?$limit=70", "id"),
        NUMBERS.column("select id from keyless")
    );
}

#[test]
fn pages_of_a_view_fit_together_whatever_plan_a_window_would_get() {
    let database = Database::new(
        "create table a as select g as id, g * 7919 % 3000 as b_id from generate_series(1, 3000) g;
         create table b as select g as id from generate_series(2999, 0, -1) g;
         alter table a add primary key (id);
         alter table b add primary key (id);
         analyze;
         create view joined as select a.id from a join b on b.id = a.b_id;
         create view tied as select id from a order by b_id % 3;
         create view unsortable as select to_json(id) as id, 1 as tie from a",
    );
    let gateway = Gateway::start(&database);
    for first in
        ["/api/joined?$limit=70", "/api/tied?$limit=70", "/api/unsortable?$sort=tie&$limit=70"]
    {
        let mut ids: Vec<i64> = serde_json::from_value(gateway.walk(first, "id")).unwrap();
        ids.sort_unstable();
        assert!(ids.into_iter().eq(1..=3000), "{first}");
    }
}

#[test]
fn a_long_query_gets_only_its_next_link() {
    let page = Gateway::start(&NUMBERS)
        .get(&format!("/api/few?$limit=5&$offset=5{}", "&id=>0".repeat(300)))
        .ok();
    assert_eq!(offsets(&page), [None, None, Some(10), None]);
}

#[test]
fn links_start_with_the_public_url() {
    let gateway =
        Gateway::with_settings(&NUMBERS, "server.public_url = 'https://example.org/data/'");
    let page = gateway.request("GET", "/api/few?$limit=1&$links", &["Host: example.org"]).ok();
    assert_eq!(
        page.link("next").unwrap(),
        "https://example.org/data/api/few?$links&$limit=1&$offset=1"
    );
    assert_eq!(page.json()[0]["links"][0]["href"], "https://example.org/data/api/few/1");
}

/// The statements that the only connection of a gateway has prepared for one request.
fn statements_for(target: &str) -> Vec<String> {
    let database = Database::new(&format!(
        "{} create view prepared as select statement from pg_prepared_statements where name like 'query %'",
        include_str!("../../src/cli/demo.sql")
    ))
    .direct();
    let gateway = Gateway::with_settings(&database, "database.pool_size = 1");
    gateway.get(target).ok();
    let all: Vec<String> =
        serde_json::from_value(gateway.column("/api/prepared", "statement")).unwrap();
    all.into_iter().filter(|sql| !sql.contains("\"prepared\"")).collect()
}

#[test]
fn a_page_that_shows_the_count_is_one_statement_whatever_it_expands() {
    let whole = statements_for(
        "/api/customer?city=Lisbon&$expand=profile,purchase/purchase_line/product/tag",
    );
    assert_eq!(whole.len(), 1, "{whole:?}");
    assert!(!whole[0].contains("Lisbon"));
    let with_options =
        "/api/customer?$expand=purchase($limit=1;$count=true;$expand=purchase_line($sort=price))";
    assert_eq!(statements_for(with_options).len(), 1);
    assert_eq!(statements_for("/api/product?$limit=5&$offset=5").len(), 1);
    assert_eq!(statements_for("/api/product?$limit=5").len(), 2);
}

#[test]
fn the_count_and_the_rows_share_a_snapshot() {
    let database = Database::new(
        "create table t as select generate_series(1, 5) as id;
         create function wait() returns boolean language sql as 'select pg_advisory_xact_lock_shared(1); select true';
         create view held as select id from t where (select wait())",
    );
    let gateway = Gateway::start(&database);
    let mut writer = database.connect();
    writer.batch_execute("select pg_advisory_lock(1)").unwrap();
    let mut connection = gateway.connect();
    connection.send_head("GET", "/api/held?$limit=2", &[]);
    crate::support::eventually("the page waits", || {
        database.backends("wait_event = 'advisory'") == 1
    });
    writer.batch_execute("delete from t").unwrap();
    drop(writer);
    let page = connection.read().ok();
    assert_eq!((page.column("id"), page.count()), (json!([1, 2]), Some(5)));
}
