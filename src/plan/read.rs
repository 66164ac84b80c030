//! Plans a read.

use super::expression::Scope;
use super::{Keyset, Matches, Parent, Planner, Selection, Source, Tables, search};
use crate::catalog::{Permission, SetKind};
use crate::error::{Code, Error, Result};
use crate::operation::{Query, Transformation};

#[derive(Debug)]
pub struct ReadPlan {
    /// The entity whose association is read.
    pub parent: Option<Parent>,
    pub selection: Selection,
    pub keyset: Option<Keyset>,
    /// Each row ends with a value that gives its version.
    pub with_version: bool,
    /// A set that is read writes when it is, so the plan runs as a write.
    pub writes: bool,
    /// The read finds one entity by a key, and reaches no list that the request has chosen.
    pub is_by_key: bool,
}

impl ReadPlan {
    /// Whether the read only continues in its sort order from some position, so that one query plan
    /// is the best whatever the parameters are.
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
            && conditions.iter().chain(ranges).all(|condition| condition.is_range_on(leading))
    }

    /// Whether getting this many rows proves that the parent exists. An aggregation gives a row
    /// even if nothing matches.
    pub fn proves_parent(&self, rows: i64) -> bool {
        rows > 0 && self.selection.matches.tables.grouping.is_none()
    }
}

impl Planner<'_> {
    pub fn read(&self, source: Source, query: &Query) -> Result<ReadPlan> {
        let is_grouped =
            query.apply.iter().any(|step| matches!(step, Transformation::Group { .. }));
        if is_grouped && source.is_single {
            return Err(Error::new(
                Code::InvalidParameter,
                "One entity cannot be aggregated. Aggregate a list instead.",
            ));
        }
        if is_grouped && self.conventions.fetches_keys {
            return Err(Error::new(
                Code::InvalidParameter,
                "Groups are not entities, so they have no links.",
            ));
        }
        source.set.require(Permission::Read)?;
        if let Some(parent) = &source.parent {
            parent.set.require(Permission::Read)?;
        }
        let limit = self.limit(&source, query)?;
        let mut tables = Tables::new(source.set);
        tables.call = source.call;
        let mut selection = self.selection(tables, query, limit, 0)?;
        if source.is_single {
            selection.limit = None;
            selection.offset = 0;
            if selection.set().has_unique_key() {
                selection.order.clear();
            }
        }
        selection.matches.conditions.splice(0..0, source.key);
        let keyset = match &query.after {
            Some(token) if !source.is_single => Some(Keyset::new(&selection, query, token)?),
            _ => None,
        };
        self.bound_expansions(&mut selection);
        let writes = selection.has_writing_reads()
            || source
                .parent
                .as_ref()
                .is_some_and(|it| it.set.has_writing_reads || it.link.has_writing_reads());
        let is_by_key = source.is_single
            && selection.matches.tables.call.is_none()
            && (self.conventions.has_fixed_paths || !selection.reaches_to_many());
        Ok(ReadPlan {
            is_by_key,
            parent: source.parent,
            selection,
            keyset,
            with_version: false,
            writes,
        })
    }

    fn limit(&self, source: &Source, query: &Query) -> Result<Option<i64>> {
        if source.call.as_ref().is_some_and(|call| call.invocation.callable.writes) {
            // The result of a write has no next page, since asking again would write again.
            if query.after.is_some() {
                let detail = "The result of a call that writes cannot be paged by position, because each page would repeat the write.";
                return Err(Error::new(Code::InvalidParameter, detail));
            }
            return Ok(query.limit);
        }
        let default = if self.conventions.ignores_default_limit {
            None
        } else {
            source.set.paging.default_limit
        };
        Ok(query.limit.or(default).into_iter().chain(self.most_rows(&source.set)).min())
    }

    pub(super) fn selection(
        &self,
        tables: Tables,
        query: &Query,
        limit: Option<i64>,
        depth: usize,
    ) -> Result<Selection> {
        let mut matches = Matches { tables, conditions: Vec::new() };
        if query.has_empty_search {
            search::note_empty(&mut matches.tables);
        }
        if let Some(words) = &query.search {
            matches.conditions.push(search::condition(
                &mut matches.tables,
                words,
                query.searches_by_prefix,
            )?);
        }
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
        let projection = self.projection(&matches.tables, &query.select, depth)?;
        Ok(Selection { matches, order, limit, offset: query.offset, projection })
    }
}
