//! Finds the stored row that a unique index would make a given row conflict with.

use tokio_postgres::types::Type as Pg;

use super::input_table::InputTable;
use crate::definition::Sql;
use crate::plan::write::Values;
use crate::sql::Statement;
use crate::sql::source::joining_column;
use crate::sql::value::cast;
use crate::sql::writer::{Alias, Writer};
use crate::value::QualifiedName;

/// Each part that may be null doubles the number of conditions.
const MAX_NULL_CASES: usize = 4;

/// Unique indexes of one table, as the database describes them within a request.
#[derive(Default)]
pub struct Indexes {
    pub all: Vec<Index>,
    /// The generated columns, each with its expression.
    pub generated: Vec<(String, Sql)>,
}

#[derive(Default)]
pub struct Index {
    pub parts: Vec<IndexPart>,
    pub predicate: Option<Sql>,
}

pub struct IndexPart {
    pub value: IndexedValue,
    pub collation: Option<QualifiedName>,
    /// The schema of the `=` that the index uses.
    pub operator_schema: String,
    /// The index is NULLS NOT DISTINCT, and the part can be null.
    pub nulls_conflict: bool,
}

pub enum IndexedValue {
    Column(String),
    Expression(Sql),
}

/// What rows are found by: equal values of `columns`, or else `indexes`, whose inputs those are.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub columns: &'a [Values],
    pub indexes: Option<&'a Indexes>,
}

impl<'a> From<&'a Vec<Values>> for Search<'a> {
    fn from(columns: &'a Vec<Values>) -> Self {
        Self { columns, indexes: None }
    }
}

/// Selects the rows that `unique_index.sql` describes.
pub fn index_definitions(indexes: &[u32]) -> Statement {
    let mut w = Writer::default();
    w.syntax("WITH given (indexes) AS (SELECT ")
        .array(&Pg::OID_ARRAY, indexes.iter().map(|oid| Some(oid.to_string())));
    w.syntax(")\n").syntax(include_str!("unique_index.sql"));
    w.finish()
}

/// For each of these rows that conflicts with an earlier one in `index`, selects the numbers of both,
/// the earlier first.
pub fn conflicts(
    columns: &[Values],
    indexes: &Indexes,
    index: &Index,
    rows: &[usize],
) -> Statement {
    let mut w = Writer::default();
    let given = InputTable::new(&mut w, columns, rows);
    let proposed = Proposed { given: &given, columns, indexes };
    w.syntax("SELECT * FROM (SELECT pg_catalog.min(input_row) OVER (PARTITION BY ");
    w.separated(", ", &index.parts, |w, part| proposed.part(w, part));
    given.table(w.syntax(") AS first, input_row FROM "));
    w.syntax(" WHERE TRUE");
    for part in index.parts.iter().filter(|part| !part.nulls_conflict) {
        proposed.part(w.syntax(" AND "), part);
        w.syntax(" IS DISTINCT FROM NULL");
    }
    if let Some(predicate) = &index.predicate {
        proposed.evaluate(w.syntax(" AND "), predicate);
    }
    w.syntax(") grouped WHERE first <> input_row");
    w.finish()
}

impl Search<'_> {
    /// An index does not cover the tables that inherit from its own.
    pub(super) fn is_of_one_table(self) -> bool {
        self.indexes.is_some()
    }

    /// Writes the condition that `root` is the row that is looked for. The first columns of `given` must
    /// be those of the search.
    pub(super) fn condition(self, w: &mut Writer, root: Alias, given: &InputTable<'_>) {
        let Some(indexes) = self.indexes else { return given.matches(w, root, self.columns.len()) };
        let proposed = Proposed { given, columns: self.columns, indexes };
        // Each case of null and not null is a condition by itself, so that it is one probe of the index.
        let cases = indexes.all.iter().flat_map(|index| {
            let nullable = index.parts.iter().filter(|part| part.nulls_conflict).count();
            (0..1 << nullable.min(MAX_NULL_CASES)).map(move |nulls| (index, nulls))
        });
        w.syntax("(").separated(" OR ", cases, |w, (index, nulls)| {
            proposed.conflicts_with(w, root, index, nulls)
        });
        w.syntax(")");
    }
}

/// The row that an INSERT would store, as far as the indexes read it.
struct Proposed<'a> {
    given: &'a InputTable<'a>,
    columns: &'a [Values],
    indexes: &'a Indexes,
}

impl Proposed<'_> {
    /// `nulls` has a bit for each of the first parts that can be null, which says whether it is.
    fn conflicts_with(&self, w: &mut Writer, root: Alias, index: &Index, nulls: usize) {
        let mut nullable = 0;
        w.separated(" AND ", &index.parts, |w, part| {
            let equal = |w: &mut Writer| {
                self.stored_part(w, root, part);
                self.part(
                    w.syntax(" OPERATOR(").identifier(&part.operator_schema).syntax(".=) "),
                    part,
                );
            };
            let both_null = |w: &mut Writer| {
                self.stored_part(w, root, part);
                self.part(w.syntax(" IS NOT DISTINCT FROM NULL AND "), part);
                w.syntax(" IS NOT DISTINCT FROM NULL");
            };
            nullable += usize::from(part.nulls_conflict);
            if part.nulls_conflict && nullable > MAX_NULL_CASES {
                equal(w.syntax("("));
                both_null(w.syntax(" OR "));
                w.syntax(")");
            } else if part.nulls_conflict && (nulls >> (nullable - 1)) & 1 == 1 {
                both_null(w);
            } else {
                equal(w);
            }
        });
        if let Some(predicate) = &index.predicate {
            self.evaluate(w.syntax(" AND (").defined(predicate).syntax(") AND "), predicate);
        }
    }

    /// An expression names its columns with no table. No other table of the statement has those names.
    fn stored_part(&self, w: &mut Writer, root: Alias, part: &IndexPart) {
        match &part.value {
            IndexedValue::Expression(sql) => _ = w.syntax("(").defined(sql).syntax(")"),
            IndexedValue::Column(name) => {
                let property = &self.columns[self.place_of(name)].0;
                joining_column(w, root, property, &property.value_type);
            }
        }
        collate(w, part.collation.as_ref());
    }

    fn part(&self, w: &mut Writer, part: &IndexPart) {
        match &part.value {
            IndexedValue::Expression(sql) => self.evaluate(w, sql),
            IndexedValue::Column(name) => self.column(w, self.place_of(name)),
        }
        collate(w, part.collation.as_ref());
    }

    fn evaluate(&self, w: &mut Writer, expression: &Sql) {
        self.evaluate_with(w, expression, 0..self.columns.len());
    }

    fn evaluate_with(&self, w: &mut Writer, expression: &Sql, places: impl Iterator<Item = usize>) {
        w.syntax("(SELECT ").defined(expression).syntax(" FROM (SELECT ").separated(
            ", ",
            places,
            |w, place| {
                let property = &self.columns[place].0;
                self.column(w, place);
                collate(w, property.collation.as_ref().map(|collation| &collation.name));
                w.syntax(" AS ").identifier(&property.column);
            },
        );
        w.syntax(") proposed)");
    }

    /// A generated column is computed, unless the body gives its value.
    fn column(&self, w: &mut Writer, place: usize) {
        let property = &self.columns[place].0;
        let generated = self.indexes.generated.iter().find(|it| it.0 == property.column);
        let Some((_, expression)) = generated.filter(|_| !self.given.has_all_values(place)) else {
            return self.given.value(w, place);
        };
        self.given.value(w.syntax("COALESCE("), place);
        let sources =
            || (0..self.columns.len()).filter(|&place| !self.columns[place].0.is_computed);
        cast(
            w.syntax(", "),
            &|w| self.evaluate_with(w, expression, sources()),
            &property.value_type,
        );
        w.syntax(")");
    }

    fn place_of(&self, column: &str) -> usize {
        self.columns.iter().take_while(|(property, _)| property.column != column).count()
    }
}

fn collate(w: &mut Writer, collation: Option<&QualifiedName>) {
    if let Some(collation) = collation {
        w.syntax(" COLLATE ").qualified(collation);
    }
}
