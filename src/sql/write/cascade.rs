//! Finds and deletes rows by an id that the server gives as text, and takes back in the same
//! session. It is the key, or else where the row is stored, which holds while it is locked.

use tokio_postgres::types::Type as Pg;

use super::Output;
use super::change::delete_from;
use super::target::where_clause;
use crate::catalog::{Association, EntitySet};
use crate::plan::write::Target;
use crate::sql::overlay::{passes_filter, stored_table};
use crate::sql::source::{columns_match, joining_column};
use crate::sql::term::operator;
use crate::sql::writer::{Alias, Writer};
use crate::sql::{Setting, Statement};

pub type RowId = Vec<String>;

const PLACE: [(&str, Pg); 2] = [("tableoid", Pg::OID), ("ctid", Pg::TID)];

/// Locks the rows and gives their ids.
pub fn lock_rows(target: &Target) -> Statement {
    locking(&target.set, |w, root| where_clause(w, root, target))
}

pub fn lock_children(
    parent: &EntitySet,
    rows: &[RowId],
    association: &Association,
    child: &EntitySet,
) -> Statement {
    locking(child, |w, root| {
        let owner = w.reserve_aliases(1);
        stored_table(w.syntax(" WHERE EXISTS (SELECT FROM "), parent, owner, true);
        among(w, owner, parent, rows);
        columns_match(w.syntax(" AND "), owner, root, &association.columns);
        passes_filter(w.syntax(")"), || " AND ", child, root);
    })
}

/// Foreign keys are checked when a statement ends, so one statement can delete a cycle.
/// The output and the count are those of the last group.
pub fn delete_rows(groups: &[(&EntitySet, &[RowId])], output: Output<'_>) -> Statement {
    let mut w = Writer::default();
    for (index, (set, rows)) in groups.iter().enumerate() {
        let (name, is_last) = (w.reserve_aliases(2), index + 1 == groups.len());
        if !is_last {
            w.syntax(if index == 0 { "WITH " } else { ", " }).alias(name).syntax(" AS (");
        }
        let root = name.plus(1);
        w.target = Some(root);
        delete_from(&mut w, set, root);
        among(&mut w, root, set, rows);
        if is_last { output.returning(&mut w, root, set) } else { _ = w.syntax(") ") }
    }
    w.finish()
}

pub fn any_left(set: &EntitySet, rows: &[RowId]) -> Statement {
    let (mut w, root) = Writer::with_target();
    stored_table(w.syntax("SELECT EXISTS (SELECT FROM "), set, root, false);
    among(&mut w, root, set, rows);
    if set.soft_delete.is_some() {
        passes_filter(&mut w, || " AND ", set, root);
    }
    w.syntax(")");
    w.finish()
}

fn locking(set: &EntitySet, restrict: impl FnOnce(&mut Writer, Alias)) -> Statement {
    let (mut w, root) = Writer::with_target();
    let columns: Vec<&str> = match set.has_enforced_key() {
        true => set.key.iter().map(|part| part.column.as_str()).collect(),
        false => PLACE.map(|(name, _)| name).into(),
    };
    w.require(Setting::ExactFloats).syntax("SELECT ARRAY[");
    w.separated(", ", columns, |w, column| _ = w.column(root, column).cast(&Pg::TEXT));
    stored_table(w.syntax("] FROM "), set, root, false);
    restrict(&mut w, root);
    w.syntax(" FOR UPDATE OF ").alias(root);
    w.finish()
}

fn among(w: &mut Writer, root: Alias, set: &EntitySet, rows: &[RowId]) {
    let (ids, name) = (w.reserve_aliases(1), |part: usize| format!("part{part}"));
    let parts = if set.has_enforced_key() { set.key.len() } else { PLACE.len() };
    w.require(Setting::CustomPlans)
        .require(Setting::NoJit)
        .syntax(" WHERE EXISTS (SELECT FROM (SELECT ");
    w.separated(", ", 0..parts, |w, part| {
        w.syntax("pg_catalog.unnest(").array(&Pg::TEXT_ARRAY, rows.iter().map(|id| id.get(part)));
        w.syntax(") AS ").identifier(&name(part));
    });
    w.syntax(") ").alias(ids).syntax(" WHERE ").separated(" AND ", 0..parts, |w, part| {
        if let Some(property) = set.key.get(part).filter(|_| set.has_enforced_key()) {
            joining_column(w, root, property, &property.value_type);
            operator(w, "=", &property.value_type)
                .column(ids, &name(part))
                .syntax("::")
                .qualified(&property.value_type.name);
        } else {
            w.column(root, PLACE[part].0)
                .syntax(" = ")
                .column(ids, &name(part))
                .cast(&PLACE[part].1);
        }
    });
    w.syntax(")");
}
