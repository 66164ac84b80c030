//! The values of a request as a table in a statement.

use tokio_postgres::types::Type as Pg;

use crate::plan::write::Values;
use crate::sql::Statement;
use crate::sql::source::joining_column;
use crate::sql::store;
use crate::sql::term::operator;
use crate::sql::value::typed;
use crate::sql::writer::{Alias, Writer};
use crate::value::Comparison;

/// The table has the number of each row, and a text column for each of `columns`. If some rows lack
/// a value, a second column says which rows have it.
pub struct InputTable<'a> {
    pub alias: Alias,
    columns: &'a [Values],
    rows: &'a [usize],
}

impl<'a> InputTable<'a> {
    pub fn new(w: &mut Writer, columns: &'a [Values], rows: &'a [usize]) -> Self {
        Self { alias: w.reserve_aliases(1), columns, rows }
    }

    pub fn table(&self, w: &mut Writer) {
        self.series(w.syntax("(SELECT "), [Pg::INT8, Pg::INT8_ARRAY], |row| Some(row.to_string()));
        w.syntax(" AS number");
        for (index, (_, column)) in self.columns.iter().enumerate() {
            match *self.rows {
                [row] => _ = w.syntax(", ").text_of_row(column, row),
                _ => self.series(w.syntax(", "), [Pg::TEXT, Pg::TEXT_ARRAY], |row| {
                    column.get(row).text()
                }),
            }
            w.syntax(" AS ").identifier(&format!("value{index}"));
            if self.is_partial(index) {
                let has = |row: usize| Some(if column.has(row) { "t" } else { "f" });
                self.series(w.syntax(", "), [Pg::BOOL, Pg::BOOL_ARRAY], has);
                w.syntax(" AS ").identifier(&format!("has{index}"));
            }
        }
        w.syntax(") ").alias(self.alias);
    }

    /// One row goes as plain parameters, which the planner sees through.
    fn series<T: AsRef<str>>(
        &self,
        w: &mut Writer,
        [one, many]: [Pg; 2],
        of: impl Fn(usize) -> Option<T>,
    ) {
        match *self.rows {
            [row] => w.plain(&one, of(row).map(|text| text.as_ref().to_owned())),
            _ => w
                .syntax("pg_catalog.unnest(")
                .array(&many, self.rows.iter().map(|&row| of(row)))
                .syntax(")"),
        };
    }

    fn is_partial(&self, index: usize) -> bool {
        !self.rows.iter().all(|&row| self.columns[index].1.has(row))
    }

    pub fn value(&self, w: &mut Writer, index: usize) {
        let (property, column) = &self.columns[index];
        let text = |w: &mut Writer| _ = w.column(self.alias, &format!("value{index}"));
        if column.holds_uploads {
            store::read_whole(w, &text)
        } else {
            typed(w, &text, &property.value_type)
        }
    }

    /// A row that lacks the value has that of the stored row.
    pub fn value_or_stored(&self, w: &mut Writer, root: Alias, index: usize) {
        let column = &self.columns[index].0.column;
        if !self.is_partial(index) {
            return self.value(w, index);
        }
        self.value(
            w.syntax("CASE WHEN ").column(self.alias, &format!("has{index}")).syntax(" THEN "),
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
            Comparison::As(other) => {
                _ = w.column(self.alias, &format!("value{index}")).cast(&other)
            }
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

/// For each row whose value equals that of an earlier row but is spelt otherwise, selects the first
/// spelling and the row's number.
pub fn first_spellings(values: &Values, rows: &[usize]) -> Statement {
    let mut w = Writer::default();
    let given = InputTable::new(&mut w, std::slice::from_ref(values), rows);
    w.syntax(
        "SELECT first, number FROM (SELECT *, pg_catalog.first_value(value0) OVER (PARTITION BY ",
    );
    given.comparable(&mut w, 0);
    if let Some(collation) = &values.0.collation {
        w.syntax(" COLLATE ").qualified(&collation.name);
    }
    given.table(w.syntax(" ORDER BY number) AS first FROM "));
    w.syntax(") spelt WHERE first <> value0");
    w.finish()
}
