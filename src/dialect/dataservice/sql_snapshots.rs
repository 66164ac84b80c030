//! From a request target to its SQL, with no database. Review changes with `cargo insta review`.

use crate::plan::ReadPlan;
use crate::sql::{self, Statement, Window};

fn plan(target: &str) -> ReadPlan {
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    super::fuzzing::plan(path, query).unwrap().unwrap()
}

fn rows(target: &str) -> Statement {
    let plan = plan(target);
    sql::rows(&plan, Window::of(&plan.selection))
}

fn show_rows(targets: &[&str]) -> String {
    targets.iter().map(|target| rows(target).shown(target)).collect()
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
fn expressions() {
    insta::assert_snapshot!(show_rows(&[
        "/film?$select=id&$filter=id eq 1 or title ne 'a''b' and not (rating in ('G','R',null))",
        "/film?$select=id&$filter=not contains(tolower(title),'%25') and id add 1 mul 2 ge language/id",
        "/language?$select=id&$filter=film/any(f: f/actor/all(a: a/name eq name)) and film/$count gt 2",
        "/film?$select=id&$search=red -green",
    ]));
}

#[test]
fn options_inside_expansions() {
    insta::assert_snapshot!(show_rows(&[
        "/language?$expand=film($filter=rating eq 'G';$sort=title;$top=2;$count=true;$select=title;$expand=actor($limit=1))",
    ]));
}

#[test]
fn groupings() {
    insta::assert_snapshot!(show_rows(&[
        "/film?$apply=filter(id gt 1)/groupby((language/name),aggregate($count as n,id with max as top))&$filter=n gt 1&$sort=n:desc",
        "/language/1/film?$apply=aggregate(rating with countdistinct as ratings)",
    ]));
}

#[test]
fn keysets() {
    let after = |first: &str, position: &[Option<&str>]| {
        let position = position.iter().map(|value| value.map(str::to_owned)).collect();
        format!("{first}{}", plan(first).keyset.unwrap().token(&position).unwrap())
    };
    insta::assert_snapshot!(show_rows(&[
        &after("/film_actor?$limit=5&$after=", &[Some("1"), Some("2")]),
        &after("/film?$select=id&$sort=title&$limit=5&$after=", &[Some("a"), Some("7")]),
        &after("/film?$select=id&$sort=title:desc&$limit=5&$after=", &[None, Some("7")]),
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
            sql::count(&plan, None).shown("exact"),
            sql::count(&plan, Some(100)).shown("capped"),
            sql::estimate(&plan).shown("estimated"),
            sql::row_exists_at(&plan, 50).shown("boundary"),
            sql::parent_exists(plan.parent.as_ref().unwrap()).shown("parent"),
        ]
        .concat()
    );
}

#[test]
fn the_text_does_not_depend_on_values() {
    let hostile = rows("/film/7/actor?name=';drop+table+film;--&$limit=9&$offset=3");
    assert_eq!(hostile.text, rows("/film/1/actor?name=a&$limit=1&$offset=1").text);
}
