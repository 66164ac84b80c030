//! A set as its definition makes it: the relation, plus computed properties, minus the rows that
//! the row filter hides.
//!
//! A read uses a subquery for the set. The planner merges that subquery with the rest, so
//! expression indexes and partial indexes apply. A write must name the relation itself, so it puts
//! each formula in a subquery over the one row.

use tokio_postgres::types::Type as Pg;

use super::value::cast;
use super::writer::{Alias, Writer};
use crate::catalog::{EntitySet, Formula, Permission, Property};
use crate::value::{Kind, Transfer};

/// A to-one reads the table with ONLY, because its constraint does not cover inheriting tables.
pub fn table(w: &mut Writer, set: &EntitySet, alias: Alias, is_to_one: bool) {
    if !set.has_formulas() {
        w.reads_set(set);
        return stored_table(w, set, alias, is_to_one);
    }
    overlaid(w, set, alias, |w| {
        relation(w, set, is_to_one).syntax(" ").identifier(&set.relation.name);
    });
}

/// Writes the relation with no row filter. The statement must restrict it by [`passes_filter`], or
/// to rows that are already known.
pub fn stored_table(w: &mut Writer, set: &EntitySet, alias: Alias, is_to_one: bool) {
    relation(w, set, is_to_one).syntax(" ").alias(alias);
}

/// `source` must go by the name of the set's relation, which formulas may use.
pub fn overlaid(w: &mut Writer, set: &EntitySet, alias: Alias, source: impl FnOnce(&mut Writer)) {
    let properties: Vec<_> = set.all_properties().filter(|property| property.is_readable).collect();
    let count = properties.len();
    w.reads_set(set).syntax("(SELECT ").separated(", ", properties, |w, property| {
        if let Some(formula) = &property.formula {
            typed_formula(w, formula, property);
            w.syntax(" AS ");
        }
        w.identifier(&property.column);
    });
    if set.shows_row_versions {
        w.comma_after(count).syntax(if set.has_subtables {
            "xmin, ctid, tableoid"
        } else {
            "xmin, ctid"
        });
    }
    source(w.syntax(" FROM "));
    let mut keyword = " WHERE ";
    if let Some(formula) = set.filter.as_ref().and_then(|filter| filter.formula.as_ref()) {
        w.reads_formula(formula).syntax(" WHERE (").defined(&formula.sql).syntax(")");
        keyword = " AND ";
    }
    if set.has_unreadable_tables() {
        not_among_unreadable_tables(w.syntax(keyword).syntax("tableoid"), set);
    }
    if set.limits_rows() {
        w.fence();
    }
    w.syntax(") ").alias(alias);
}

pub fn property(w: &mut Writer, table: Alias, property: &Property) {
    if let Some(formula) = &property.formula
        && w.target == Some(table)
    {
        typed_formula(w.syntax("(SELECT "), formula, property);
        w.syntax(" FROM (SELECT ")
            .separated(", ", &formula.scope.columns, |w, column| _ = w.column(table, column));
        w.syntax(") ").identifier(&formula.scope.relation).syntax(")");
    } else {
        w.column(table, &property.column);
    }
}

/// Writes `keyword` and the condition, if the set has only some rows of its relation.
pub fn passes_filter(
    w: &mut Writer,
    keyword: impl FnOnce() -> &'static str,
    set: &EntitySet,
    table: Alias,
) {
    if !set.limits_rows() {
        return;
    }
    w.syntax(keyword());
    if let Some(filter) = &set.filter {
        property(w, table, filter);
    }
    if set.has_unreadable_tables() {
        w.syntax(if set.filter.is_some() { " AND " } else { "" }).alias(table).syntax(".tableoid");
        not_among_unreadable_tables(w, set);
    }
}

fn not_among_unreadable_tables(w: &mut Writer, set: &EntitySet) {
    let tables = set.tables_closed_to(Permission::Read).map(|oid| Some(oid.to_string()));
    w.syntax(" <> ALL (").array(&Pg::OID_ARRAY, tables).syntax(")");
}

fn relation<'w>(w: &'w mut Writer, set: &EntitySet, is_to_one: bool) -> &'w mut Writer {
    w.syntax(if is_to_one && set.has_subtables { "ONLY " } else { "" }).relation(set)
}

/// The server describes a domain as its base type, so the value must be made one.
fn typed_formula(w: &mut Writer, formula: &Formula, property: &Property) {
    let write =
        |w: &mut Writer| _ = w.reads_formula(formula).syntax("(").defined(&formula.sql).syntax(")");
    let value_type = &property.value_type;
    if value_type.transfer == Transfer::AsIs || matches!(value_type.kind, Kind::Enum(_)) {
        cast(w, &write, value_type);
    } else {
        write(w);
    }
}
