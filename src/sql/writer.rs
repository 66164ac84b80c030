//! The only way to make SQL text. Syntax must be `'static`, or from a definition or a column's default. Names are always
//! quoted and values other than integers are always parameters, so text from a request has no way in.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::statement::Value;
use super::{Parameter, Setting, Statement};
use crate::catalog::{Callable, EntitySet, Formula, SetKind};
use crate::definition::Sql;
use crate::plan::write::Column;
use crate::plan::{Literal, Projection};
use crate::value::{QualifiedName, nullable_array_literal};

const MAX_PARAMETERS_FOR_JIT: usize = 50;
const INITIAL_TEXT_BYTES: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Alias(usize);

impl Alias {
    /// One of the aliases that were reserved together with this one.
    pub fn plus(self, index: usize) -> Self {
        Self(self.0 + index)
    }
}

/// SQL text that a writer has made, which can be inserted later, any number of times.
pub struct Fragment(String);

pub struct Writer {
    statement: Statement,
    aliases: usize,
    /// The alias of the relation that a write changes. Unlike the subquery of a read, that relation
    /// has no columns for computed properties.
    pub(super) target: Option<Alias>,
    /// How many column references have been written.
    columns: usize,
    /// How many calculations have been written that can fail on the value of a column.
    fallible_count: usize,
    /// The text offsets at which the subqueries of row filters end.
    fences: Vec<usize>,
    /// The planner is not to see the request's values, so that its estimates are those of a generic plan.
    pub(super) hides_values: bool,
}

impl Default for Writer {
    fn default() -> Self {
        let statement =
            Statement { text: String::with_capacity(INITIAL_TEXT_BYTES), ..Statement::default() };
        Self {
            statement,
            aliases: 0,
            target: None,
            columns: 0,
            fallible_count: 0,
            fences: Vec::new(),
            hides_values: false,
        }
    }
}

impl Writer {
    pub fn syntax(&mut self, syntax: &'static str) -> &mut Self {
        self.statement.text.push_str(syntax);
        self
    }

    pub fn defined(&mut self, sql: &Sql) -> &mut Self {
        self.statement.text.push_str(sql.as_str());
        self
    }

    pub fn capture(&mut self, write: impl FnOnce(&mut Self)) -> Fragment {
        let start = self.statement.text.len();
        write(self);
        Fragment(self.statement.text.split_off(start))
    }

    pub fn fragment(&mut self, fragment: &Fragment) -> &mut Self {
        self.statement.text.push_str(&fragment.0);
        self
    }

    pub fn identifier(&mut self, name: &str) -> &mut Self {
        let text = &mut self.statement.text;
        text.push('"');
        if name.as_bytes().contains(&b'"') {
            text.push_str(&name.replace('"', "\"\""));
        } else {
            text.push_str(name);
        }
        text.push('"');
        self
    }

    pub fn qualified(&mut self, name: &QualifiedName) -> &mut Self {
        self.identifier(&name.schema).syntax(".").identifier(&name.name)
    }

    pub fn relation(&mut self, set: &EntitySet) -> &mut Self {
        self.statement.name_checks.extend(set.name_check.clone());
        self.statement.has_writing_reads |= set.has_writing_reads;
        self.qualified(&set.relation)
    }

    /// Notes the set that the statement changes.
    pub fn changes(&mut self, set: &EntitySet) -> &mut Self {
        self.statement.search_schema.clone_from(&set.search_schema);
        self
    }

    pub fn cast(&mut self, to: &Pg) -> &mut Self {
        self.syntax("::pg_catalog.").identifier(to.name())
    }

    pub fn reserve_aliases(&mut self, count: usize) -> Alias {
        self.aliases += count;
        Alias(self.aliases - count)
    }

    /// A writer for a statement about the stored rows of one relation, and that relation's alias.
    pub fn with_target() -> (Self, Alias) {
        (Self { aliases: 1, target: Some(Alias(0)), ..Self::default() }, Alias(0))
    }

    pub fn alias(&mut self, alias: Alias) -> &mut Self {
        self.numbered("t", alias.0)
    }

    pub fn column(&mut self, table: Alias, name: &str) -> &mut Self {
        self.columns += 1;
        self.alias(table).syntax(".").identifier(name)
    }

    /// Refers to an item of the select list by its place.
    pub fn output_column(&mut self, index: usize) -> &mut Self {
        self.numbered("", index + 1)
    }

    pub fn result_column(&mut self, index: usize) -> &mut Self {
        self.numbered("c", index)
    }

    /// A parameter whose type the server infers.
    pub fn untyped(&mut self, text: &str) -> &mut Self {
        self.plain_as(0, Some(text.to_owned()))
    }

    /// A parameter that may be very long, and so is not copied.
    pub fn shared(&mut self, of_type: &Pg, text: &Arc<str>) -> &mut Self {
        self.parameter(Parameter { type_oid: of_type.oid(), value: Value::Shared(text.clone()) })
    }

    pub fn literal(&mut self, type_oid: u32, literal: &Literal) -> &mut Self {
        self.enclosed_literal(["(SELECT ", ")"], type_oid, literal)
    }

    /// An array after ANY, where a plain subquery would be taken for a list of rows.
    pub fn literal_list(&mut self, type_oid: u32, literal: &Literal) -> &mut Self {
        self.enclosed_literal(["ARRAY(SELECT pg_catalog.unnest(", "))"], type_oid, literal)
    }

    pub fn null(&mut self, type_oid: u32) -> &mut Self {
        self.parameter(Parameter { type_oid, value: Value::Plain(None) })
    }

    /// A parameter in the binary form in which the server sent it.
    pub fn binary(&mut self, type_oid: u32, bytes: &[u8]) -> &mut Self {
        self.parameter(Parameter { type_oid, value: Value::Binary(bytes.to_vec()) })
    }

    pub fn integer(&mut self, value: i64) -> &mut Self {
        self.plain(&Pg::INT8, Some(value.to_string()))
    }

    /// Writes an integer into the text. Every other value must be a parameter.
    pub fn digits(&mut self, value: i64) -> &mut Self {
        self.statement.text.push_str(itoa::Buffer::new().format(value));
        self
    }

    pub fn plain(&mut self, of_type: &Pg, text: Option<String>) -> &mut Self {
        self.plain_as(of_type.oid(), text)
    }

    pub fn plain_as(&mut self, type_oid: u32, text: Option<String>) -> &mut Self {
        self.parameter(Parameter { type_oid, value: Value::Plain(text) })
    }

    pub fn value_of_row(&mut self, type_oid: u32, column: &Arc<Column>, row: usize) -> &mut Self {
        self.parameter(Parameter { type_oid, value: Value::OfColumn(column.clone(), row) })
    }

    /// An array of any type, which is given by its OID and the delimiter of its elements.
    pub fn array_as<T: AsRef<str>>(
        &mut self,
        (type_oid, delimiter): (u32, char),
        items: impl IntoIterator<Item = Option<T>>,
    ) -> &mut Self {
        self.plain_as(type_oid, Some(nullable_array_literal(items, delimiter)))
    }

    pub fn array<T: AsRef<str>>(
        &mut self,
        of_type: &Pg,
        items: impl IntoIterator<Item = Option<T>>,
    ) -> &mut Self {
        self.array_as((of_type.oid(), ','), items)
    }

    pub fn comma_after(&mut self, items: usize) -> &mut Self {
        self.syntax(if items > 0 { ", " } else { "" })
    }

    pub fn separated<T>(
        &mut self,
        separator: &'static str,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) -> &mut Self {
        for (index, item) in items.into_iter().enumerate() {
            if index > 0 {
                self.syntax(separator);
            }
            write(self, item);
        }
        self
    }

    pub fn require(&mut self, setting: Setting) -> &mut Self {
        self.statement.settings.insert(setting);
        self
    }

    pub fn record_name_lengths(&mut self, expanded: &Projection) {
        let bytes: usize = expanded.properties.iter().map(|property| property.name.len()).sum();
        let mean = bytes / expanded.properties.len().max(1);
        self.statement.name_bytes = self.statement.name_bytes.max(mean);
    }

    pub fn computes(&mut self) -> &mut Self {
        self.statement.computes = true;
        self
    }

    pub fn mark_relational(&mut self) -> &mut Self {
        self.statement.is_relational = true;
        self
    }

    pub fn reads_unknown_tables(&mut self) -> &mut Self {
        self.statement.reads_unknown_tables = true;
        self
    }

    pub fn interprets(&mut self) -> &mut Self {
        self.statement.interprets = true;
        self
    }

    pub fn calls(&mut self, callable: &Callable) -> &mut Self {
        self.statement.name_checks.extend(callable.name_checks.iter().cloned());
        self.statement.calls = true;
        self.statement.function_settings = callable.settings;
        self.statement.search_schema.clone_from(&callable.search_schema);
        self.statement.reads_unknown_tables = true;
        self
    }

    pub fn reads_set(&mut self, set: &EntitySet) -> &mut Self {
        self.statement.hides_rows |= set.hides_rows;
        self.statement.may_hide_rows |= set.may_hide_rows();
        self.statement.reads_unknown_tables |= !set.is_plain_table;
        self.reads(&set.stored_in)
    }

    /// A formula with no bracket has no subquery and no call, so it reads no other table.
    pub fn reads_formula(&mut self, formula: &Formula) -> &mut Self {
        self.statement.reads_unknown_tables |= formula.sql.as_str().contains('(');
        self.statement.name_checks.extend(formula.name_checks.iter().cloned());
        self.reads(&formula.tables)
    }

    fn reads(&mut self, tables: &[QualifiedName]) -> &mut Self {
        for table in tables {
            let Fragment(name) = self.capture(|w| _ = w.qualified(table));
            self.statement.tables.insert(name);
        }
        self
    }

    /// Writes a calculation that some value of a column could make fail.
    pub fn fallible(&mut self, write: impl FnOnce(&mut Self)) {
        let columns = self.columns;
        write(self.computes());
        if self.columns > columns {
            self.fallible_count += 1;
        }
    }

    /// Says that a calculation that has been written earlier belongs to the present clauses, and can fail.
    pub fn assume_fallible(&mut self) {
        self.fallible_count += 1;
    }

    /// Marks the end of a subquery that applies a row filter.
    pub fn fence(&mut self) -> &mut Self {
        self.fences.push(self.statement.text.len());
        self
    }

    /// Writes clauses, and returns whether they can fail on some value. The planner may evaluate
    /// conditions in any order, so such an error could reveal a row that a row filter hides. If the
    /// clauses can fail, each row filter in them gets `OFFSET 0`, which makes the filter run first.
    pub fn fenced(&mut self, write: impl FnOnce(&mut Self)) -> bool {
        let first = self.fences.len();
        let fallible_count = self.fallible_count;
        write(self);
        let can_fail = self.fallible_count > fallible_count;
        if can_fail {
            for &at in self.fences[first..].iter().rev() {
                self.statement.text.insert_str(at, " OFFSET 0");
            }
        }
        self.fences.truncate(first);
        can_fail
    }

    pub fn finish(mut self) -> Statement {
        if self.statement.parameters.len() > MAX_PARAMETERS_FOR_JIT {
            self.require(Setting::NoJit);
        }
        self.statement
    }

    /// For a statement whose own text names only `set` and calls no function, unless the writer has been told so.
    pub fn finish_within(mut self, set: &EntitySet) -> Statement {
        let Statement { reads_unknown_tables, tables, .. } = &self.statement;
        let is_plain = set.kind == SetKind::Table
            && !(set.has_triggers || set.has_policies || set.has_formulas());
        if is_plain && !reads_unknown_tables && tables.is_empty() {
            let Fragment(name) = self.capture(|w| _ = w.qualified(&set.relation));
            self.statement.sole_table = Some(name);
        }
        self.finish()
    }

    /// `hiding` goes around the parameter if the planner is not to see it.
    fn enclosed_literal(
        &mut self,
        hiding: [&'static str; 2],
        type_oid: u32,
        literal: &Literal,
    ) -> &mut Self {
        let [before, after] = if self.hides_values { hiding } else { ["", ""] };
        self.syntax(before)
            .parameter(Parameter { type_oid, value: Value::Literal(literal.clone()) })
            .syntax(after)
    }

    fn parameter(&mut self, parameter: Parameter) -> &mut Self {
        if parameter.text().is_some_and(may_have_null_element) {
            self.require(Setting::ArrayNulls);
        }
        self.statement.parameters.push(parameter);
        self.numbered("$", self.statement.parameters.len())
    }

    fn numbered(&mut self, prefix: &'static str, number: usize) -> &mut Self {
        self.syntax(prefix).statement.text.push_str(itoa::Buffer::new().format(number));
        self
    }
}

/// An array may also be inside a composite, and the server reads the word in any case.
fn may_have_null_element(literal: &str) -> bool {
    let bytes = literal.as_bytes();
    let is_null =
        |at: usize| bytes.get(at..at + 4).is_some_and(|it| it.eq_ignore_ascii_case(b"null"));
    literal.contains('{') && memchr::memchr2_iter(b'N', b'n', bytes).any(is_null)
}
