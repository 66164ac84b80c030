//! Resolves the names of an operation against the catalog. Whatever can be refused
//! without the database is refused here.

mod order;
mod predicate;
mod projection;
mod source;
mod tables;

pub use order::OrderKey;
pub use predicate::{Literal, Predicate};
pub use projection::{Expansion, Projection};
pub use source::{Link, Parent, Source};
pub use tables::{Column, Tables};

use crate::catalog::Catalog;
use crate::error::Result;
use crate::operation::Query;

/// Rows of one set: which, in what order, and what of each.
#[derive(Debug)]
pub struct Selection {
    pub tables: Tables,
    /// All must hold.
    pub predicates: Vec<Predicate>,
    pub order: Vec<OrderKey>,
    pub projection: Projection,
}

#[derive(Debug)]
pub struct ReadPlan {
    /// The entity whose association is read.
    pub parent: Option<Parent>,
    pub selection: Selection,
    pub limit: Option<i64>,
    pub offset: i64,
}

#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub catalog: &'a Catalog,
    /// How many associations an expansion or a path may follow.
    pub max_depth: usize,
    pub max_rows: Option<i64>,
    /// Fetch each entity's key even if it is not selected, for the dialect to link to it.
    pub with_keys: bool,
}

impl Planner<'_> {
    pub fn read(&self, source: Source, query: &Query) -> Result<ReadPlan> {
        let limit = [query.limit, self.max_rows].into_iter().flatten().min();
        let is_paged = limit.is_some() || query.offset > 0;
        let mut selection = self.selection(Tables::new(source.set), query, is_paged, 0)?;
        if source.is_single && selection.tables.root().has_unique_key() {
            selection.order.clear();
        }
        selection.predicates.splice(0..0, source.key);
        Ok(ReadPlan { parent: source.parent, selection, limit, offset: query.offset })
    }

    fn selection(
        &self,
        mut tables: Tables,
        query: &Query,
        is_paged: bool,
        depth: usize,
    ) -> Result<Selection> {
        let predicates = self.predicates(&mut tables, &query.filters)?;
        let order = self.order(&mut tables, &query.sort, is_paged)?;
        let projection = self.projection(tables.root(), query, depth)?;
        Ok(Selection { tables, predicates, order, projection })
    }
}

impl ReadPlan {
    /// Whether the pages can only follow the order in which the rows are stored.
    pub fn is_paged_without_order(&self) -> bool {
        self.selection.order.is_empty() && (self.limit.is_some() || self.offset > 0)
    }
}
