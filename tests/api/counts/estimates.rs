//! Counts that are reused after a commit, and are marked for that.

use super::{A, B, TICKETS, Told, serve, statements_of, told};
use crate::support::{Database, eventually};

const JSON: &str = "Accept: application/json";
const RECENT: &str = "Prefer: count=recent";
const LISTS: [&str; 3] = ["/api/ticket?$limit=3", "/v1/ticket?size=3", "/cdm/ticket?pageSize=3"];

#[test]
fn a_recent_count_is_marked_once_it_may_be_behind_and_is_soon_replaced() {
    let database = Database::alone(TICKETS);
    let by_setting = serve(&database, &[("gateway.toml", "read.count = 'recent'")]);
    let by_header = serve(&database, &[]);
    let counts = || {
        LISTS.into_iter().flat_map(|list| {
            [A.get(&by_setting, list, &[JSON]), A.get(&by_header, list, &[JSON, RECENT])]
        })
    };
    assert!(counts().chain(counts()).all(|page| told(&page) == Told::Exact(100)));
    database.execute("insert into ticket (tenant) values ('a'), ('b')");
    assert!(counts().all(|page| told(&page) == Told::Estimate(100)));

    assert_eq!(told(&B.get(&by_setting, LISTS[0], &[])), Told::Exact(201));
    assert_eq!(told(&A.get(&by_setting, "/api/ticket/count", &[RECENT])), Told::Exact(101));
    assert_eq!(told(&A.get(&by_setting, "/api/ticket?$limit=3&$offset=99", &[])), Told::Exact(101));
    eventually("the old count has expired", || counts().all(|it| told(&it) == Told::Exact(101)));

    database.execute("insert into ticket (tenant) values ('a')");
    for list in LISTS {
        assert_eq!(told(&A.get(&by_header, list, &[JSON])), Told::Exact(102));
        let page = A.get(&by_setting, list, &[JSON, "Prefer: count=exact"]);
        assert_eq!(told(&page), Told::Exact(102));
        assert_eq!(page.header("preference-applied"), Some("count=exact"));
    }
}

#[test]
fn a_recent_count_never_contradicts_its_page() {
    let database = Database::alone(TICKETS);
    let gateway = serve(&database, &[("gateway.toml", "read.count = 'recent'")]);
    assert_eq!(told(&A.get(&gateway, "/v1/ticket?size=50", &[])), Told::Exact(100));
    assert_eq!(told(&B.get(&gateway, "/v1/ticket?size=50", &[])), Told::Exact(200));
    database.execute(
        "delete from ticket where tenant = 'b' and id > 30;
         insert into ticket (tenant) select 'a' from generate_series(1, 2000)",
    );
    for (target, at_least) in [("/v1/ticket?size=50&page=2", 101), ("/v1/ticket?size=1500", 1501)] {
        let page = A.get(&gateway, target, &[]);
        assert_eq!(told(&page), Told::Estimate(at_least));
        assert!(page.json()["_links"]["next"].is_object());
    }
    let past_the_end = B.get(&gateway, "/v1/ticket?size=50&page=2", &[]);
    assert_eq!(told(&past_the_end), Told::Estimate(50));
    assert!(past_the_end.json()["_links"]["next"].is_null());
}

#[test]
fn that_there_are_too_many_to_count_outlasts_a_commit_but_not_for_long() {
    let database = Database::alone(&format!(
        "{TICKETS} insert into ticket (tenant) select 'a' from generate_series(1, 120000); analyze ticket"
    ));
    let (gateway, list) = (serve(&database, &[]), LISTS[0]);
    // The planner knows of the other tenant's rows, so its estimate is not told.
    for _ in 0..2 {
        database.execute("update ticket set state = 'shut' where id = 1");
        assert_eq!(told(&A.get(&gateway, list, &[])), Told::Estimate(100_001));
    }
    database.execute("delete from ticket where id between 1000 and 31000");
    let page = A.get(&gateway, list, &[]);
    assert_eq!((told(&page), statements_of(&gateway, &page)), (Told::Estimate(100_001), 1));
    assert_eq!(told(&B.get(&gateway, list, &[])), Told::Exact(200));

    let left = A.count(&database, "ticket");
    let counts = [(); 2].map(|()| A.get(&gateway, "/api/ticket/count", &[]));
    assert!(counts.iter().all(|count| told(count) == Told::Exact(left)));
    assert_eq!(counts.map(|count| statements_of(&gateway, &count)), [1, 0]);
    eventually("they are counted", || told(&A.get(&gateway, list, &[])) == Told::Exact(left));
}
