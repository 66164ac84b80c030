//! Random filters, sorts and page sizes, checked against an evaluator that knows no SQL.

mod evaluate;
mod generate;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use serde_json::{Value, json};

use crate::support::{Database, Gateway, encode, seeded_runner};
use evaluate::{Expression, order};

/// The collation sorts by bytes, as the evaluator does.
const TABLES: &str = r#"
    create table owner (id int primary key, name text collate "C", rank int);
    create table item (id int primary key, n int, m smallint not null, x numeric, s text collate "C",
                       t varchar collate "C", b boolean, d date, tags text[] collate "C", doc jsonb,
                       owner_id int references owner);
    create table part (item_id int references item, qty int);"#;

fn load(items: &[Value]) -> Database {
    let parts = items.iter().flat_map(|item| item["part"].as_array().unwrap());
    let insert = |table: &str, rows: Value| {
        format!(
            "insert into {table} select * from jsonb_populate_recordset(null::{table}, $rows${rows}$rows$);"
        )
    };
    let rows = [
        ("owner", json!(generate::owners())),
        ("item", json!(items)),
        ("part", parts.cloned().collect()),
    ];
    Database::new(&(TABLES.to_owned() + &rows.map(|(table, rows)| insert(table, rows)).concat()))
}

fn expected(items: &[Value], filter: &Expression, sort: &[(&str, bool)]) -> Vec<Value> {
    let mut matching: Vec<&Value> =
        items.iter().filter(|item| filter.evaluate(item, &Value::Null) == true).collect();
    // The items come by id and the sort is stable, so the key breaks ties.
    matching.sort_by(|left, right| order(left, right, sort));
    matching.into_iter().map(|item| item["id"].clone()).collect()
}

#[test]
fn every_way_of_paging_gives_the_rows_that_the_evaluator_picks() {
    let mut runner = seeded_runner(3, 600);
    let items = generate::items().new_tree(&mut runner).unwrap().current();
    let gateway = Gateway::start(&load(&items));
    let selective = std::cell::Cell::new(0);
    let outcome = runner.run(
        &(generate::condition(), generate::sort(), 3..25_usize),
        |(filter, sort, size)| {
            let expected = expected(&items, &filter, &sort);
            selective
                .set(selective.get() + usize::from((1..items.len()).contains(&expected.len())));
            let keys: Vec<String> = sort
                .iter()
                .map(|(path, up)| format!("{path}{}", if *up { "" } else { ":desc" }))
                .collect();
            let target = format!(
                "/api/item?$select=id&$filter={}&$sort={}",
                encode(&filter.to_string()),
                keys.join(",")
            );

            let whole = gateway.get(&target);
            prop_assert_eq!(whole.status, 200, "{}: {}", filter, whole.text());
            prop_assert_eq!(whole.column("id"), json!(expected), "{}", filter);
            let first = format!("{target}&$limit={size}");
            prop_assert_eq!(gateway.get(&first).count(), Some(expected.len() as i64));
            prop_assert_eq!(gateway.walk(&first, "id"), json!(expected), "by offset");
            prop_assert_eq!(
                gateway.walk(&format!("{first}&$after="), "id"),
                json!(expected),
                "by $after"
            );
            Ok(())
        },
    );
    outcome.unwrap();
    assert!(selective.get() > 300, "only {} filters told rows apart", selective.get());
}
