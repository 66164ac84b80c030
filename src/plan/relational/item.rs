//! The columns of a result, before it is known how they are fetched.

use super::Layout;
use crate::operation::relational::{Aggregation, Field, OrderBy};
use crate::plan::{Matches, OrderKey, Term};

#[derive(Clone)]
pub struct Item {
    pub name: String,
    pub term: Term,
    /// Set for the value of an embed.
    pub layout: Option<Layout>,
    pub aggregation: Option<Aggregation>,
    /// The item counts rows, and not the values of its term.
    pub counts_rows: bool,
    /// The embed and the field by which a sort can name the item once the rows are grouped.
    pub origin: Option<(Option<String>, Field)>,
    /// False for a column that only a sort of the enclosing rows needs.
    pub is_shown: bool,
}

pub struct PlannedEmbed<'q> {
    pub name: &'q str,
    pub table: usize,
    /// Empty unless the embed is joined.
    pub columns: Vec<Item>,
}

/// Rows whose columns are known, but not yet how they are fetched.
pub struct Rows {
    pub matches: Matches,
    pub items: Vec<Item>,
    pub order: Vec<OrderKey>,
}

pub fn order_key(OrderBy { direction, nulls, .. }: &OrderBy, term: Term) -> OrderKey {
    OrderKey {
        path: Vec::new(),
        term,
        direction: *direction,
        nulls: nulls.unwrap_or(direction.default_nulls()),
    }
}

impl Item {
    pub fn new(name: &str, term: Term) -> Self {
        Self {
            name: name.to_owned(),
            term,
            layout: None,
            aggregation: None,
            counts_rows: false,
            origin: None,
            is_shown: true,
        }
    }
}
