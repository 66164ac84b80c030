//! The rows that an update or a delete is aimed at.

use std::sync::Arc;

use super::Values;
use super::empty_search::has_empty_search;
use crate::catalog::{Association, Catalog, ColumnPair, EntitySet, Property};
use crate::error::Remedy;
use crate::error::{Code, Error, Result};
use crate::operation::Query;
use crate::plan::expression::Scope;
use crate::plan::source::by_key;
use crate::plan::{Matches, Planner, Tables, Term, search};

/// The rows of a set that meet all of these.
#[derive(Debug)]
pub struct Target {
    pub set: Arc<EntitySet>,
    /// Each has its own tables: one that needs joins becomes a subquery, and must not take
    /// the others with it, away from their indexes.
    pub filters: Vec<Matches>,
    pub joins: Vec<Join>,
    pub lists: Vec<ValueList>,
    /// The row is addressed by key, so there must be exactly one.
    pub is_single: bool,
    /// The row must meet more than its key.
    pub is_narrowed: bool,
}

/// The row must be joined to one of another set.
#[derive(Debug)]
pub struct Join {
    pub set: Arc<EntitySet>,
    /// Empty for any row.
    pub key: Vec<Term>,
    /// From that set to the target.
    pub columns: Vec<ColumnPair>,
}

/// The row must have the values of one of these rows, or of none.
#[derive(Clone, Debug)]
pub struct ValueList {
    pub columns: Vec<Values>,
    pub rows: Vec<usize>,
    pub is_excluded: bool,
}

/// Every way in which rows can depend on those being deleted, which are of the first set.
#[derive(Debug)]
pub struct Cascade {
    pub sets: Vec<Arc<EntitySet>>,
    /// From a parent to its children, by their places among the sets.
    pub steps: Vec<(usize, Arc<Association>, usize)>,
    /// The same for every foreign key between the sets, also those that let a child stay.
    pub references: Vec<(usize, usize)>,
}

/// The planner limits the size of each expression, so their number needs a limit too.
const MAX_FILTERS: usize = 100;

impl Target {
    pub fn reaches_to_many(&self) -> bool {
        self.filters.iter().any(|it| it.tables.has_to_many())
    }

    pub(super) fn entity(set: &Arc<EntitySet>, key: Option<&[String]>) -> Result<Self> {
        Self::keyed(set, &set.key, key)
    }

    /// The rows that have the values of any of the first `count` rows of `columns`.
    pub fn listed(set: &Arc<EntitySet>, columns: Vec<Values>, count: usize) -> Result<Self> {
        let lists = vec![ValueList { columns, rows: (0..count).collect(), is_excluded: false }];
        Ok(Self { lists, is_single: false, ..Self::entity(set, None)? })
    }

    fn keyed(
        set: &Arc<EntitySet>,
        key: &[Arc<Property>],
        parts: Option<&[String]>,
    ) -> Result<Self> {
        let conditions =
            parts.map(|parts| by_key(set, key, parts)).transpose()?.unwrap_or_default();
        let filters = vec![Matches { tables: Tables::new(set.clone()), conditions }];
        let (joins, lists) = Default::default();
        Ok(Self { set: set.clone(), filters, joins, lists, is_single: true, is_narrowed: false })
    }

    pub(super) fn joined(
        mut self,
        set: &Arc<EntitySet>,
        key: Option<&[String]>,
        columns: Vec<ColumnPair>,
    ) -> Result<Self> {
        let key = key.map(|key| by_key(set, &set.key, key)).transpose()?.unwrap_or_default();
        self.joins.push(Join { set: set.clone(), key, columns });
        Ok(self)
    }
}

impl Planner<'_> {
    pub(super) fn target(
        &self,
        set: &Arc<EntitySet>,
        key: Option<&[String]>,
        query: &Query,
    ) -> Result<Target> {
        let mut target = Target {
            is_single: key.is_some(),
            is_narrowed: !query.filters.is_empty() || query.search.is_some(),
            ..Target::keyed(set, self.keys.of(set), key)?
        };
        if !target.is_single && !target.is_narrowed {
            let error = Error::new(
                Code::MissingFilter,
                format!("With no filter, this request would change all of `{}`.", set.name),
            );
            return Err(error.remedy(Remedy::MatchAll));
        }
        if !target.is_single && query.filters.iter().any(has_empty_search) {
            return Err(Error::new(
                Code::MissingFilter,
                "The filter searches for an empty prefix, suffix, substring, pattern or subset, which would match any value.",
            ));
        }
        if query.filters.len() > MAX_FILTERS {
            return Err(Error::new(
                Code::TooComplex,
                format!("A write may have at most {MAX_FILTERS} filters."),
            ));
        }
        if let Some(words) = &query.search {
            let Matches { tables, conditions } = &mut target.filters[0];
            conditions.push(search::condition(tables, words, query.searches_by_prefix)?);
        }
        for filter in &query.filters {
            let mut tables = Tables::new(set.clone());
            let condition = Scope::new(*self, &mut tables, 0).condition(filter)?;
            target.filters.push(Matches { tables, conditions: vec![condition] });
        }
        Ok(target)
    }
}

impl Cascade {
    /// `None` if nothing can depend on the set. `all` is as for [`EntitySet::cascades_to`].
    pub fn new(catalog: &Catalog, root: &Arc<EntitySet>, all: bool) -> Result<Option<Self>> {
        let (mut sets, mut steps, mut parent) = (vec![root.clone()], Vec::new(), 0);
        while let Some(set) = sets.get(parent).cloned() {
            for association in &set.children {
                let target = catalog.get(association.target).clone();
                if !set.cascades_to(association, &target, all) {
                    continue;
                }
                if target.is_suspended {
                    return Err(Error::out_of_service(&format!(
                        "A set that depends on `{}`",
                        root.name
                    )));
                }
                let child = sets
                    .iter()
                    .position(|known| Arc::ptr_eq(known, &target))
                    .unwrap_or_else(|| {
                        sets.push(target);
                        sets.len() - 1
                    });
                steps.push((parent, association.clone(), child));
            }
            parent += 1;
        }
        let mut references = Vec::new();
        for (parent, set) in sets.iter().enumerate() {
            let place = |association: &Arc<Association>| {
                sets.iter().position(|known| Arc::ptr_eq(known, catalog.get(association.target)))
            };
            references.extend(set.children.iter().filter_map(place).map(|child| (parent, child)));
        }
        Ok((!steps.is_empty()).then_some(Self { sets, steps, references }))
    }
}
