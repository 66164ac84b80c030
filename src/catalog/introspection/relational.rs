//! The rows of `pg_catalog` that only relational operations need.

use std::collections::BTreeMap;

use super::{FunctionRow, UniqueKeyRow};
use crate::value::QualifiedName;

#[derive(Clone, Debug, Default)]
pub struct RelationalOptions {
    /// The operator accepts that an estimated count rests on statistics of rows that policies hide.
    pub gives_estimates: bool,
    /// The gateway sets the search path, which alone decides what an operator means.
    pub follows_search_path: bool,
    /// A SECURITY DEFINER function needs no definition.
    pub serves_definers: bool,
    /// Schemas that are not exposed, but whose functions of a row are.
    pub extra_schemas: Vec<String>,
}

#[derive(Debug, Default)]
pub struct RelationalRows {
    pub options: RelationalOptions,
    pub constraints: Vec<ConstraintRow>,
    pub primary_keys: Vec<UniqueKeyRow>,
    pub extra_functions: Vec<FunctionRow>,
    pub aggregates: Vec<AggregateRow>,
    pub casts: Vec<CastRow>,
    pub schema_descriptions: BTreeMap<String, String>,
}

/// One foreign key. Unlike a [`ForeignKeyRow`](super::ForeignKeyRow), it is not merged with its equals.
#[derive(Debug)]
pub struct ConstraintRow {
    pub name: String,
    pub child: u32,
    pub child_columns: Vec<String>,
    pub parent: u32,
    pub parent_columns: Vec<String>,
    /// A constraint makes just these columns of the child unique.
    pub is_unique: bool,
}

/// An aggregate of one argument whose result is a domain.
#[derive(Debug)]
pub struct AggregateRow {
    pub name: QualifiedName,
    pub argument_type: u32,
    pub result_type: u32,
}

/// An implicit cast between a domain and `json` or `text`. PostgreSQL itself never applies one.
#[derive(Debug)]
pub struct CastRow {
    pub source: u32,
    pub target: u32,
    pub function: QualifiedName,
}
