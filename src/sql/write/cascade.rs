//! Rows by where they are stored, which needs no key and holds while they are locked.

use tokio_postgres::types::Type as Pg;

use super::Output;
use super::target::where_clause;
use crate::catalog::{Association, EntitySet};
use crate::plan::write::Target;
use crate::sql::source::{columns_match, table};
use crate::sql::writer::{Alias, Writer};
use crate::sql::{Setting, Statement};

/// The table or partition, and the place in it.
pub type RowId = (i64, String);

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
        table(w.syntax(" WHERE EXISTS (SELECT FROM "), parent, owner, true);
        among(w, owner, rows);
        columns_match(w.syntax(" AND "), owner, root, &association.columns);
        w.syntax(")");
    })
}

/// Foreign keys are checked when a statement ends, so one statement can delete a cycle.
pub fn delete_rows(
    set: &EntitySet,
    rows: &[RowId],
    dependants: &[(&EntitySet, &[RowId])],
    output: Output<'_>,
) -> Statement {
    let mut w = Writer::default();
    let delete = |w: &mut Writer, set: &EntitySet, rows: &[RowId]| -> Alias {
        let root = w.reserve_aliases(1);
        table(w.syntax("DELETE FROM "), set, root, false);
        among(w, root, rows);
        root
    };
    for (index, (set, rows)) in dependants.iter().enumerate() {
        let name = w.reserve_aliases(1);
        delete(
            w.syntax(if index == 0 { "WITH " } else { ", " }).alias(name).syntax(" AS ("),
            set,
            rows,
        );
        w.syntax(") ");
    }
    let root = delete(&mut w, set, rows);
    output.returning(&mut w, root, set);
    w.finish()
}

fn locking(set: &EntitySet, restrict: impl FnOnce(&mut Writer, Alias)) -> Statement {
    let mut w = Writer::default();
    let root = w.reserve_aliases(1);
    w.syntax("SELECT ").alias(root).syntax(".tableoid").cast(&Pg::INT8);
    table(
        w.syntax(", ").alias(root).syntax(".ctid").cast(&Pg::TEXT).syntax(" FROM "),
        set,
        root,
        false,
    );
    restrict(&mut w, root);
    w.syntax(" FOR UPDATE OF ").alias(root);
    w.finish()
}

/// The first condition finds the rows, and the second tells partitions apart.
fn among(w: &mut Writer, root: Alias, rows: &[RowId]) {
    let places = || rows.iter().map(|(_, place)| Some(place));
    w.require(Setting::CustomPlans).require(Setting::NoJit);
    w.syntax(" WHERE ").alias(root).syntax(".ctid = ANY (").array(&Pg::TID_ARRAY, places());
    w.syntax(") AND pg_catalog.concat(")
        .alias(root)
        .syntax(".tableoid, ")
        .alias(root)
        .syntax(".ctid) = ANY (");
    w.array(&Pg::TEXT_ARRAY, rows.iter().map(|(table, place)| Some(format!("{table}{place}"))))
        .syntax(")");
}
