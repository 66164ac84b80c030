//! Takes sets and queries out of service for the one dialect whose definition keys do not fit them.

use std::sync::Arc;

use super::{Association, Catalog, EntitySet, SetId};
use crate::error::{Code, Error, Result};

/// A catalog with some of its sets and queries out of service.
pub struct NarrowedCatalog {
    source: Arc<Catalog>,
    narrowed: Arc<Catalog>,
}

impl NarrowedCatalog {
    pub fn new(source: &Arc<Catalog>, sets: &[SetId], queries: &[String]) -> Self {
        Self { source: source.clone(), narrowed: Arc::new(source.suspending(sets, queries)) }
    }

    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.narrowed
    }

    /// Fails unless it was made from `source`, so that narrowing can never give a caller more.
    pub fn of(&self, source: &Arc<Catalog>) -> Result<&Arc<Catalog>> {
        if !Arc::ptr_eq(&self.source, source) {
            return Err(Error::new(
                Code::Internal,
                "The request used a catalog that was not built for this caller.",
            ));
        }
        Ok(&self.narrowed)
    }
}

impl Catalog {
    /// No association of the result leads to or through one of `sets`.
    fn suspending(&self, sets: &[SetId], queries: &[String]) -> Self {
        let mut narrowed = self.clone();
        let is_cut =
            |association: &Association| association.joined_sets().any(|id| sets.contains(&id));
        for (index, set) in narrowed.sets.iter_mut().enumerate() {
            if sets.contains(&SetId(index)) {
                Arc::make_mut(set).is_suspended = true;
                if !set.is_hidden {
                    narrowed.by_name.remove(&set.name);
                    narrowed.suspended.insert(set.name.clone());
                }
            }
            if set.usable_associations().any(|association| is_cut(association)) {
                let EntitySet { associations, further_names, suspended_names, .. } =
                    Arc::make_mut(set);
                for association in associations.extract_if(.., |association| is_cut(association)) {
                    suspended_names.extend(association.names().cloned());
                }
                suspended_names
                    .extend(further_names.extract_if(.., |_, it| is_cut(it)).map(|(name, _)| name));
            }
        }
        for name in queries {
            narrowed.queries.by_name.remove(name);
            narrowed.queries.suspended.insert(name.clone());
        }
        narrowed
    }
}
