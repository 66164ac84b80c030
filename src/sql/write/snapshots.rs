//! The SQL of writes, with no database. Review changes with `cargo insta review`.

use super::*;
use crate::catalog::sample;
use crate::format::read::{Document, Syntax};
use crate::operation::{
    Address, BodyOptions, Comparator, Constant, Expression, Form, Intent, Query,
};
use crate::plan::Planner;
use crate::plan::write::{Batch, WritePlan};
use crate::sql::Statement;

fn equalities(paths: &[&str]) -> Query {
    let equal = |path: &&str| {
        let path = Expression::Path(path.split('/').map(str::to_owned).collect());
        Expression::Compare(
            path.into(),
            Comparator::Equal,
            Expression::Constant(Constant::new(Form::Bare, "1")).into(),
        )
    };
    Query { filters: paths.iter().map(equal).collect(), ..Query::default() }
}

fn save(set: &str, intent: Intent, query: &Query, body: &str) -> WritePlan {
    let (document, address) =
        (Document::new(Syntax::Json, body, 64).unwrap(), Address::Set { set: set.into() });
    let body_options = BodyOptions::default();
    Planner::for_tests(&sample::catalog())
        .save(&address, &intent, query, &document, &body_options)
        .unwrap()
}

fn batch(intent: Intent, body: &str) -> Batch {
    let WritePlan::Save { mut changes, .. } = save("film", intent, &Query::default(), body) else {
        panic!("{body}")
    };
    changes.batches.remove(0)
}

fn by_filter(plan: WritePlan) -> Statement {
    match plan {
        WritePlan::Update { target, values } => update_where(&target, &values, Output::default()),
        WritePlan::Delete { target, .. } => delete_where(&target, Output::default()),
        WritePlan::Save { .. } => panic!("{plan:?}"),
    }
}

#[test]
fn lists() {
    let alike = batch(Intent::Create, r#"[{"id": 1, "title": "a\"'"}, {"id": 2, "title": null}]"#);
    let mixed = batch(Intent::Update, r#"[{"id": 1, "title": "a"}, {"id": 2, "rating": "G"}]"#);
    let keys = mixed.keys();
    let output = Output { properties: &alike.set.key, ..Output::default() };
    insta::assert_snapshot!(
        [
            insert(&alike, &[0], output).shown("one row"),
            insert(&alike, &[0, 1], output).shown("rows that name the same properties"),
            insert(&mixed, &[0, 1], output).shown("rows that do not"),
            find(&mixed.set, &keys, &[0, 1], output, true).shown("find"),
            update(&mixed, (&keys).into(), &[0, 1], Some(output)).shown("update"),
        ]
        .concat()
    );
}

#[test]
fn filters() {
    let catalog = sample::catalog();
    let (planner, key) = (Planner::for_tests(&catalog), ["1".to_owned()]);
    let patch = r#"{"doc": {"a": null, "b": {"c": 1}}}"#;
    insta::assert_snapshot!(
        [
            by_filter(save(
                "film",
                Intent::Update,
                &equalities(&["id", "language/name"]),
                r#"{"title": "a"}"#
            ))
            .shown("update"),
            by_filter(save("fact", Intent::MergePatch, &equalities(&["film_id"]), patch))
                .shown("merge patch"),
            by_filter(planner.delete("film", Some(&key), &Query::default(), false).unwrap())
                .shown("delete"),
            by_filter(planner.unlink("film", &key, "actor", Some(&key)).unwrap())
                .shown("unlink a many-to-many"),
            by_filter(planner.unlink("film", &key, "language", None).unwrap())
                .shown("unlink a to-one"),
        ]
        .concat()
    );
}
