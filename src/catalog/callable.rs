//! Named queries, functions and procedures.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::search_schema::SearchSchema;
use super::transaction_settings::TransactionSettings;
use super::{EntitySet, NameCheck, SetId};
use crate::definition::{CacheControl, QuerySql, Sql};
use crate::error::{Code, Error, Result, excerpt};
use crate::value::{Field, QualifiedName, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CallableKind {
    Query,
    Function,
}

impl CallableKind {
    pub const ALL: [Self; 2] = [Self::Query, Self::Function];

    pub fn name(self) -> &'static str {
        match self {
            Self::Query => "query",
            Self::Function => "function",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Callables {
    pub kind: CallableKind,
    /// The overloads of each name.
    pub by_name: BTreeMap<String, Vec<Arc<Callable>>>,
    pub suspended: BTreeSet<String>,
}

#[derive(Clone, Debug)]
pub struct Callable {
    pub name: String,
    /// The name by which a definition refers to this overload and to no other.
    pub defined_as: String,
    pub is_defined: bool,
    pub description: Option<String>,
    pub body: Body,
    /// `None` for a named query.
    pub function_oid: Option<u32>,
    pub parameters: Vec<Parameter>,
    pub writes: bool,
    /// A caller may ask for the call to be rolled back.
    pub allows_dry_run: bool,
    /// The function returns claims, which no caller may see or shape before they are signed.
    pub issues_token: bool,
    pub outcome: Outcome,
    /// For a query that writes, the same query with the rows of its RETURNING as the outcome.
    pub returning: Option<Arc<Callable>>,
    pub cache_control: Option<CacheControl>,
    pub settings: TransactionSettings,
    /// The schema that a call adds to the search path, for the function's own statements.
    pub search_schema: Option<Arc<SearchSchema>>,
    /// The checks for the tables that the call is known to read, or whose rows it returns.
    pub name_checks: Vec<Arc<NameCheck>>,
    /// The SQL of a named query. Empty for a function, and if the SQL names anything that is hidden.
    pub published_sql: String,
}

#[derive(Clone, Debug)]
pub enum Body {
    Query(QuerySql),
    Function(QualifiedName),
    Procedure(QualifiedName),
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// The name in the database. `None` if the parameter is positional.
    pub own_name: Option<String>,
    pub value_type: Arc<Type>,
    pub is_variadic: bool,
    /// False for an OUT parameter of a procedure, which still needs a placeholder in the call.
    pub is_input: bool,
    pub fallback: Fallback,
    pub description: Option<String>,
}

/// What stands in for an argument that is left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fallback {
    None,
    /// The function's default.
    Own,
    Null,
    Literal(String),
}

#[derive(Clone, Debug)]
pub enum Outcome {
    Nothing,
    Count,
    Rows(Rows),
}

#[derive(Clone, Debug)]
pub struct Rows {
    pub set: Arc<EntitySet>,
    /// For a named query that selects `*` from one set, that set.
    pub copied_set: Option<SetId>,
    /// The columns as the database returns them, before any is hidden or computed.
    pub columns: Vec<Field>,
    /// Set for a function that returns `record`, whose call must list the columns.
    pub column_definitions: Option<ColumnDefinitions>,
    pub is_single: bool,
    /// A row of nothing but nulls stands for none.
    pub may_be_null: bool,
}

#[derive(Clone, Debug)]
pub enum ColumnDefinitions {
    /// The columns of the function's body.
    Learnt,
    /// A definition's own text, which keeps the domains and lengths that the function may insist on.
    Defined(Vec<Sql>),
    /// Nobody knows the columns, so each result is one JSON value.
    AsJson,
}

impl Outcome {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Nothing => "nothing",
            Self::Count => "count",
            Self::Rows(rows) => match (rows.set.is_scalar, rows.is_single) {
                (true, true) => "value",
                (true, false) => "values",
                (false, true) => "row",
                (false, false) => "rows",
            },
        }
    }
}

impl Callables {
    pub(super) fn new(kind: CallableKind) -> Self {
        Self { kind, by_name: BTreeMap::new(), suspended: BTreeSet::new() }
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Callable>> {
        self.by_name.values().flatten()
    }

    pub fn overloads(&self, name: &str) -> Result<&[Arc<Callable>]> {
        if self.suspended.contains(name) {
            return Err(Error::out_of_service(&format!("`{name}`")));
        }
        self.by_name.get(name).map(Vec::as_slice).ok_or_else(|| {
            let (code, noun) = match self.kind {
                CallableKind::Query => (Code::UnknownQuery, "query"),
                CallableKind::Function => (Code::UnknownFunction, "function"),
            };
            Error::new(code, format!("There is no {noun} `{}`.", excerpt(name)))
                .suggest(name, self.by_name.keys().map(String::as_str))
        })
    }
}

impl Callable {
    pub fn inputs(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter().filter(|parameter| parameter.is_input)
    }

    pub fn input(&self, name: &str) -> Option<&Parameter> {
        self.inputs().find(|parameter| parameter.name == name)
    }

    pub fn takes_get(&self) -> bool {
        !self.writes && !self.issues_token
    }

    /// What a caller gets.
    pub fn result_name(&self) -> &'static str {
        if self.issues_token { "token" } else { self.outcome.name() }
    }

    pub fn rows(&self) -> Option<&Rows> {
        if let Outcome::Rows(rows) = &self.outcome { Some(rows) } else { None }
    }

    /// For messages: `price(id integer, [day date])`.
    pub fn signature(&self) -> String {
        let shown = |Parameter { name, value_type, fallback, .. }: &Parameter| match fallback {
            Fallback::None => format!("{name} {}", value_type.label),
            _ => format!("[{name} {}]", value_type.label),
        };
        format!("{}({})", self.name, self.inputs().map(shown).collect::<Vec<_>>().join(", "))
    }
}
