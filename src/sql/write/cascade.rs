//! Finds and locks the rows of a cascade, and deletes them by their ids.

use tokio_postgres::types::Type as Pg;

use super::change::delete_from;
use super::target::where_clause;
use super::{IdKind, Output, RowId};
use crate::catalog::{Association, ColumnPair, EntitySet};
use crate::plan::write::Target;
use crate::sql::Statement;
use crate::sql::overlay::{passes_filter, stored_table};
use crate::sql::source::columns_match;
use crate::sql::writer::{Alias, Writer};
use crate::text::quote_identifier;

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
        where_id_in(w, owner, parent, rows);
        columns_match(w.syntax(" AND "), owner, root, &association.columns);
        passes_filter(w.syntax(")"), || " AND ", child, root);
    })
}

pub fn select_rows(set: &EntitySet, rows: &[RowId], output: Output<'_>) -> Statement {
    let (mut w, root) = Writer::with_target();
    output.write(w.syntax("SELECT "), root, set);
    stored_table(w.syntax(" FROM "), set, root, false);
    where_id_in(&mut w, root, set, rows);
    w.finish()
}

pub fn delete_rows(set: &EntitySet, rows: &[RowId], output: Output<'_>) -> Statement {
    let (mut w, root) = Writer::with_target();
    delete_from(&mut w, set, root);
    where_id_in(&mut w, root, set, rows);
    output.returning(&mut w, root, set);
    w.finish()
}

/// Deletes the groups in their order, and selects an array with the number of rows of each. Foreign keys are checked when a
/// statement ends, so one statement can delete a cycle.
pub fn delete_groups(groups: &[(&EntitySet, &[RowId])]) -> Statement {
    let mut w = Writer::default();
    let names = w.reserve_aliases(groups.len());
    w.syntax("WITH ").separated(", ", groups.iter().enumerate(), |w, (index, (set, rows))| {
        let root = w.reserve_aliases(1);
        w.target = Some(root);
        delete_from(w.alias(names.plus(index)).syntax(" AS ("), set, root);
        where_id_in(w, root, set, rows);
        w.syntax(" RETURNING TRUE)");
    });
    w.syntax(" SELECT ARRAY[").separated(", ", 0..groups.len(), |w, index| {
        w.syntax("(SELECT pg_catalog.count(*) FROM ").alias(names.plus(index)).syntax(")");
    });
    w.syntax("]");
    w.finish()
}

pub fn any_left(set: &EntitySet, rows: &[RowId]) -> Statement {
    let (mut w, root) = Writer::with_target();
    stored_table(w.syntax("SELECT EXISTS (SELECT FROM "), set, root, false);
    where_id_in(&mut w, root, set, rows);
    if set.soft_delete.is_some() {
        passes_filter(&mut w, || " AND ", set, root);
    }
    w.syntax(")");
    w.finish()
}

/// Selects whether any row of `child` refers to these rows. `columns` lead from `parent` to `child`. A row
/// that is only marked as deleted counts, unless `parent` only marks its rows too.
pub fn any_refers(
    parent: &EntitySet,
    rows: &[RowId],
    columns: &[ColumnPair],
    child: &EntitySet,
) -> Statement {
    let (mut w, root) = Writer::with_target();
    let referred = w.reserve_aliases(1);
    stored_table(w.syntax("SELECT EXISTS (SELECT FROM "), child, root, false);
    stored_table(w.syntax(", "), parent, referred, true);
    where_id_in(&mut w, referred, parent, rows);
    columns_match(w.syntax(" AND "), referred, root, columns);
    if parent.soft_delete.is_some() && child.soft_delete.is_some() {
        passes_filter(&mut w, || " AND ", child, root);
    }
    w.syntax(")");
    w.finish()
}

/// Selects one row, which `referrer_counts.sql` describes.
pub fn referrer_counts(target: &EntitySet, spared: &[&EntitySet]) -> Statement {
    let mut w = Writer::default();
    let quoted = |set: &EntitySet| {
        let [schema, name] =
            [&set.relation.schema, &set.relation.name].map(|it| quote_identifier(it));
        Some(format!("{schema}.{name}"))
    };
    w.syntax("WITH given (target, spared) AS (SELECT ").plain(&Pg::REGCLASS, quoted(target));
    w.syntax(", ").array(&Pg::REGCLASS_ARRAY, spared.iter().map(|set| quoted(set)));
    w.syntax(")\n").syntax(include_str!("referrer_counts.sql"));
    w.finish()
}

fn locking(set: &EntitySet, restrict: impl FnOnce(&mut Writer, Alias)) -> Statement {
    let (mut w, root) = Writer::with_target();
    IdKind::unique_in(set).select(w.syntax("SELECT "), root, set);
    stored_table(w.syntax(" FROM "), set, root, false);
    restrict(&mut w, root);
    w.syntax(" FOR UPDATE OF ").alias(root);
    w.finish()
}

fn where_id_in(w: &mut Writer, root: Alias, set: &EntitySet, rows: &[RowId]) {
    let ids = w.reserve_aliases(1);
    let kind = IdKind::unique_in(set);
    kind.table(w.syntax(" WHERE EXISTS (SELECT FROM "), ids, set, rows);
    kind.matches(w.syntax(" WHERE "), root, ids, set);
    w.syntax(")");
}
