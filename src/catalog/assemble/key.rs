//! Chooses the key of a draft.

use std::sync::Arc;

use super::draft::Draft;
use crate::catalog::{KeyStrength, Property, SetKind};

impl Draft<'_> {
    pub(super) fn choose_key(&mut self) {
        let natural = self.natural_keys().find(|key| key.iter().all(|part| part.is_published()));
        self.key = natural.unwrap_or_default();
        self.key_strength =
            if self.relation.has_subtables { KeyStrength::Loose } else { KeyStrength::Enforced };
        let Some((definition, spot)) = self.definition.clone() else { return };
        let Some(names) = &definition.key else { return };
        let spot = spot.at("key");
        let key = match self.defined_names().key(names) {
            Ok(key) => key,
            Err(complaint) => return self.fail(spot.error(complaint)),
        };
        let is_indexed = self.is_indexed(names);
        if !is_indexed && self.relation.kind == SetKind::Table {
            self.problems.push(spot.warning(
                "has no unique index, so nothing keeps two rows from having the same key",
            ));
        }
        if !is_indexed || self.relation.has_subtables || key.iter().any(|part| part.is_nullable) {
            self.key_strength = KeyStrength::Declared;
        }
        self.unindexed_key = (!is_indexed).then_some(names);
        self.key = key;
    }

    /// The unique keys that have no nullable column, the best first.
    pub(super) fn natural_keys(&self) -> impl Iterator<Item = Vec<Arc<Property>>> {
        let part = |name: &String| self.property(name).filter(|part| !part.is_nullable).cloned();
        self.unique_keys.iter().filter_map(move |key| key.iter().map(part).collect())
    }
}
