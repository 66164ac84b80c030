//! One entity with a long expansion: what it takes of PostgreSQL, and of the gateway for several at once.

use super::{start, verdict};
use crate::support::{Database, Gateway, process};

const CHILDREN: usize = 50_000;
const MOST_BACKEND_MB: f64 = 150.0;
const AT_ONCE: usize = 4;
const MOST_GATEWAY_MB: f64 = 600.0;

pub fn run() -> bool {
    let columns = String::from_iter((1..=20).map(|n| format!(", c{n} int default {n}")));
    let long_names =
        String::from_iter((1..=20).map(|n| format!(", {}{n} int default {n}", "long_".repeat(12))));
    let database = Database::new(&format!(
        "create table root (id int primary key); insert into root values (1);
         create type wide as (a int, b int, c int, d int, e int, f int, g int, h int, i int, j int);
         create table p (id int primary key, root_id int references root, many wide[]);
         insert into p values (1, 1, null), (2, null, null),
             (3, null, array(select (1, 2, 3, 4, 5, 6, 7, 8, 9, n)::wide from generate_series(1, {CHILDREN}) n));
         create table kid (id int primary key, p_id int references p {columns});
         insert into kid (id, p_id) select n, 1 from generate_series(1, {CHILDREN}) n;
         create table other_kid (id int primary key, p_id int references p {columns});
         insert into other_kid (id, p_id) select n, 2 from generate_series(1, 10 * {CHILDREN}) n;
         create table page (id int primary key, p_id int references p, text text);
         insert into page select n, 1, repeat('x', 100000) from generate_series(1, 2000) n;
         create table verbose_kid (id int primary key, p_id int references p {long_names});
         insert into verbose_kid (id, p_id) select n, 1 from generate_series(1, 140000) n;
         create table blob (id int primary key, text text);
         insert into blob select n, repeat('x', 200000000) from generate_series(1, 2) n;
         analyze"
    ));

    println!("\n| Request | Answer | Peak memory of the backend | |\n|---|---|---|---|");
    let of_backend = [
        ("50,000 children of 20 integers", "/api/p/1?$expand=kid", MOST_BACKEND_MB),
        ("Ten times as many", "/api/p/2?$expand=other_kid", 10.0 * MOST_BACKEND_MB),
        ("50,000, inside another to-many", "/api/root/1?$expand=p/kid", MOST_BACKEND_MB),
        ("An array of 50,000 composites", "/api/p/3", MOST_BACKEND_MB),
    ]
    .map(|(name, target, most)| backend(&database, name, target, most));

    println!(
        "\n| {AT_ONCE} requests at once for | Answer | Statuses | Peak memory | |\n|---|---|---|---|---|"
    );
    let of_gateway = [
        ("An entity with an expansion", "/api/p/1?$expand=page"),
        ("A list with that entity", "/api/p?id=1&$expand=page"),
        ("An expansion that is mostly names", "/api/p/1?$expand=verbose_kid"),
        ("One value", "/api/blob/1"),
        ("A HAL page with that value", "/v1/blob?size=1"),
        ("A streamed list of two such", "/api/blob"),
    ]
    .map(|(name, target)| gateway(&database, name, target));
    of_backend.into_iter().chain(of_gateway).all(|is_met| is_met)
}

fn backend(database: &Database, name: &str, target: &str, most_mb: f64) -> bool {
    let gateway = start(database, "database.pool_size = 1");
    let (status, megabytes) = fetch(&gateway, target);
    assert_eq!(status, 200, "{target}");
    let process = database.json(
        "select pid from pg_stat_activity where datname = current_database() and application_name = 'rowgate'
         order by backend_start desc limit 1",
    );
    let peak = process::peak_mb(process.as_u64().unwrap() as u32);
    println!("| {name} | {megabytes:.0} MB | {peak:.0} MB | {} |", verdict(peak <= most_mb));
    peak <= most_mb
}

/// Some may be refused, but not all.
fn gateway(database: &Database, name: &str, target: &str) -> bool {
    let gateway = start(database, "");
    let mut outcomes = std::thread::scope(|scope| {
        [(); AT_ONCE].map(|()| scope.spawn(|| fetch(&gateway, target))).map(|it| it.join().unwrap())
    });
    outcomes.sort_by_key(|(status, _)| *status);
    let (statuses, megabytes, peak) =
        (outcomes.map(|(status, _)| status), outcomes[0].1, gateway.peak_mb());
    let is_met = peak <= MOST_GATEWAY_MB
        && statuses[0] == 200
        && statuses.iter().all(|it| [200, 503].contains(it));
    println!("| {name} | {megabytes:.0} MB | {statuses:?} | {peak:.0} MB | {} |", verdict(is_met));
    is_met
}

/// The status and the megabytes of an answer that has come whole.
fn fetch(gateway: &Gateway, target: &str) -> (u16, f64) {
    let (mut connection, mut bytes) = (gateway.connect(), 0);
    connection.send_head("GET", target, &[]);
    let head = connection.read_head();
    assert!(connection.read_body(&head, |piece| bytes += piece.len()), "{target} was cut off");
    (head.status, bytes as f64 / 1e6)
}
