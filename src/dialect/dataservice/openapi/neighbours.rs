//! What a document of only some sets must have of the others, for all its references to resolve.
//!
//! Its paths refer to the schemas of the sets that its associations lead to. Those refer to more in
//! turn, which in most databases ends with every set. So the second ring gets only placeholders.

use std::collections::BTreeMap;

use serde_json::json;

use super::Describer;
use crate::catalog::{CallableKind, EntitySet};
use crate::dialect::dataservice::route::prefix_of;
use crate::dialect::kit::openapi::{Document, Scope, token};

impl<'a> Describer<'a> {
    pub(super) fn add_neighbours(&self, scope: &Scope, document: &mut Document) {
        let sets = self.catalog.sets().map(|set| &**set).filter(|set| scope.has(&set.name));
        let kinds = [CallableKind::Query, CallableKind::Function].into_iter();
        let calls = kinds
            .filter(|&kind| scope.has(prefix_of(kind)))
            .flat_map(|kind| self.catalog.callables(kind).all());
        let results = calls.filter_map(|callable| Some(&*callable.rows()?.set));

        let near = self.targets_beyond(sets.chain(results), scope);
        near.values().for_each(|set| self.add_schemas(set, document));
        let far = self.targets_beyond(near.values().copied(), scope);
        for (name, set) in far.into_iter().filter(|(name, _)| !near.contains_key(name)) {
            let description =
                format!("An entity of `{name}`, which this document does not describe.");
            let placeholder = json!({"type": "object", "description": description});
            document.component("schemas", &token(name), &placeholder);
            if self.is_inlined(set) {
                document.component("schemas", &format!("{}.inline", token(name)), &placeholder);
            }
        }
    }

    fn targets_beyond(
        &self,
        sets: impl Iterator<Item = &'a EntitySet>,
        scope: &Scope,
    ) -> BTreeMap<&'a str, &'a EntitySet> {
        let targets =
            sets.flat_map(|set| &set.associations).map(|it| &**self.catalog.get(it.target));
        targets.filter(|set| !scope.has(&set.name)).map(|set| (set.name.as_str(), set)).collect()
    }
}
