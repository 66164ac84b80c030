//! Statements that find out what a column's default comes to for this caller.

use tokio_postgres::types::Type as Pg;

use crate::catalog::{EntitySet, Property};
use crate::definition::Sql;
use crate::sql::writer::Writer;
use crate::sql::{Statement, value};

/// Selects the default's expression, as `default.sql` describes.
pub fn default_expression(set: &EntitySet, property: &Property) -> Statement {
    about_column(set, property, include_str!("default.sql"))
}

/// `query` finds the column in `named`, and for a view, the column of its table too.
pub fn about_column(set: &EntitySet, property: &Property, query: &'static str) -> Statement {
    let base = set.base.as_ref().zip(property.base_column.as_ref());
    let mut w = Writer::default();
    w.syntax("WITH named (schema, relation, name, is_base) AS (VALUES ");
    w.separated(
        ", ",
        [(&set.relation, &property.column)].into_iter().chain(base),
        |w, (relation, column)| {
            w.syntax("(").separated(", ", [&relation.schema, &relation.name, column], |w, name| {
                _ = w.plain(&Pg::NAME, Some(name.clone()))
            });
            w.syntax(if *relation == set.relation { ", FALSE)" } else { ", TRUE)" });
        },
    );
    w.syntax(")\n").syntax(query);
    w.finish()
}

pub fn evaluate(expression: &Sql, property: &Property) -> Statement {
    let mut w = Writer::default();
    let cast = |w: &mut Writer| {
        _ = w.syntax("(").defined(expression).syntax(")::").qualified(&property.value_type.name)
    };
    value::select(w.syntax("SELECT "), &cast, &property.value_type);
    w.finish()
}
