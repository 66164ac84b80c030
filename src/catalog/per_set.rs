//! What a dialect keeps for each set.

use std::ops::Index;
use std::sync::Arc;

use super::{Catalog, EntitySet, SetId};

pub struct PerSet<T>(Vec<T>);

impl<T> PerSet<T> {
    /// Makes a value for every set, hidden or not.
    pub fn new<'c>(catalog: &'c Catalog, make: impl FnMut(&'c Arc<EntitySet>) -> T) -> Self {
        Self(catalog.all_sets().map(make).collect())
    }

    /// `None` for rows that are not the entities of a set, such as those of an aggregation.
    pub fn get(&self, set: &EntitySet) -> Option<&T> {
        set.origin.map(|id| &self[id])
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}

impl<T> Index<SetId> for PerSet<T> {
    type Output = T;

    fn index(&self, id: SetId) -> &T {
        &self.0[id.0]
    }
}

impl<T> Index<&EntitySet> for PerSet<T> {
    type Output = T;

    fn index(&self, set: &EntitySet) -> &T {
        self.get(set).expect("the set is one of the catalog's own")
    }
}
