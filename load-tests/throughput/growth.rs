//! A read by key and a first page with its count, on the shop and on one of ten times the size.

use super::load::{Request, in_turns};
use super::{PURCHASES, ROLE, SHOP, Setup, start, verdict};
use crate::support::Database;

const TIMES: u32 = 10;
const TARGET: f64 = 1.5;

const WORK: [(&str, &str); 2] =
    [("One row by key", "/api/purchase/KEY"), ("The first 25 rows", "/api/purchase?$limit=25")];

/// Says whether every target is met.
pub fn run(shop: &Database) -> bool {
    let script = SHOP.replace(
        "generate_series(1, 200000)",
        &format!("generate_series(1, {})", TIMES * PURCHASES),
    );
    let large_shop = Database::new(&format!("{script} checkpoint;"));
    large_shop.execute(&format!("grant select on all tables in schema public to {ROLE}"));
    assert_eq!(large_shop.json("select count(*) from purchase"), TIMES * PURCHASES);
    let [(_small, small), (_large, large)] =
        [shop, &large_shop].map(|it| start(it, Setup::Default));

    println!("| Work | Requests/s | At ten times the data | Takes | |\n|---|---|---|---|---|");
    let compare = |(name, target): (&str, &str)| -> bool {
        let request = Request { target, body: None, keys: PURCHASES };
        let series = in_turns(&[&|seconds| small.load(request, seconds), &|seconds| {
            large.load(Request { keys: TIMES * PURCHASES, ..request }, seconds)
        }]);
        let [before, after] = [0, 1].map(|index| series[index].median().per_second);
        let longer = series[0].over(&series[1]);
        println!(
            "| {name} | {before:.0} | {after:.0} | {longer:.2}× | {} |",
            verdict(longer <= TARGET)
        );
        longer <= TARGET
    };
    WORK.map(compare).into_iter().all(|is_met| is_met)
}
