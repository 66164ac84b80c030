//! A set as its definition sees it: with every column and association, whatever the role may use.
//!
//! A dialect checks its definition keys against the outline, so that they mean the same for every
//! role. No request may search it, since it has what is hidden.

use std::sync::Arc;

use super::unique_index::UniqueIndex;
use super::{Association, Property, SetId};
use crate::definition::Rename;
use crate::error::did_you_mean;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outline {
    /// The key of the set's entry in the definition files, if it has one.
    pub definition: Option<String>,
    /// The columns in their order, and then the computed properties.
    pub properties: Vec<Arc<Property>>,
    pub key: Vec<Arc<Property>>,
    /// The columns of each unique index, and those of a key that only a definition declares.
    pub unique_keys: Vec<Vec<String>>,
    /// Every unique index of the table, if any of them is not plain.
    pub unique_indexes: Vec<UniqueIndex>,
    /// Each association, with whether the definitions publish it.
    pub associations: Vec<(Arc<Association>, bool)>,
    /// The sets whose tables this set's table inherits from.
    pub ancestors: Vec<SetId>,
    /// The set is hidden only because it may be something hidden under a new name.
    pub is_withheld: bool,
    /// The table has row security, whether or not that binds the role.
    pub has_row_security: bool,
    /// If the entry has `was`, the name that its migration gives.
    pub new_name: Option<String>,
    /// The columns whose entries have `was`.
    pub renames: Vec<Rename>,
}

/// Finds the properties that a definition names. Each error continues a sentence about the key of
/// the definition.
pub struct DefinedNames<'a> {
    pub set: &'a str,
    pub properties: &'a [Arc<Property>],
    pub renames: &'a [Rename],
}

impl Outline {
    pub fn all_associations(&self) -> impl Iterator<Item = &Arc<Association>> {
        self.associations.iter().map(|(association, _)| association)
    }

    pub fn is_unique(&self, columns: &[String]) -> bool {
        self.unique_keys.iter().any(|key| key.iter().all(|column| columns.contains(column)))
    }
}

impl<'a> DefinedNames<'a> {
    pub fn property(&self, name: &str) -> Result<&'a Arc<Property>, String> {
        let by_name =
            |name: &str| self.properties.iter().find(|property| property.defined_as == name);
        let rename = self.renames.iter().find(|it| it.old == name || it.new == name);
        let found = by_name(name).or_else(|| by_name(rename?.other_than(name)));
        found.ok_or_else(|| self.no_column(name))
    }

    pub fn columns(&self, names: &[String]) -> Result<Vec<Arc<Property>>, String> {
        if names.is_empty() {
            return Err("is empty".into());
        }
        let mut columns = Vec::new();
        for (index, name) in names.iter().enumerate() {
            let property = self.property(name)?;
            if property.formula.is_some() {
                return Err(format!("has `{name}`, which is a computed property, not a column"));
            }
            if names[..index].contains(name) {
                return Err(format!("has `{name}` twice"));
            }
            columns.push(property.clone());
        }
        Ok(columns)
    }

    /// The columns of a key, which links show, and which therefore must not be hidden.
    pub fn key(&self, names: &[String]) -> Result<Vec<Arc<Property>>, String> {
        let key = self.columns(names)?;
        match key.iter().find(|part| !part.is_published()) {
            Some(part) => Err(format!(
                "has `{}`, which is hidden or write-only, and a key is visible in URLs",
                part.column
            )),
            None => Ok(key),
        }
    }

    pub fn no_column(&self, name: &str) -> String {
        let advice = match self.properties.iter().find(|property| property.name == name) {
            Some(renamed) => {
                format!("; in a definition, use its name in the database, `{}`", renamed.defined_as)
            }
            None => did_you_mean(name, self.properties.iter().map(|it| it.defined_as.as_str())),
        };
        format!("names a column that `{}` does not have, `{name}`{advice}", self.set)
    }
}

/// A role that cannot read all of a key has no key.
pub fn if_readable(key: Vec<Arc<Property>>) -> Vec<Arc<Property>> {
    if key.iter().all(|part| part.is_readable) { key } else { Vec::new() }
}
