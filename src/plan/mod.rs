//! Resolves the names of an operation against the catalog. Whatever can be refused
//! without the database is refused here.

mod call;
mod expression;
mod grouping;
mod keyset;
mod order;
mod projection;
mod search;
mod source;
mod subtable;
mod tables;
mod term;
pub mod write;

pub use call::{Argument, Call, Invocation, Returned};
pub use grouping::{Grouping, Measure};
pub use keyset::Keyset;
pub use order::OrderKey;
pub use projection::{Expansion, Projection};
pub use source::{Link, Parent, Source};
pub use tables::{Table, Tables};
pub use term::{Literal, Node, Range, Routine, Term};

use std::sync::Arc;

use crate::catalog::{Catalog, EntitySet, KeyOf, Permission, SetKind};
use crate::error::{Code, Error, Result};
use crate::memory::Account;
use crate::operation::{Query, Transformation};
use expression::Scope;

/// The rows of one set that meet all of some conditions.
#[derive(Debug)]
pub struct Matches {
    pub tables: Tables,
    pub conditions: Vec<Term>,
}

/// Rows of one set: which, in what order, and what of each.
#[derive(Debug)]
pub struct Selection {
    pub matches: Matches,
    pub order: Vec<OrderKey>,
    pub limit: Option<i64>,
    pub offset: i64,
    pub projection: Projection,
}

#[derive(Debug)]
pub struct ReadPlan {
    /// The entity whose association is read.
    pub parent: Option<Parent>,
    pub selection: Selection,
    pub keyset: Option<Keyset>,
    /// The last value of each row tells its version.
    pub with_version: bool,
}

#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub catalog: &'a Catalog,
    /// How many associations an expansion or a path may follow.
    pub max_depth: usize,
    pub max_rows: Option<i64>,
    pub max_expansion_bytes: i64,
    /// Those that a body has inside others.
    pub max_nested_entities: usize,
    pub body_memory: &'a Account,
    /// Fetch each entity's key even if it is not selected, for the dialect to link to it.
    pub with_keys: bool,
    /// What an address has, and a reference in a body.
    pub key_of: KeyOf,
}

impl Planner<'_> {
    pub fn read(&self, source: Source, query: &Query) -> Result<ReadPlan> {
        let is_grouped =
            query.apply.iter().any(|step| matches!(step, Transformation::Group { .. }));
        if is_grouped && source.is_single {
            return Err(Error::new(Code::InvalidParameter, "One entity cannot be aggregated."));
        }
        if is_grouped && self.with_keys {
            return Err(Error::new(
                Code::InvalidParameter,
                "Groups are not entities, so they have no links.",
            ));
        }
        source.set.require(Permission::Read)?;
        source.parent.iter().try_for_each(|parent| parent.set.require(Permission::Read))?;
        let limit = self.limit(&source, query)?;
        let mut tables = Tables::new(source.set);
        tables.call = source.call;
        let mut selection = self.selection(tables, query, limit, 0)?;
        if source.is_single {
            (selection.limit, selection.offset) = (None, 0);
            if selection.set().has_unique_key() {
                selection.order.clear();
            }
        }
        selection.matches.conditions.splice(0..0, source.key);
        let after = query.after.as_ref().filter(|_| !source.is_single);
        let keyset = after.map(|token| Keyset::new(&selection, token)).transpose()?;
        Ok(ReadPlan { parent: source.parent, selection, keyset, with_version: false })
    }

    /// In one answer.
    pub fn most_rows(&self, set: &EntitySet) -> Option<i64> {
        set.paging.max_limit.into_iter().chain(self.max_rows).min()
    }

    /// What a write has returned has no next page, since asking again would write again.
    fn limit(&self, source: &Source, query: &Query) -> Result<Option<i64>> {
        if !source.call.as_ref().is_some_and(|call| call.invocation.callable.writes) {
            let default = source.set.paging.default_limit.filter(|_| !source.is_unpaged);
            return Ok(query
                .limit
                .or(default)
                .into_iter()
                .chain(self.most_rows(&source.set))
                .min());
        }
        match query.after {
            Some(_) => {
                Err(Error::new(Code::InvalidParameter, "The result of a write has no positions."))
            }
            None => Ok(query.limit),
        }
    }

    fn selection(
        &self,
        tables: Tables,
        query: &Query,
        limit: Option<i64>,
        depth: usize,
    ) -> Result<Selection> {
        let found = query
            .search
            .as_ref()
            .map(|words| search::condition(tables.root(), words))
            .transpose()?;
        let mut matches = Matches { tables, conditions: Vec::from_iter(found) };
        if let Some(subtable) = &query.subtable {
            matches.conditions.push(self.is_of_subtable(matches.tables.root(), subtable)?);
        }
        for transformation in &query.apply {
            matches = self.transform(matches, transformation)?;
        }
        let mut scope = Scope::new(*self, &mut matches.tables, depth);
        for filter in &query.filters {
            matches.conditions.push(scope.condition(filter)?);
        }
        let order = scope.order(query, limit.is_some() || query.offset > 0)?;
        let projection = self.projection(matches.tables.root(), query, depth)?;
        Ok(Selection { matches, order, limit, offset: query.offset, projection })
    }

    fn check_depth(&self, depth: usize) -> Result<()> {
        if depth <= self.max_depth {
            return Ok(());
        }
        let detail = format!("A path or an expansion may be {} associations deep.", self.max_depth);
        Err(Error::new(Code::TooDeep, detail))
    }
}

impl Selection {
    pub fn set(&self) -> &Arc<EntitySet> {
        self.matches.tables.root()
    }

    /// Whether the pages can only follow the order in which the rows are stored.
    pub fn is_paged_without_order(&self) -> bool {
        self.order.is_empty() && (self.limit.is_some() || self.offset > 0)
    }
}

impl ReadPlan {
    /// Whether it only reads on in its order from some point, so that one plan is the best whatever
    /// its values are.
    pub fn follows_its_order(&self) -> bool {
        let Selection { matches: Matches { tables, conditions }, order, .. } = &self.selection;
        let Some(leading) = order.first().and_then(|key| key.term.as_property()) else {
            return false;
        };
        let ranges = self.keyset.iter().flat_map(|keyset| &keyset.ranges).flatten();
        self.parent.is_none()
            && tables.is_one_relation()
            && tables.root().kind != SetKind::View
            && !tables.root().hides_rows
            && conditions.iter().chain(ranges).all(|condition| condition.bounds(leading))
    }

    /// Whether the parent must exist if there are this many rows. Even no rows have a total.
    pub fn proves_parent(&self, rows: i64) -> bool {
        rows > 0 && self.selection.matches.tables.grouping.is_none()
    }
}
