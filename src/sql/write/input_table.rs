//! The values of a request as a table in a statement.

use tokio_postgres::types::Type as Pg;

use crate::plan::write::Values;
use crate::sql::Statement;
use crate::sql::source::joining_column;
use crate::sql::store;
use crate::sql::term::operator;
use crate::sql::value::typed;
use crate::sql::value::{parameter_array_type, parameter_type};
use crate::sql::writer::{Alias, Writer};
use crate::value::Comparison;

/// The table has the number of each row, and a text column for each of `columns`. If some rows lack
/// a value, a second column says which rows have it.
pub struct InputTable<'a> {
    pub alias: Alias,
    columns: &'a [Values],
    rows: &'a [usize],
    /// For each column, whether some rows lack a value.
    is_partial: Vec<bool>,
}

impl<'a> InputTable<'a> {
    pub fn new(w: &mut Writer, columns: &'a [Values], rows: &'a [usize]) -> Self {
        let is_partial =
            columns.iter().map(|(_, column)| !rows.iter().all(|&row| column.has(row))).collect();
        Self { alias: w.reserve_aliases(1), columns, rows, is_partial }
    }

    /// One row goes as plain parameters, which the planner sees through.
    pub fn table(&self, w: &mut Writer) {
        w.syntax("(");
        if self.rows.len() != 1 && fit_arrays(self.columns) {
            self.arrays(w);
        } else {
            w.syntax("VALUES ").separated(", ", self.rows, |w, &row| self.row(w, row));
        }
        w.syntax(") ").alias(self.alias).syntax(" (input_row");
        for index in 0..self.columns.len() {
            w.syntax(", ").identifier(&value_name(index));
            if self.is_partial[index] {
                w.syntax(", ").identifier(&flag_name(index));
            }
        }
        w.syntax(")");
    }

    fn arrays(&self, w: &mut Writer) {
        let rows = || self.rows.iter().copied();
        w.syntax("SELECT pg_catalog.unnest(")
            .array(&Pg::INT8_ARRAY, rows().map(|row| Some(row.to_string())));
        for ((property, column), &is_partial) in self.columns.iter().zip(&self.is_partial) {
            let array_type = parameter_array_type(&property.value_type).unwrap_or_default();
            w.syntax("), pg_catalog.unnest(")
                .array_as(array_type, rows().map(|row| column.get(row).text()));
            if is_partial {
                let flags = rows().map(|row| Some(if column.has(row) { "t" } else { "f" }));
                w.syntax("), pg_catalog.unnest(").array(&Pg::BOOL_ARRAY, flags);
            }
        }
        w.syntax(")");
    }

    fn row(&self, w: &mut Writer, row: usize) {
        w.syntax("(").integer(row as i64);
        for ((property, column), &is_partial) in self.columns.iter().zip(&self.is_partial) {
            w.syntax(", ").value_of_row(parameter_type(&property.value_type), column, row);
            if is_partial {
                w.syntax(", ").plain(&Pg::BOOL, Some(column.has(row).to_string()));
            }
        }
        w.syntax(")");
    }

    pub fn has_all_values(&self, index: usize) -> bool {
        self.rows.iter().all(|&row| self.columns[index].1.get(row).text().is_some())
    }

    pub fn value(&self, w: &mut Writer, index: usize) {
        let (property, column) = &self.columns[index];
        let text = |w: &mut Writer| _ = w.column(self.alias, &value_name(index));
        if column.holds_uploads {
            store::read_whole(w, &text)
        } else {
            typed(w, &text, &property.value_type)
        }
    }

    /// A row that lacks the value has that of the stored row.
    pub fn value_or_stored(&self, w: &mut Writer, root: Alias, index: usize) {
        let column = &self.columns[index].0.column;
        if !self.is_partial[index] {
            return self.value(w, index);
        }
        self.value(
            w.syntax("CASE WHEN ").column(self.alias, &flag_name(index)).syntax(" THEN "),
            index,
        );
        w.syntax(" ELSE ").column(root, column).syntax(" END");
    }

    pub fn assignment(&self, w: &mut Writer, root: Alias, index: usize) {
        self.value_or_stored(
            w.identifier(&self.columns[index].0.column).syntax(" = "),
            root,
            index,
        );
    }

    /// The type's own input could cut or round a key into another row's key, so a type that has a
    /// stand-in is compared as that.
    fn comparable(&self, w: &mut Writer, index: usize) {
        match self.columns[index].0.value_type.comparison() {
            Comparison::As(other) => _ = w.column(self.alias, &value_name(index)).cast(&other),
            _ => self.value(w, index),
        }
    }

    /// Writes the condition that `root` has the values of the first `count` columns.
    pub fn matches(&self, w: &mut Writer, root: Alias, count: usize) {
        w.separated(
            " AND ",
            self.columns[..count].iter().enumerate(),
            |w, (index, (property, _))| {
                joining_column(w, root, property, &property.value_type);
                if let Comparison::As(other) = property.value_type.comparison() {
                    w.cast(&other).syntax(" = ");
                } else {
                    operator(w, "=", &property.value_type);
                }
                self.comparable(w, index);
            },
        );
    }
}

/// PostgreSQL has no arrays of arrays, so an array of a type that cannot be named must be a parameter
/// by itself.
pub fn fit_arrays(columns: &[Values]) -> bool {
    columns.iter().all(|(property, _)| parameter_array_type(&property.value_type).is_some())
}

/// The expressions of an index name their columns with no table, so these names must be unusual.
fn value_name(index: usize) -> String {
    format!("input_value{index}")
}

fn flag_name(index: usize) -> String {
    format!("has_input_value{index}")
}

/// For each row whose value equals that of an earlier row but is spelt otherwise, selects the first
/// spelling and the row's number.
pub fn first_spellings(values: &Values, rows: &[usize]) -> Statement {
    let mut w = Writer::default();
    let given = InputTable::new(&mut w, std::slice::from_ref(values), rows);
    w.syntax(
        "SELECT first, input_row FROM (SELECT *, pg_catalog.first_value(input_value0::pg_catalog.text) OVER (PARTITION BY ",
    );
    given.comparable(&mut w, 0);
    if let Some(collation) = &values.0.collation {
        w.syntax(" COLLATE ").qualified(&collation.name);
    }
    given.table(w.syntax(" ORDER BY input_row) AS first FROM "));
    w.syntax(") spelt WHERE first <> input_value0::pg_catalog.text");
    w.finish()
}
