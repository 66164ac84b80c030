//! Finding, updating and deleting rows that exist.

use tokio_postgres::types::Type as Pg;

use super::assignment::computed;
use super::input_table::InputTable;
use super::target::where_clause;
use super::unique_index::Search;
use super::{IdKind, Output, RowId};
use crate::catalog::{EntitySet, SetKind, SoftDelete};
use crate::plan::write::{Batch, Patch, Target};
use crate::sql::overlay::{passes_filter, stored_table};
use crate::sql::value::WriteValue;
use crate::sql::writer::{Alias, Writer};
use crate::sql::{Setting, Statement};
use crate::value::Kind;

/// Selects the rows that have these keys. The last column is the row's number in the batch.
pub fn find<'s>(
    set: &EntitySet,
    search: impl Into<Search<'s>>,
    rows: &[usize],
    output: Output<'_>,
    locks: bool,
) -> Statement {
    let search = search.into();
    let (mut w, root) = Writer::with_target();
    let given = InputTable::new(&mut w, search.columns, rows);
    output.write(w.syntax("SELECT "), root, set);
    given.table(w.syntax(", ").alias(given.alias).syntax(".input_row FROM "));
    stored_table(w.syntax(" JOIN "), set, root, search.is_of_one_table());
    search.condition(w.syntax(" ON "), root, &given);
    passes_filter(&mut w, || " WHERE ", set, root);
    // Two requests that lock in one order cannot deadlock. The inputs of an index may have no order.
    let lock_order = match search.indexes {
        None => Vec::from_iter(search.columns.iter().map(|(property, _)| property)),
        Some(_) => set.key.iter().collect(),
    };
    w.syntax(" ORDER BY ");
    if locks && !lock_order.is_empty() {
        w.separated(", ", lock_order, |w, property| _ = w.column(root, &property.column));
    } else {
        w.alias(given.alias).syntax(".input_row");
    }
    if locks && (set.kind == SetKind::Table || set.base.is_some()) {
        lock(&mut w, root);
    }
    for_rows(w, rows)
}

/// Selects the rows that have these ids, in the order of `ids`. The last column is the id's index.
pub fn read_again(set: &EntitySet, kind: IdKind, ids: &[RowId], output: Output<'_>) -> Statement {
    let (mut w, root) = Writer::with_target();
    let given = w.reserve_aliases(1);
    output.write(w.syntax("SELECT "), root, set);
    w.syntax(", ").alias(given).syntax(".number FROM ");
    if kind == IdKind::Location {
        // An update moves a row, and `currtid2` follows the move. The function needs rights on the
        // row's own table.
        w.syntax(
            "(SELECT number, part0, CASE WHEN pg_catalog.has_table_privilege(oid, 'select') \
             AND pg_catalog.has_schema_privilege(relnamespace, 'usage') \
             THEN pg_catalog.currtid2(oid::pg_catalog.regclass::pg_catalog.text, part1::pg_catalog.tid) \
             ELSE part1::pg_catalog.tid END AS part1 FROM ",
        );
        kind.table(&mut w, given, set, ids);
        w.syntax(" JOIN pg_catalog.pg_class ON oid = part0::pg_catalog.oid) ").alias(given);
    } else {
        kind.table(&mut w, given, set, ids);
    }
    stored_table(w.syntax(" JOIN "), set, root, false);
    kind.matches(w.syntax(" ON "), root, given, set);
    passes_filter(&mut w, || " WHERE ", set, root);
    w.syntax(" ORDER BY ").alias(given).syntax(".number");
    w.finish_within(set)
}

/// Selects a row's version. With `locks`, the version cannot change until the transaction ends, and
/// the statement fails on a view that cannot be locked.
pub fn version(target: &Target, locks: bool) -> Statement {
    select_where(target, Output { with_version: true, ..Output::default() }, locks)
}

pub fn select_where(target: &Target, output: Output<'_>, locks: bool) -> Statement {
    let (mut w, root) = Writer::with_target();
    output.write(w.syntax("SELECT "), root, &target.set);
    write_from_where(&mut w, root, target);
    if locks {
        lock(&mut w, root);
    }
    w.finish()
}

/// Gives each row its own values. With an `output`, the statement returns that and then the row's number.
pub fn update(
    batch: &Batch,
    search: Search<'_>,
    rows: &[usize],
    output: Option<Output<'_>>,
) -> Statement {
    let (mut w, root) = Writer::with_target();
    let columns = [search.columns, &batch.given(rows)].concat();
    let given = InputTable::new(&mut w, &columns, rows);
    stored_table(
        w.changes(&batch.set).syntax("UPDATE "),
        &batch.set,
        root,
        search.is_of_one_table(),
    );
    set_from(&mut w, root, batch, &given, search.columns.len()..columns.len());
    search.condition(w.syntax(" WHERE "), root, &given);
    passes_filter(&mut w, || " AND ", &batch.set, root);
    if let Some(output) = output {
        output.write(w.syntax(" RETURNING "), root, &batch.set);
        w.syntax(", ").alias(given.alias).syntax(".input_row");
    }
    for_rows(w, rows)
}

pub fn update_where(target: &Target, values: &Batch, output: Output<'_>) -> Statement {
    let (mut w, root) = Writer::with_target();
    let columns = values.given(&[0]);
    let given = InputTable::new(&mut w, &columns, &[0]);
    stored_table(w.changes(&values.set).syntax("UPDATE "), &values.set, root, false);
    set_from(&mut w, root, values, &given, 0..columns.len());
    where_clause(&mut w, root, target);
    output.returning(&mut w, root, &target.set);
    w.finish()
}

pub fn delete_where(target: &Target, output: Output<'_>) -> Statement {
    let (mut w, root) = Writer::with_target();
    delete_from(&mut w, &target.set, root);
    where_clause(&mut w, root, target);
    output.returning(&mut w, root, &target.set);
    w.finish()
}

pub fn delete_from(w: &mut Writer, set: &EntitySet, root: Alias) {
    w.changes(set);
    let Some(SoftDelete { mark, .. }) = &set.soft_delete else {
        return stored_table(w.syntax("DELETE FROM "), set, root, false);
    };
    stored_table(w.syntax("UPDATE "), set, root, false);
    w.syntax(" SET ").identifier(&mark.column).syntax(match mark.value_type.kind {
        Kind::Boolean => " = TRUE",
        Kind::TimestampTz => " = pg_catalog.now()",
        _ => " = pg_catalog.now() AT TIME ZONE 'UTC'",
    });
}

fn for_rows(mut w: Writer, rows: &[usize]) -> Statement {
    if rows.len() > 1 {
        w.require(Setting::CustomPlans).require(Setting::NoJit);
    }
    w.finish()
}

fn lock(w: &mut Writer, root: Alias) {
    w.syntax(" FOR NO KEY UPDATE OF ").alias(root);
}

fn set_from(
    w: &mut Writer,
    root: Alias,
    batch: &Batch,
    given: &InputTable<'_>,
    assigned: std::ops::Range<usize>,
) {
    let mut keyword = " SET ";
    let mut next = || -> &'static str { std::mem::replace(&mut keyword, ", ") };
    for index in assigned {
        given.assignment(w.syntax(next()), root, index);
    }
    for (property, patch) in &batch.patches {
        w.syntax(next()).identifier(&property.column).syntax(" = ");
        patched(w, &|w| _ = w.column(root, &property.column).cast(&Pg::JSONB), patch);
        w.syntax("::").qualified(&property.value_type.name);
    }
    for property in &batch.reset {
        w.syntax(next()).identifier(&property.column).syntax(" = DEFAULT");
    }
    for assignment in &batch.assignments {
        computed(
            w.syntax(next()).identifier(&assignment.property.column).syntax(" = "),
            root,
            assignment,
        );
    }
    given.table(w.syntax(" FROM "));
}

/// The database does the merge, so that two concurrent patches both take effect.
pub(super) fn patched(w: &mut Writer, stored: WriteValue<'_>, patch: &Patch) {
    stored(w.syntax("((CASE pg_catalog.jsonb_typeof("));
    stored(w.syntax(") WHEN 'object' THEN "));
    w.syntax(" ELSE '{}' END - ").plain(&Pg::TEXT_ARRAY, Some(patch.removed.clone()));
    w.syntax(") || ").plain(&Pg::TEXT, Some(patch.replaced.clone())).cast(&Pg::JSONB);
    for (name, inner) in &patch.merged {
        // The member gets an alias, or its path would be repeated at each level. OFFSET keeps the
        // planner from inlining the alias.
        let member = w.reserve_aliases(1);
        w.syntax(" || (SELECT pg_catalog.jsonb_build_object(").alias(member).syntax(".name, ");
        patched(w, &|w| _ = w.alias(member).syntax(".stored"), inner);
        stored(w.syntax(") FROM (SELECT name, "));
        w.syntax(" -> name AS stored FROM (SELECT ")
            .plain(&Pg::TEXT, Some(name.clone()))
            .syntax(" AS name) named OFFSET 0) ");
        w.alias(member).syntax(")");
    }
    w.syntax(")");
}

pub fn write_from_where(w: &mut Writer, root: Alias, target: &Target) {
    stored_table(w.syntax(" FROM "), &target.set, root, false);
    where_clause(w, root, target);
}
