//! A compiled statement, with its parameters and settings.

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::catalog::{NameCheck, SearchSchema, TransactionSettings};
use crate::plan::Literal;
use crate::plan::write::Column;

#[derive(Debug, Default, Hash)]
pub struct Statement {
    pub text: String,
    pub parameters: Vec<Parameter>,
    /// What the transaction must set before it runs the statement.
    pub settings: BTreeSet<Setting>,
    /// The statement has calculations from the request, which may fail on some row.
    pub computes: bool,
    /// Some of those calculations have PostgreSQL interpret a value, and its error may quote that value.
    pub interprets: bool,
    /// The statement runs a query or a function with the request's arguments.
    pub calls: bool,
    /// The planner has left the types to the server, so an error about a type is the request's own.
    pub is_relational: bool,
    /// Those of the function that the statement calls.
    pub function_settings: TransactionSettings,
    /// The rows are to come as text, and not in binary form.
    pub gives_text: bool,
    /// The statement names a set whose reads write.
    pub has_writing_reads: bool,
    /// A schema for the end of the search path, where the functions that the statement runs find their
    /// tables.
    pub search_schema: Option<Arc<SearchSchema>>,
    /// The statement reads a set of which the caller may see only some rows.
    pub hides_rows: bool,
    /// The same, or the statement reads a view.
    pub may_hide_rows: bool,
    /// The quoted names of the tables that the statement reads, as far as they can be locked.
    pub tables: BTreeSet<String>,
    /// The statement may also read tables that are not in `tables`, through a policy, a view or a
    /// function.
    pub reads_unknown_tables: bool,
    /// The quoted name of a table, if that table's own definition is the only way in which the statement could run a
    /// function of the database.
    pub sole_table: Option<String>,
    /// Checks to run after the statement has taken its locks, and before it executes.
    pub name_checks: BTreeSet<Arc<NameCheck>>,
    /// The mean length of the property names in an expansion, for the expansion where that is
    /// highest. An answer repeats the names for each entity.
    pub name_bytes: usize,
}

impl Statement {
    /// The LOCK command for `tables`, which takes the locks without taking a snapshot.
    pub fn lock(&self) -> Option<String> {
        let tables: Vec<&str> = self.tables.iter().map(String::as_str).collect();
        if tables.is_empty() {
            return None;
        }
        Some(format!("LOCK ONLY {} IN ACCESS SHARE MODE", tables.join(", ONLY ")))
    }
}

#[cfg(test)]
impl Statement {
    pub fn shown(&self, title: &str) -> String {
        let lines = self
            .settings
            .iter()
            .map(|setting| setting.commands().join("; "))
            .chain([self.text.clone()]);
        let parameter = |(number, parameter): (usize, &Parameter)| {
            format!(
                "-- ${number} = {:?} (type {})\n",
                parameter.text().unwrap_or("NULL"),
                parameter.type_oid
            )
        };
        let parameters: String = (1..).zip(&self.parameters).map(parameter).collect();
        format!("-- {title}\n{};\n{parameters}\n", lines.collect::<Vec<_>>().join(";\n"))
    }
}

/// A parameter's type is declared to the server by OID. A cast in the text could cut the value to a
/// length, and would need rights on the type's schema.
#[derive(Debug)]
pub struct Parameter {
    pub type_oid: u32,
    pub(super) value: Value,
}

#[derive(Debug)]
pub(super) enum Value {
    Literal(Literal),
    /// `None` is null.
    Plain(Option<String>),
    /// A column's value in one row. The value may be very long, so it is not copied.
    OfColumn(Arc<Column>, usize),
    Shared(Arc<str>),
    Binary(Vec<u8>),
}

impl Hash for Parameter {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.type_oid, self.text().map(str::as_bytes), self.binary()).hash(state);
    }
}

impl Parameter {
    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Literal(literal) => Some(&literal.text),
            Value::Plain(text) => text.as_deref(),
            Value::OfColumn(column, row) => column.get(*row).text(),
            Value::Shared(text) => Some(text),
            Value::Binary(_) => None,
        }
    }

    pub fn binary(&self) -> Option<&[u8]> {
        if let Value::Binary(bytes) = &self.value { Some(bytes) } else { None }
    }

    pub fn literal(&self) -> Option<&Literal> {
        match &self.value {
            Value::Literal(literal) => Some(literal),
            Value::Plain(_) | Value::OfColumn(..) | Value::Shared(_) | Value::Binary(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Setting {
    /// Types made of floats, such as `point`, print all their digits.
    ExactFloats,
    /// Scans start at the start and run in one process, so rows with no order keep one.
    RepeatableScans,
    /// Nested subqueries and long conditions look costly enough for JIT, which then takes
    /// longer than they do.
    NoJit,
    /// The plan follows the parameters, and not how often the statement has run.
    CustomPlans,
    /// Other date styles print a time zone as an abbreviation, which may be read back as another
    /// zone.
    IsoDates,
    /// `NULL` in the literal of an array is null, and not that word.
    ArrayNulls,
    /// `rowgate.row_limit` is low while the statement is planned, and out of reach when it runs. As a
    /// LIMIT, it gives a plan for the first rows that is the same for every page, and cuts nothing.
    FastStart,
    /// The low limit of `FastStart`, for an EXPLAIN, which plans only when it runs.
    FastStartPlan,
}

impl Setting {
    pub fn commands(self) -> &'static [&'static str] {
        match self {
            Self::ExactFloats => &["SET LOCAL extra_float_digits = 1"],
            Self::RepeatableScans => &[
                "SET LOCAL synchronize_seqscans = off",
                "SET LOCAL max_parallel_workers_per_gather = 0",
            ],
            Self::CustomPlans => &["SET LOCAL plan_cache_mode = force_custom_plan"],
            Self::IsoDates => &["SET LOCAL datestyle = ISO"],
            Self::ArrayNulls => &["SET LOCAL array_nulls = on"],
            Self::NoJit => &["SET LOCAL jit = off"],
            Self::FastStart | Self::FastStartPlan => &["SET LOCAL rowgate.row_limit = 25"],
        }
    }

    /// A command to run between the statement's Bind, which plans it, and its Execute.
    pub fn command_once_planned(self) -> Option<&'static str> {
        (self == Self::FastStart).then_some("SET LOCAL rowgate.row_limit = '9223372036854775807'")
    }
}
