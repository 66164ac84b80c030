//! The rows of a query or a function, as a set that the reading operators work on.

use std::sync::Arc;

use super::assembly::Assembly;
use crate::catalog::result::empty_result;
use crate::catalog::{EntitySet, KeyStrength, Property};
use crate::definition::{Problem, Spot};
use crate::error::did_you_mean;
use crate::value::Field;

impl Assembly<'_> {
    /// If the naming rule would give two columns the same name, both keep their names from the
    /// database.
    pub(super) fn spell_distinctly(&self, names: &[&str]) -> Vec<String> {
        let spelt: Vec<String> = names.iter().map(|name| self.naming.spell(name)).collect();
        let is_alone = |name: &String| spelt.iter().filter(|other| *other == name).count() == 1;
        spelt
            .iter()
            .zip(names)
            .map(|(name, own)| if is_alone(name) { name.clone() } else { (*own).to_owned() })
            .collect()
    }

    pub(super) fn set_of_columns(&self, name: &str, columns: &[&Field]) -> EntitySet {
        let names = self.spell_distinctly(
            &columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>(),
        );
        let property = |(column, name): (&&Field, String)| {
            Arc::new(Property::derived(&[name], column.name.clone(), column.value_type.clone()))
        };
        EntitySet {
            properties: columns.iter().zip(names).map(property).collect(),
            ..empty_result(name)
        }
    }
}

pub fn declare_key(
    set: &mut EntitySet,
    names: Option<&Vec<String>>,
    spot: &Spot<'_>,
) -> Result<(), Problem> {
    let Some(names) = names else { return Ok(()) };
    let part = |name: &String| {
        let rename = set.outline.renames.iter().find(|it| it.old == *name || it.new == *name);
        let other = rename.map_or(name.as_str(), |it| it.other_than(name));
        set.properties
            .iter()
            .find(|property| property.column == *name || property.column == other)
            .cloned()
            .ok_or_else(|| {
                let advice = did_you_mean(
                    name,
                    set.properties.iter().map(|property| property.column.as_str()),
                );
                spot.at("key")
                    .error(format!("has `{name}`, which is not a column of the result{advice}"))
            })
    };
    let key: Vec<Arc<Property>> = names.iter().map(part).collect::<Result<_, _>>()?;
    let is_key_of_set = key.len() == set.key.len()
        && key.iter().zip(&set.key).all(|(new, old)| Arc::ptr_eq(new, old));
    if !is_key_of_set {
        set.linked_as = None;
    }
    set.key = key;
    set.key_strength = KeyStrength::Declared;
    Ok(())
}
