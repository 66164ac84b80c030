//! What a dialect may ask of a catalog when it reads its own keys in the definitions.

use std::sync::Arc;

use super::outline::DefinedNames;
use super::{Catalog, EntitySet, Property, Visibility};
use crate::definition::{SetDefinition, Spot};
use crate::error::did_you_mean;

impl Catalog {
    pub fn definition_of(&self, set: &EntitySet) -> Option<(&SetDefinition, Spot<'_>)> {
        let key = set.outline.definition.as_ref()?;
        Some((self.definitions.sets.get(key)?, self.definitions.spot("set", key)))
    }

    /// A dialect's table in the definition of a set.
    pub fn table_of<T: 'static>(&self, set: &EntitySet) -> Option<&T> {
        self.definitions.sets.get(set.outline.definition.as_ref()?)?.extensions.get()
    }

    /// The set, hidden or not, that a definition means by `name`. The error continues a sentence
    /// about that name.
    pub fn set_defined_as(&self, name: &str) -> Result<&Arc<EntitySet>, String> {
        let by_plain_name = self.all_sets().find(|set| set.defined_as == name);
        let found =
            by_plain_name.or_else(|| self.all_sets().find(|set| set.relation.to_string() == name));
        found.ok_or_else(|| {
            no_relation(name, self.all_sets().map(|set| &*set.defined_as), &self.schemas)
        })
    }
}

impl EntitySet {
    pub fn defined_names(&self) -> DefinedNames<'_> {
        DefinedNames { set: &self.defined_as, properties: &self.outline.properties }
    }

    /// The columns by which a definition has a dialect address the set in place of its key.
    pub fn functional_key(&self, names: &[String]) -> Result<Vec<Arc<Property>>, String> {
        let key = self.defined_names().key(names)?;
        if !self.outline.is_unique(names) {
            return Err("has no unique index, and is not the set's `key`".into());
        }
        Ok(key)
    }

    /// The properties that the role can use as files, in a dialect that addresses entities by
    /// `key`. A part of a key is never a file. A `bytea` is no file if it joins sets, or if the set
    /// has no key by which a URL could reach it.
    pub fn file_fields(&self, key: &[Arc<Property>]) -> Vec<&Arc<Property>> {
        let outline = &self.outline;
        let joining =
            || outline.all_associations().flat_map(|it| &it.columns).map(|pair| &pair.near);
        let is_file = |property: &&Arc<Property>| {
            property.file.as_ref().is_some_and(|file| {
                !property.is_among(outline.key.iter().chain(key))
                    && !(file.is_inline && (key.is_empty() || property.is_among(joining())))
            })
        };
        let is_usable = |property: &&Arc<Property>| {
            property.visibility != Visibility::Hidden
                && (property.is_readable || property.is_insertable || property.is_updatable)
        };
        outline.properties.iter().filter(is_file).filter(is_usable).collect()
    }
}

/// Continues a sentence about the place where a definition has the name.
pub(super) fn no_relation<'a>(
    name: &str,
    known: impl Iterator<Item = &'a str>,
    schemas: &[String],
) -> String {
    let mut advice = did_you_mean(name, known);
    if advice.is_empty() {
        advice = "; a partition or a table of an extension cannot be defined".into();
    }
    format!("names no table or view in the exposed schemas ({}){advice}", schemas.join(", "))
}
