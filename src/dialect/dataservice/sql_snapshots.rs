//! From a request target to its SQL, with no database. Review changes with `cargo insta review`.

use std::fmt::Write;

use super::query_string;
use super::route::Route;
use crate::catalog::sample;
use crate::dialect::Labels;
use crate::plan::{Planner, ReadPlan, Source};
use crate::sql::{self, Statement};

fn plan(target: &str) -> ReadPlan {
    let catalog = sample::catalog();
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let Route::Read(address, _) = Route::parse(path, &catalog, &mut Labels::default()).unwrap()
    else {
        panic!("{target} reads no rows");
    };
    let source = Source::resolve(&catalog, &address).unwrap();
    let parameters = query_string::parse(query, &source.set, 8).unwrap();
    let planner =
        Planner { catalog: &catalog, max_depth: 8, max_rows: None, with_keys: parameters.links };
    planner.read(source, &parameters.query).unwrap()
}

fn rows(target: &str) -> Statement {
    let plan = plan(target);
    sql::rows(&plan, plan.limit, plan.offset)
}

fn show(title: &str, statement: &Statement) -> String {
    let mut shown = format!("-- {title}\n");
    for line in statement.settings.iter().map(|setting| setting.sql()).chain([&*statement.text]) {
        writeln!(shown, "{line};").unwrap();
    }
    for (index, parameter) in statement.parameters.iter().enumerate() {
        writeln!(shown, "-- ${} = {:?} (type {})", index + 1, parameter.text, parameter.type_oid)
            .unwrap();
    }
    shown + "\n"
}

fn show_rows(targets: &[&str]) -> String {
    targets.iter().map(|target| show(target, &rows(target))).collect()
}

#[test]
fn routes() {
    insta::assert_snapshot!(show_rows(&[
        "/language",
        "/film_actor/1,2",
        "/film/1/language",
        "/film/1/actor?$limit=5",
        "/film?$select=title&$links",
    ]));
}

#[test]
fn filters_and_sorts() {
    insta::assert_snapshot!(show_rows(&[
        "/film?$select=id&id=>1&rating=G&rating=$null&title=!=x",
        "/film?$select=id&$filter=title&title=50%25_",
        "/film?$select=id&language/name=English&$sort=language/name:desc,title",
        "/log?$select=message&$limit=5",
        "/log?$select=message&$limit=5&$sort=message",
    ]));
}

#[test]
fn expansions() {
    insta::assert_snapshot!(show_rows(&[
        "/film?$select=title&$expand=language,actor&$limit=5",
        "/language?$expand=film/film_actor&$limit=5&$offset=10",
    ]));
}

#[test]
fn types_with_no_binary_decoder() {
    insta::assert_snapshot!(show_rows(&["/Odd%20%22set%22/ann?cost=>1.5", "/log?at=(1,2)"]));
}

#[test]
fn counts() {
    let plan = plan("/language/1/film?rating=G");
    insta::assert_snapshot!(
        [
            show("exact", &sql::count(&plan, None)),
            show("capped", &sql::count(&plan, Some(100))),
            show("estimated", &sql::estimate(&plan)),
            show("boundary", &sql::row_exists_at(&plan, 50)),
            show("parent", &sql::parent_exists(plan.parent.as_ref().unwrap())),
        ]
        .concat()
    );
}

#[test]
fn the_text_does_not_depend_on_values() {
    let hostile = rows("/film/7/actor?name=';drop+table+film;--&$limit=9&$offset=3");
    assert_eq!(hostile.text, rows("/film/1/actor?name=a&$limit=1&$offset=1").text);
}
