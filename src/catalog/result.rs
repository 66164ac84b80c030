//! The rows of a query or a function as a set, so that they are read like any other set.

use std::sync::Arc;

use super::outline::Outline;
use super::{
    Association, ColumnPair, EntitySet, KeyStrength, Paging, Permission, Property, Rows, Visibility,
};

impl Rows {
    /// The same rows as entities of `set`, or `None` if the role cannot read that set. The error
    /// says why they are not its entities, and continues a sentence about a definition.
    pub fn as_entities_of(&self, set: &EntitySet) -> Result<Option<Arc<EntitySet>>, String> {
        self.check_columns_are_those_of(set)?;
        if !set.offers(Permission::Read) {
            return Ok(None);
        }
        Ok(Some(Arc::new(EntitySet {
            stored_in: self.set.stored_in.clone(),
            is_suspended: set.is_suspended || set.is_hidden,
            ..set_like(&self.set.name, set)
        })))
    }

    fn check_columns_are_those_of(&self, set: &EntitySet) -> Result<(), String> {
        let name = &set.defined_as;
        if (set.is_hidden && !set.outline.is_withheld) || !set.allows(Permission::Read) {
            return Err(format!("names `{name}`, which cannot be read"));
        }
        let own = || set.outline.properties.iter().filter(|property| property.formula.is_none());
        for property in own() {
            let (column, value_type) = (&property.column, &property.value_type);
            if !self
                .columns
                .iter()
                .any(|it| it.name == *column && it.value_type.oid == value_type.oid)
            {
                return Err(format!(
                    "needs every column of `{name}`, and the query returns no column `{column}` of the type {}",
                    value_type.label
                ));
            }
        }
        match self.columns.iter().find(|given| own().all(|it| it.column != given.name)) {
            Some(extra) => Err(format!(
                "cannot take `{}`, which the query returns but `{name}` does not have",
                extra.name
            )),
            None => Ok(()),
        }
    }
}

/// A function's rows have the type of a set's, but none of its constraints and none of its grants.
pub fn set_like(name: &str, set: &EntitySet) -> EntitySet {
    let loosened = |property: &Property| {
        Arc::new(Property {
            is_nullable: true,
            json_indexes: Vec::new(),
            is_readable: property.is_readable || property.formula.is_none(),
            ..property.clone()
        })
    };
    let all: Vec<Arc<Property>> =
        set.outline.properties.iter().map(|property| loosened(property)).collect();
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
        origin: set.origin,
        properties: all.iter().filter(|property| property.is_shown()).cloned().collect(),
        unshown: all.iter().filter(is_joining).map(hidden).collect(),
        stored_in: set.stored_in.clone(),
        filter: set.filter.clone(),
        search_column: set.search_column.clone(),
        key: set.key.iter().map(own).collect(),
        paging: Paging { sort: Vec::new(), has_own_order: true, ..set.paging },
        associations: set.associations.iter().map(association).collect(),
        further_names: set
            .further_names
            .iter()
            .map(|(name, it)| (name.clone(), association(it)))
            .collect(),
        ambiguous_names: set.ambiguous_names.clone(),
        suspended_names: set.suspended_names.clone(),
        outline: Outline { renames: set.outline.renames.clone(), ..Outline::default() },
        ..empty_result(name)
    }
}

impl EntitySet {
    /// The set as the type of a function's rows.
    pub fn as_result(&self) -> Self {
        set_like(&self.name, self)
    }
}

pub fn empty_result(name: &str) -> EntitySet {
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
