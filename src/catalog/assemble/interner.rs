//! Lets the catalogs of several roles share what is the same in them, which is nearly everything.

use std::collections::HashMap;
use std::sync::Arc;

use crate::catalog::{EntitySet, Property};

/// An interner serves the catalogs that are made from one introspection.
///
/// Properties are compared by address, also in the associations of other sets. Equal properties of
/// a relation have one address in all these catalogs, so a set can stand in for any equal set.
#[derive(Default)]
pub struct Interner {
    properties: ByRelation<Property>,
    sets: ByRelation<EntitySet>,
}

type ByRelation<T> = HashMap<u32, Vec<Arc<T>>>;

impl Interner {
    pub(super) fn property(&mut self, relation: u32, property: Property) -> Arc<Property> {
        intern(self.properties.entry(relation).or_default(), property)
    }

    pub(super) fn set(&mut self, relation: u32, set: EntitySet) -> Arc<EntitySet> {
        intern(self.sets.entry(relation).or_default(), set)
    }
}

fn intern<T: PartialEq>(known: &mut Vec<Arc<T>>, value: T) -> Arc<T> {
    match known.iter().find(|it| ***it == value) {
        Some(same) => same.clone(),
        None => known.push_mut(Arc::new(value)).clone(),
    }
}
