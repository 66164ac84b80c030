//! The rows of a query or a function, as a set that the reading operators work on.

use std::sync::Arc;

use super::Assembly;
use super::draft::Draft;
use crate::catalog::{
    Association, ColumnPair, EntitySet, KeyStrength, Paging, Permission, Property, Visibility,
};
use crate::definition::{Problem, Spot};
use crate::error::did_you_mean;
use crate::value::Field;

impl Assembly<'_> {
    /// Where the naming rule makes one name of two, both keep their own.
    pub(super) fn spelt_apart(&self, names: &[&str]) -> Vec<String> {
        let spelt: Vec<String> = names.iter().map(|name| self.naming.spell(name)).collect();
        let is_alone = |name: &String| spelt.iter().filter(|other| *other == name).count() == 1;
        spelt
            .iter()
            .zip(names)
            .map(|(name, own)| if is_alone(name) { name.clone() } else { (*own).to_owned() })
            .collect()
    }

    pub(super) fn set_of_columns(&self, name: &str, columns: &[&Field]) -> EntitySet {
        let names = self
            .spelt_apart(&columns.iter().map(|column| column.name.as_str()).collect::<Vec<_>>());
        let property = |(column, name): (&&Field, String)| {
            Arc::new(Property::derived(&[name], column.name.clone(), column.value_type.clone()))
        };
        EntitySet {
            properties: columns.iter().zip(names).map(property).collect(),
            ..empty_result(name)
        }
    }
}

/// A function's rows have the type of a set's, but none of its constraints and none of its grants.
pub fn set_like(name: &str, draft: &Draft<'_>, set: &EntitySet) -> EntitySet {
    let loosened = |property: &Property| {
        Arc::new(Property {
            is_nullable: true,
            is_readable: property.is_readable || property.formula.is_none(),
            ..property.clone()
        })
    };
    let all: Vec<Arc<Property>> =
        draft.properties.iter().map(|(_, property)| loosened(property)).collect();
    let own = |property: &Arc<Property>| {
        all.iter().find(|each| each.column == property.column).unwrap_or(property).clone()
    };
    let association = |association: &Arc<Association>| {
        let columns = association
            .columns
            .iter()
            .map(|pair| ColumnPair { near: own(&pair.near), ..pair.clone() })
            .collect();
        Arc::new(Association { columns, ..Association::clone(association) })
    };
    let is_joining = |property: &&Arc<Property>| !property.is_shown() && property.formula.is_none();
    let hidden = |property: &Arc<Property>| {
        Arc::new(Property { visibility: Visibility::Hidden, ..Property::clone(property) })
    };
    EntitySet {
        relation: set.relation.clone(),
        name_check: set.name_check.clone(),
        linked_as: Some(set.name.clone()),
        entity_type: set.entity_type.clone(),
        properties: all.iter().filter(|property| property.is_shown()).cloned().collect(),
        unshown: all.iter().filter(is_joining).map(hidden).collect(),
        stored_in: set.stored_in.clone(),
        filter: set.filter.clone(),
        key: set.key.iter().map(own).collect(),
        paging: Paging { sort: Vec::new(), has_own_order: true, ..set.paging },
        associations: set.associations.iter().map(association).collect(),
        ambiguous_names: set.ambiguous_names.clone(),
        suspended_names: set.suspended_names.clone(),
        ..empty_result(name)
    }
}

pub fn declare_key(
    set: &mut EntitySet,
    names: Option<&Vec<String>>,
    spot: &Spot<'_>,
) -> Result<(), Problem> {
    let Some(names) = names else { return Ok(()) };
    let part = |name: &String| {
        set.properties.iter().find(|property| property.column == *name).cloned().ok_or_else(|| {
            let advice =
                did_you_mean(name, set.properties.iter().map(|property| property.column.as_str()));
            spot.at("key").error(format!("has `{name}`, which is no column of the result{advice}"))
        })
    };
    let key: Vec<Arc<Property>> = names.iter().map(part).collect::<Result<_, _>>()?;
    let is_that_of_set = key.len() == set.key.len()
        && key.iter().zip(&set.key).all(|(new, old)| Arc::ptr_eq(new, old));
    set.linked_as.take_if(|_| !is_that_of_set);
    (set.key, set.key_strength) = (key, KeyStrength::Declared);
    Ok(())
}

fn empty_result(name: &str) -> EntitySet {
    EntitySet {
        name: name.to_owned(),
        operations: vec![Permission::Read],
        granted: vec![Permission::Read],
        hides_rows: true,
        key_strength: KeyStrength::Loose,
        paging: Paging { has_own_order: true, ..Paging::default() },
        ..EntitySet::default()
    }
}
