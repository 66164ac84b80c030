//! Whatever a view is made of, a key that is inferred for it holds in the data.

use crate::support::{Database, Gateway};

const VIEWS: usize = 400;
const COLUMNS: [&str; 3] = ["a", "b", "c"];

/// Small ranges, so that whatever can repeat or be null does.
const TABLES: &str = "
    create table r0 (a int primary key, b int not null, c int);
    create table r1 (a int, b int, c int, primary key (a, b));
    create table r2 (a int primary key, b int unique, c int);
    insert into r0 select g, g % 2, nullif(g % 3, 0) from generate_series(0, 4) g;
    insert into r1 select a, b, nullif((a + b) % 3, 2) from generate_series(0, 2) a, generate_series(0, 2) b;
    insert into r2 values (0, null, 1), (1, null, 1), (2, 0, null), (3, 1, 2), (7, 2, 2);";

fn select(random: &mut fastrand::Rng, relations: usize, depth: usize) -> String {
    let column = |random: &mut fastrand::Rng, tables: std::ops::Range<usize>| {
        format!("t{}.{}", random.usize(tables), COLUMNS[random.usize(..3)])
    };
    let source = |random: &mut fastrand::Rng| match random.usize(..6) {
        0 if depth > 0 => format!("({})", select(random, relations, depth - 1)),
        1 => format!("r{}", random.usize(..relations.min(12))),
        _ => format!("r{}", random.usize(..3)),
    };
    let tables = random.usize(1..=3);
    let mut from = format!("{} t0", source(random));
    for index in 1..tables {
        let equal = |random: &mut fastrand::Rng| match random.usize(..5) {
            0 => format!("{} = 1", column(random, 0..index + 1)),
            _ => format!("{} = {}", column(random, index..index + 1), column(random, 0..index)),
        };
        let condition =
            (0..random.usize(1..=2)).map(|_| equal(random)).collect::<Vec<_>>().join(" and ");
        let kind = ["join", "join", "left join", "left join", "right join", "full join"]
            [random.usize(..6)];
        let joinable =
            if kind == "full join" { format!(" and t{index}.a = t0.b") } else { String::new() };
        from += &format!(" {kind} {} t{index} on {condition}{joinable}", source(random));
    }
    let [a, b, c, other] = std::array::from_fn(|_| column(random, 0..tables));
    let condition = [
        "true".into(),
        "true".into(),
        format!("{other} = 1"),
        format!("{other} is not null"),
        format!("{other} = {a}"),
    ];
    let (distinct, group) = match random.usize(..6) {
        0 => ("distinct".into(), String::new()),
        1 => (format!("distinct on ({a}, {other})"), String::new()),
        2 => (String::new(), format!("group by {a}, {b}, {c}")),
        3 => (String::new(), format!("group by {a}, {b}, {c}, {other}")),
        _ => Default::default(),
    };
    format!(
        "select {distinct} {a} as a, {b} as b, {c} as c from {from} where {} {group}",
        condition[random.usize(..5)]
    )
}

#[test]
fn an_inferred_key_is_unique_and_never_null() {
    let mut random = fastrand::Rng::with_seed(5);
    let views: Vec<String> = (3..VIEWS).map(|number| select(&mut random, number, 1)).collect();
    let script: String =
        (3..).zip(&views).map(|(number, sql)| format!("create view r{number} as {sql};")).collect();
    let database = Database::new(&format!("{TABLES} {script}"));
    let (gateway, mut client, mut keyed) = (Gateway::start(&database), database.connect(), 0);
    client.batch_execute("set jit = off").unwrap();
    for (number, sql) in (3..).zip(&views) {
        let key = gateway.json(&format!("/api/r{number}/metadata"))["key"]
            .to_string()
            .replace(['[', ']'], "");
        if !key.is_empty() {
            keyed += 1;
            let faults = format!(
                "select from r{number} group by {key} having count(*) > 1 or num_nulls({key}) > 0"
            );
            assert!(client.query(&faults, &[]).unwrap().is_empty(), "{key} of {sql}");
        }
    }
    assert!(keyed > VIEWS / 5, "only {keyed} have a key");
}
