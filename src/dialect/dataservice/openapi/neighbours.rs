//! The schemas that a document of only some sets needs from other sets, so that its references
//! resolve.
//!
//! The document's paths refer to the schemas of the sets that their associations lead to. Those
//! schemas refer to more sets, which in most databases ends with every set. So a set that is two
//! associations away gets only a placeholder.

use std::collections::BTreeMap;

use serde_json::json;

use super::describer::Describer;
use crate::catalog::{CallableKind, EntitySet};
use crate::dialect::dataservice::route::prefix_of;
use crate::dialect::kit::openapi::{Document, Scope, safe_name};

impl<'a> Describer<'a> {
    pub(super) fn add_neighbours(&self, scope: &Scope, document: &mut Document) {
        let sets = self.catalog.sets().map(|set| &**set).filter(|set| scope.has(&set.name));
        let kinds = CallableKind::ALL.into_iter();
        let calls = kinds
            .filter(|&kind| scope.has(prefix_of(kind)))
            .flat_map(|kind| self.catalog.callables(kind).all());
        let results = calls.filter_map(|callable| Some(&*callable.rows()?.set));

        let near = self.targets_out_of_scope(sets.chain(results), scope);
        for set in near.values() {
            self.add_schemas(set, document);
        }
        let far = self.targets_out_of_scope(near.values().copied(), scope);
        for (name, set) in far.into_iter().filter(|(name, _)| !near.contains_key(name)) {
            let description =
                format!("An entity of `{name}`, which this document does not describe.");
            let placeholder = json!({"type": "object", "description": description});
            document.component("schemas", &safe_name(name), &placeholder);
            if self.has_inline_schema(set) {
                document.component("schemas", &format!("{}.inline", safe_name(name)), &placeholder);
            }
        }
    }

    fn targets_out_of_scope(
        &self,
        sets: impl Iterator<Item = &'a EntitySet>,
        scope: &Scope,
    ) -> BTreeMap<&'a str, &'a EntitySet> {
        let targets =
            sets.flat_map(EntitySet::usable_associations).map(|it| &**self.catalog.get(it.target));
        targets.filter(|set| !scope.has(&set.name)).map(|set| (set.name.as_str(), set)).collect()
    }
}
