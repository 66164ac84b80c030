//! The INSERT statement.

use super::Output;
use super::input_table::{InputTable, fit_arrays};
use crate::plan::write::{Batch, Slot, Values};
use crate::sql::Statement;
use crate::sql::value::{parameter_type, typed};
use crate::sql::writer::Writer;

/// Whether all the rows give the same properties, and each column can travel as one array. If not, each
/// value is a parameter.
pub fn is_uniform(columns: &[Values], rows: &[usize]) -> bool {
    fit_arrays(columns) && columns.iter().all(|(_, column)| rows.iter().all(|&row| column.has(row)))
}

/// Rows are inserted, take their defaults and are returned in the order given.
pub fn insert(batch: &Batch, rows: &[usize], output: Output<'_>) -> Statement {
    let (mut w, root) = Writer::with_target();
    let columns = batch.given(rows);
    w.changes(&batch.set).syntax("INSERT INTO ").relation(&batch.set).syntax(" AS ").alias(root);
    if !columns.is_empty() {
        w.syntax(" (")
            .separated(", ", &columns, |w, (property, _)| _ = w.identifier(&property.column))
            .syntax(")");
    }
    if columns.iter().any(|(property, _)| property.is_identity) {
        w.syntax(" OVERRIDING SYSTEM VALUE");
    }
    if is_uniform(&columns, rows) {
        let given = InputTable::new(&mut w, &columns, rows);
        w.syntax(" SELECT ").separated(", ", 0..columns.len(), |w, index| given.value(w, index));
        given.table(w.syntax(" FROM "));
    } else {
        values(&mut w, &columns, rows);
    }
    output.returning(&mut w, root, &batch.set);
    w.finish_within(&batch.set)
}

/// Only VALUES can ask for a default in one row and not in the next.
fn values(w: &mut Writer, columns: &[Values], rows: &[usize]) {
    w.syntax(" VALUES ").separated(", ", rows, |w, &row| {
        w.syntax("(").separated(", ", columns, |w, (property, column)| match column.get(row) {
            Slot::Absent => _ = w.syntax("DEFAULT"),
            Slot::Null => _ = w.syntax("NULL"),
            Slot::Text(_) => {
                let type_oid = parameter_type(&property.value_type);
                typed(w, &|w| _ = w.value_of_row(type_oid, column, row), &property.value_type)
            }
        });
        w.syntax(")");
    });
}
