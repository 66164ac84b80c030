//! The first row of a function, a view and a named query that have an order of their own, beside that of their table.

use std::time::Instant;

use super::verdict;
use crate::support::{Database, Gateway};

const REQUESTS: usize = 301;
const MOST_RATIO: f64 = 3.0;
const QUERY: &str = "select * from word where id < 20000 order by text";

const TARGETS: [(&str, &str); 4] = [
    ("The table", "/api/word?id=%3C20000&$sort=text&$limit=1"),
    ("A SQL function", "/api/$functions/words?$limit=1"),
    ("A view", "/api/sorted?$limit=1"),
    ("A named query", "/api/$queries/words?$limit=1"),
];

pub fn run() -> bool {
    println!(
        "\n| Rows | `Prefer: count=` | `$limit=1` of | Time | Over the table | |\n|---|---|---|---|---|---|"
    );
    [100_000, 1_000_000].map(compare).into_iter().all(|is_met| is_met)
}

fn compare(rows: usize) -> bool {
    let database = Database::new(&format!(
        "create table word as select n as id, md5(n::text) as text from generate_series(1, {rows}) n;
         alter table word add primary key (id); create index on word (text);
         create function words() returns setof word stable language sql as '{QUERY}';
         create view sorted as {QUERY};
         vacuum analyze"
    ));
    let gateway = Gateway::defined(&database, &format!("[query.words]\nsql = '{QUERY}'"));
    let (expected, mut connection) =
        (database.column(&format!("select id from ({QUERY} limit 1) first")), gateway.connect());
    let mut all_met = true;
    for mode in ["auto", "none"] {
        let mut times = TARGETS.map(|_| Vec::new());
        for ((_, target), index) in TARGETS.iter().zip(0..).cycle().take(REQUESTS * TARGETS.len()) {
            let started = Instant::now();
            let page = connection.request("GET", target, &[&format!("Prefer: count={mode}")]).ok();
            times[index].push(started.elapsed().as_secs_f64() * 1e3);
            assert_eq!(page.column("id"), expected);
        }
        let medians =
            times.map(|mut all| *all.select_nth_unstable_by(REQUESTS / 2, f64::total_cmp).1);
        for ((name, _), median) in TARGETS.into_iter().zip(medians) {
            let ratio = median / medians[0];
            println!(
                "| {rows} | `{mode}` | {name} | {median:.2} ms | {ratio:.1}× | {} |",
                verdict(ratio <= MOST_RATIO)
            );
            all_met &= ratio <= MOST_RATIO;
        }
    }
    all_met
}
