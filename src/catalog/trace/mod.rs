//! Follows the columns of views to the tables behind them, and finds what is unique in a view.
//! A wrong key would give a wrong row, so whatever is not understood gives nothing.

mod scope;
mod select;
mod uniqueness;

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::parser::Parser;

use super::introspection::{ColumnRow, Introspection, RelationRow, ViewRow};
use super::{Permission, SetKind};
use crate::value::QualifiedName;

/// These two limits keep recursion well within a thread's stack.
const MAX_TEXT_BYTES: usize = 100_000;
const MAX_DEPTH: usize = 40;

/// The rows of a relation or of a subquery.
#[derive(Clone, Debug, Default)]
pub struct Shape<'a> {
    pub columns: Vec<Column<'a>>,
    /// Columns that are unique among the rows in which none is null, the best first.
    pub keys: Vec<Vec<usize>>,
    /// How many references to tables the query has. A self-join has two.
    pub table_references: usize,
    /// The table whose rows these are, one for one, so that writes and locks reach it.
    pub base: Option<&'a RelationRow>,
    pub is_ordered: bool,
    /// The view, or a view behind it, has an aggregate or a set-returning function somewhere.
    pub has_row_functions: bool,
}

impl Shape<'_> {
    /// Whether the view only shows one table, and so may stand in for it.
    pub fn is_plain(&self) -> bool {
        self.base.is_some() && !self.has_row_functions
    }
}

#[derive(Clone, Debug, Default)]
pub struct Column<'a> {
    pub name: String,
    /// The table column that this column shows, after the number of the table reference that it
    /// comes from.
    pub origin: Option<(usize, &'a ColumnRow)>,
    /// The words in the column's expression, which include the names of the columns that it reads.
    /// `None` if they are not known.
    pub mentions: Option<BTreeSet<String>>,
    pub is_required: bool,
    pub is_calculated: bool,
}

pub struct Tracer<'a> {
    found: &'a Introspection,
    relations: HashMap<&'a QualifiedName, &'a RelationRow>,
    views: HashMap<u32, &'a ViewRow>,
    shapes: HashMap<u32, Rc<Shape<'a>>>,
    depth: usize,
}

impl<'a> Tracer<'a> {
    pub fn new(found: &'a Introspection) -> Self {
        Self {
            found,
            relations: found.relations.iter().map(|relation| (&relation.name, relation)).collect(),
            views: found.views.iter().map(|view| (view.relation, view)).collect(),
            shapes: HashMap::new(),
            depth: 0,
        }
    }

    pub fn shape(&mut self, relation: &'a RelationRow) -> Rc<Shape<'a>> {
        if let Some(known) = self.shapes.get(&relation.oid) {
            return known.clone();
        }
        // The placeholder ends the recursion if a view reads itself.
        self.shapes.insert(relation.oid, Rc::default());
        let rows = self.found.columns_of(relation.oid);
        let mut shape = match self.view_row(relation.oid) {
            Some(view) => {
                (self.view(relation, view).filter(|shape| shape.columns.len() == rows.len()))
                    .unwrap_or_else(|| Shape {
                        columns: vec![Column::default(); rows.len()],
                        ..Shape::default()
                    })
            }
            None => table(relation, rows),
        };
        for (column, row) in shape.columns.iter_mut().zip(rows) {
            column.name.clone_from(&row.name);
        }
        let place = |name: &String| rows.iter().position(|row| row.name == *name);
        let indexed = self.found.unique_keys_of(relation.oid).iter();
        shape.keys.splice(0..0, indexed.filter_map(|key| key.columns.iter().map(place).collect()));
        self.shapes.entry(relation.oid).insert_entry(Rc::new(shape)).get().clone()
    }

    pub fn view_row(&self, relation: u32) -> Option<&'a ViewRow> {
        self.views.get(&relation).copied()
    }

    /// The view itself, and all the views that it reads through.
    pub fn views_behind(&self, relation: u32) -> Vec<&'a ViewRow> {
        let mut views = Vec::from_iter(self.view_row(relation));
        let mut next = 0;
        while let Some(view) = views.get(next).copied() {
            for read in view.reads.iter().filter_map(|(relation, _)| self.views.get(relation)) {
                if views.iter().all(|known| known.relation != read.relation) {
                    views.push(read);
                }
            }
            next += 1;
        }
        views
    }

    fn view(&mut self, relation: &RelationRow, view: &ViewRow) -> Option<Shape<'a>> {
        let text = self
            .found
            .opened
            .text_of_view(relation.oid)
            .filter(|text| text.len() <= MAX_TEXT_BYTES)?;
        let mut parser = Parser::new(&PostgreSqlDialect {}).try_with_sql(text).ok()?;
        let query = parser.parse_query().ok()?;
        parser.expect_token(&sqlparser::tokenizer::Token::SemiColon).ok()?;
        let mut shape = self.query(&query, &[])?;
        // An insert asks for the new key back, and fails where a rule cannot give it.
        if view.multiplies_rows
            || self.views_behind(relation.oid).iter().any(|view| view.has_write_rules)
        {
            shape.keys.clear();
        }
        let has_row_functions = |view: &ViewRow| view.multiplies_rows || view.aggregates;
        shape.has_row_functions =
            self.views_behind(relation.oid).into_iter().any(has_row_functions);
        // If PostgreSQL can write through the view, such functions are only in its subqueries.
        let changes_rows = has_row_functions(view)
            && !self.found.opened.is_known_to_take(relation.oid, Permission::Delete);
        let is_plain = !(changes_rows || view.has_write_rules || view.has_write_triggers);
        if !is_plain || relation.kind != SetKind::View {
            shape.base = None;
        }
        Some(shape)
    }
}

fn table<'a>(relation: &'a RelationRow, rows: &'a [ColumnRow]) -> Shape<'a> {
    // Nothing enforces the constraints of a foreign table.
    let is_own = relation.kind == SetKind::Table;
    let column = |row: &'a ColumnRow| Column {
        origin: Some((0, row)),
        is_required: is_own && row.is_not_null,
        ..Column::default()
    };
    Shape {
        columns: rows.iter().map(column).collect(),
        table_references: 1,
        base: is_own.then_some(relation),
        ..Shape::default()
    }
}
