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
        let name = self.definitions.current_set_name(name);
        let by_plain_name = self.all_sets().find(|set| set.defined_as == name);
        let found =
            by_plain_name.or_else(|| self.all_sets().find(|set| set.relation.to_string() == name));
        found.ok_or_else(|| {
            no_relation(name, self.all_sets().map(|set| &*set.defined_as), &self.schemas)
        })
    }
}

impl EntitySet {
    /// The key that the set's entry has in the definition files, or would have.
    pub fn written_key(&self) -> &str {
        self.outline
            .new_name
            .as_ref()
            .or(self.outline.definition.as_ref())
            .unwrap_or(&self.defined_as)
    }

    /// The same for the entry of one of its properties.
    pub fn written_key_of<'a>(&'a self, property: &'a Property) -> &'a str {
        let rename = self.outline.renames.iter().find(|it| it.old == property.defined_as);
        rename.map_or(&property.defined_as, |it| &it.new)
    }

    pub fn defined_names(&self) -> DefinedNames<'_> {
        DefinedNames {
            set: &self.defined_as,
            properties: &self.outline.properties,
            renames: &self.outline.renames,
        }
    }

    /// The columns by which a definition has a dialect address the set in place of its key.
    pub fn functional_key(&self, names: &[String]) -> Result<Vec<Arc<Property>>, String> {
        let key = self.defined_names().key(names)?;
        if !self.outline.is_unique(&Vec::from_iter(key.iter().map(|part| part.column.clone()))) {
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
        advice =
            "; partitions, and tables that belong to an extension, cannot have a definition".into();
    }
    format!("names no table or view in the exposed schemas ({}){advice}", schemas.join(", "))
}
