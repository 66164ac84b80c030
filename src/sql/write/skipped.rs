//! Statements that find out what became of the rows that a trigger has skipped.

use tokio_postgres::types::Type as Pg;

use super::change::patched;
use super::input_table::InputTable;
use super::unique_index::Search;
use crate::catalog::EntitySet;
use crate::plan::write::{Batch, Values};
use crate::sql::overlay::stored_table;
use crate::sql::value::{WriteValue, cast};
use crate::sql::writer::Writer;
use crate::sql::{Setting, Statement};
use crate::value::{Kind, Operators, Type};

/// Selects one text value, to be passed to [`rows_diverted`].
pub fn row_counts() -> Statement {
    let mut w = Writer::default();
    w.syntax(include_str!("row_counts.sql"));
    w.finish()
}

/// Selects one row, which `rows_diverted.sql` describes.
pub fn rows_diverted(set: &EntitySet, counts_before: String) -> Statement {
    let mut w = Writer::default();
    let table = set.base.as_ref().unwrap_or(&set.relation);
    w.require(Setting::NoJit).syntax("WITH given (counts, target) AS (SELECT ");
    w.plain(&Pg::JSONB, Some(counts_before)).syntax(", c.oid FROM pg_catalog.pg_class c ");
    w.syntax(
        "JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace WHERE (nspname, relname) = (",
    );
    w.separated(", ", [&table.schema, &table.name], |w, name| {
        _ = w.plain(&Pg::NAME, Some(name.clone()))
    });
    w.syntax("))\n").syntax(include_str!("rows_diverted.sql"));
    w.finish()
}

/// The numbers of the rows that are stored with the values of `compared`, and to which the batch's
/// patches would add nothing.
pub fn unchanged(
    batch: &Batch,
    search: Search<'_>,
    compared: &[Values],
    rows: &[usize],
) -> Statement {
    let (mut w, root) = Writer::with_target();
    let columns = [search.columns, compared].concat();
    let given = InputTable::new(w.require(Setting::ExactFloats), &columns, rows);
    given.table(w.syntax("SELECT ").alias(given.alias).syntax(".input_row FROM "));
    stored_table(w.syntax(" JOIN "), &batch.set, root, search.is_of_one_table());
    search.condition(w.syntax(" ON "), root, &given);
    for (index, (property, _)) in columns.iter().enumerate().skip(search.columns.len()) {
        let value_type = &property.value_type;
        exact_form(w.syntax(" AND "), &|w| _ = w.column(root, &property.column), value_type);
        let value = |w: &mut Writer| {
            given.value_or_stored(w.syntax("("), root, index);
            w.syntax(")");
        };
        exact_form(w.syntax(" IS NOT DISTINCT FROM "), &value, value_type);
    }
    for (property, patch) in &batch.patches {
        let stored = |w: &mut Writer| _ = w.column(root, &property.column).cast(&Pg::JSONB);
        stored(w.syntax(" AND "));
        patched(w.syntax(" = "), &stored, patch);
    }
    w.finish()
}

/// A cast under which values are equal only if they are the same.
fn exact_form(w: &mut Writer, value: WriteValue<'_>, value_type: &Type) {
    if value_type.operators == Some(Operators::BuiltIn) && value_type.kind != Kind::Text {
        return cast(w, value, value_type);
    }
    value(w);
    w.cast(&Pg::TEXT).syntax(" COLLATE pg_catalog.\"C\"");
}
