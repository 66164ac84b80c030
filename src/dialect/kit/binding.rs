//! What a dialect has at hand while it builds its model, and how it reports what does not fit.

use std::sync::Arc;

use super::Mount;
use crate::catalog::{Catalog, EntitySet, PerSet, Property, SetId};
use crate::definition::Problem;

/// `None` for a set whose id is defined, but does not fit the database.
pub type Ids = PerSet<Option<Vec<Arc<Property>>>>;

pub struct Binding<'a> {
    pub catalog: &'a Catalog,
    /// The mounts of all the dialects that are switched on.
    pub mounts: &'a [Mount<'a>],
    /// Gives each dialect's [`ids`](super::Dialect::ids).
    pub all_ids: &'a dyn Fn() -> Vec<Ids>,
    pub rejections: Rejections,
}

/// The sets and queries here are taken out of service in this dialect alone.
#[derive(Default)]
pub struct Rejections {
    pub problems: Vec<Problem>,
    pub unfit_sets: Vec<SetId>,
    pub unfit_queries: Vec<String>,
}

impl Binding<'_> {
    /// Unwraps `outcome`. An error is reported against the key at `path` in the set's definition,
    /// and takes the set out of this dialect. The default is then returned.
    pub fn accept<T: Default>(
        &mut self,
        set: &EntitySet,
        path: &[&str],
        outcome: Result<T, String>,
    ) -> T {
        outcome.unwrap_or_else(|complaint| {
            self.reject(set, path, &complaint);
            T::default()
        })
    }

    pub fn reject(&mut self, set: &EntitySet, path: &[&str], complaint: &str) {
        if let Some((_, spot)) = self.catalog.definition_of(set) {
            self.report(path.iter().fold(spot, |spot, key| spot.at(key)).error(complaint));
        }
        self.rejections.unfit_sets.extend(set.origin);
    }

    pub fn reject_query(&mut self, name: &str, problem: Problem) {
        self.report(problem);
        self.rejections.unfit_queries.push(name.to_owned());
    }

    pub fn report(&mut self, problem: Problem) {
        self.rejections.problems.push(problem);
    }
}
