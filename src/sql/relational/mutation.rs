//! The queries of a WITH clause that make a mutation: `given` has the rows of the body, and the source changes them.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use crate::catalog::{EntitySet, Property};
use crate::definition::Sql;
use crate::plan::relational::{ConflictTarget, GivenColumn, MutationKind, MutationPlan, Presence};
use crate::sql::overlay::{passes_filter, property, stored_table};
use crate::sql::source::{Frame, SOURCE};
use crate::sql::statement::Statement;

use crate::sql::term::{condition, operator};
use crate::sql::write::{about_column, delete_from, where_clause};
use crate::sql::writer::{Alias, Writer};

/// The column of the source that says whether a row is still in its set.
pub const IS_IN_SET: &str = "rowgate.is_in_set";

/// Selects the default of a column as SQL, if it has one.
pub fn column_default(set: &EntitySet, property: &Property) -> Statement {
    about_column(set, property, include_str!("column_default.sql"))
}

/// `defaults` has the SQL for each column that only some rows give.
pub fn with_queries(w: &mut Writer, root: Alias, plan: &MutationPlan, defaults: &[Option<Sql>]) {
    let set = &plan.target.set;
    if !matches!(plan.kind, MutationKind::Delete) {
        given_rows(w.syntax("given AS ("), plan, defaults);
        w.syntax("), ");
    }
    let given = w.reserve_aliases(1);
    w.changes(set).identifier(SOURCE).syntax(" AS (");
    match &plan.kind {
        MutationKind::Update if plan.columns.is_empty() => {
            returned(w.syntax("SELECT "), root, plan);
            stored_table(w.syntax(" FROM "), set, root, false);
            w.syntax(" WHERE FALSE)");
            return;
        }
        MutationKind::Update => update(w, root, given, plan),
        MutationKind::Insert(conflict) => insert(w, root, given, plan, conflict.as_ref()),
        MutationKind::Delete => {
            delete_from(w, set, root);
            where_clause(w, root, &plan.target);
        }
    }
    returned(w.syntax(" RETURNING "), root, plan);
    w.syntax(")");
}

/// Whether an upsert has a row that was not stored when the statement began.
pub fn has_new_row(w: &mut Writer, plan: &MutationPlan) {
    let is_given =
        |part: &Arc<Property>| with_values(plan).any(|it| it.property.column == part.column);
    let MutationKind::Insert(Some(ConflictTarget { columns: key, updates: true })) = &plan.kind
    else {
        w.syntax("TRUE");
        return;
    };
    if !key.iter().all(is_given) {
        w.syntax("TRUE");
        return;
    }
    let [given, stored] = [(); 2].map(|()| w.reserve_aliases(1));
    from_given(w.syntax("EXISTS (SELECT"), given, plan);
    w.syntax(" AND NOT EXISTS (SELECT FROM ");
    stored_table(w, &plan.target.set, stored, false);
    w.syntax(" WHERE ").separated(" AND ", key, |w, part| {
        operator(w.column(stored, &part.column), "=", &part.value_type).column(given, &part.column);
    });
    w.syntax("))");
}

fn with_values(plan: &MutationPlan) -> impl Iterator<Item = &GivenColumn> {
    plan.columns.iter().filter(|it| it.presence != Presence::None)
}

/// A value gets its type with no length and no domain, because only the assignment to its column checks those
/// without cutting the value short.
fn given_rows(w: &mut Writer, plan: &MutationPlan, defaults: &[Option<Sql>]) {
    let record = w.reserve_aliases(1);
    let columns = plan.columns.iter().zip(defaults).filter(|(it, _)| it.presence != Presence::None);
    w.syntax("SELECT ").separated(
        ", ",
        columns,
        |w, (GivenColumn { property, parser, .. }, default)| {
            if let Some(default) = default {
                w.syntax("CASE WHEN element.value -> ")
                    .plain(&Pg::TEXT, Some(property.name.clone()))
                    .syntax(" IS NULL THEN (");
                w.defined(default)
                    .syntax(")::")
                    .qualified(&property.value_type.name)
                    .syntax(" ELSE ");
            }
            match parser {
                Some(parser) => {
                    w.qualified(parser).syntax("(").column(record, &property.name).syntax(")")
                }
                None => w.column(record, &property.name),
            };
            w.syntax(if default.is_some() { " END AS " } else { " AS " })
                .identifier(&property.column);
        },
    );
    let (is_list, has_values) = (plan.json.starts_with('['), with_values(plan).next().is_some());
    let json = |w: &mut Writer| _ = w.shared(&Pg::JSON, &plan.json);
    let goes_by_element = is_list && (!has_values || defaults.iter().any(Option::is_some));
    if goes_by_element {
        json(w.syntax(" FROM pg_catalog.json_array_elements("));
        w.syntax(") element (value)");
    }
    if has_values {
        if goes_by_element {
            w.syntax(", pg_catalog.json_to_record(element.value");
        } else {
            json(w.syntax(if is_list {
                " FROM pg_catalog.json_to_recordset("
            } else {
                " FROM pg_catalog.json_to_record("
            }));
        }
        w.syntax(") ").alias(record).syntax(" (").separated(
            ", ",
            with_values(plan),
            |w, GivenColumn { property, parser, .. }| {
                w.identifier(&property.name).syntax(" ");
                if parser.is_some() {
                    w.syntax("pg_catalog.json")
                } else {
                    w.qualified(&property.value_type.name)
                };
            },
        );
        w.syntax(")");
    }
    if matches!(plan.kind, MutationKind::Update) {
        w.syntax(" LIMIT 1");
    }
}

fn insert(
    w: &mut Writer,
    root: Alias,
    given: Alias,
    plan: &MutationPlan,
    conflict: Option<&ConflictTarget>,
) {
    let set = &plan.target.set;
    w.syntax("INSERT INTO ").relation(set).syntax(" AS ").alias(root);
    if with_values(plan).next().is_some() {
        w.syntax(" (")
            .separated(", ", with_values(plan), |w, it| _ = w.identifier(&it.property.column))
            .syntax(")");
    }
    w.syntax(" SELECT ")
        .separated(", ", with_values(plan), |w, it| _ = w.column(given, &it.property.column));
    from_given(w, given, plan);
    let Some(ConflictTarget { columns: key, updates }) = conflict else { return };
    w.syntax(" ON CONFLICT (").separated(", ", key, |w, part| _ = w.identifier(&part.column));
    if !updates || plan.columns.is_empty() {
        w.syntax(") DO NOTHING");
        return;
    }
    w.syntax(") DO UPDATE SET ").separated(", ", &plan.columns, |w, it| {
        w.identifier(&it.property.column).syntax(" = EXCLUDED.").identifier(&it.property.column);
    });
    passes_filter(w, || " WHERE ", set, root);
}

/// The rows that an insert is to store.
fn from_given(w: &mut Writer, given: Alias, plan: &MutationPlan) {
    w.syntax(" FROM given ").alias(given).syntax(" WHERE TRUE");
    for each in plan.target.filters.iter().flat_map(|it| &it.conditions) {
        condition(w.syntax(" AND "), Frame::alone(given), each);
    }
}

fn update(w: &mut Writer, root: Alias, given: Alias, plan: &MutationPlan) {
    stored_table(w.syntax("UPDATE "), &plan.target.set, root, false);
    w.syntax(" SET ").separated(
        ", ",
        &plan.columns,
        |w, GivenColumn { property, presence, .. }| {
            w.identifier(&property.column).syntax(" = ");
            if *presence == Presence::None {
                w.syntax("DEFAULT")
            } else {
                w.column(given, &property.column)
            };
        },
    );
    where_clause(w.syntax(" FROM given ").alias(given), root, &plan.target);
}

fn returned(w: &mut Writer, root: Alias, plan: &MutationPlan) {
    for each in &plan.returning {
        property(w, root, each);
        w.syntax(" AS ").identifier(&each.column).syntax(", ");
    }
    w.syntax("(TRUE");
    if !matches!(plan.kind, MutationKind::Delete) {
        passes_filter(w, || " AND ", &plan.target.set, root);
    }
    w.syntax(") AS ").identifier(IS_IN_SET);
}
