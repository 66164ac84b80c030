//! A set as an entity type, which shows foreign keys as relationships and not as attributes.

use std::sync::Arc;

use super::definition::JpaRsProperty;
use super::unit::{Unit, Version};
use crate::catalog::{Association, ColumnPair, EntitySet, Multiplicity, Property};
use crate::error::{Code, Error, Result};
use crate::value::Kind;

impl<'a> Unit<'a> {
    pub fn target(&self, association: &Association) -> &'a Arc<EntitySet> {
        self.catalog.get(association.target)
    }

    pub fn attributes<'s>(&self, set: &'s EntitySet) -> impl Iterator<Item = &'s Arc<Property>> {
        set.properties
            .iter()
            .filter(move |property| self.references_replacing(set, property).next().is_none())
    }

    /// The relationships that are shown in place of a foreign key's column.
    pub fn references_replacing<'s>(
        &self,
        set: &'s EntitySet,
        property: &Property,
    ) -> impl Iterator<Item = &'s Arc<Association>> {
        let is_replaceable = !set.key.is_empty() && !property.is_among(&set.key);
        set.associations.iter().filter(move |association| {
            is_replaceable
                && association.multiplicity == Multiplicity::ManyToOne
                && property.is_among(association.columns.iter().map(|pair| &pair.near))
                && !self.target(association).key.is_empty()
        })
    }

    /// Whether an entity has a member for the association. A member needs a URL to link to. Version
    /// 1 shows a two-way relationship only from the side without the foreign key.
    pub fn is_member(&self, set: &EntitySet, association: &Association) -> bool {
        let target_has_key = !self.target(association).key.is_empty();
        let is_owner = association.multiplicity == Multiplicity::ManyToOne;
        match self.version {
            _ if set.key.is_empty() => is_owner && target_has_key,
            Version::One => {
                target_has_key && !(is_owner && self.partner(set, association).is_some())
            }
            Version::Two => true,
        }
    }

    /// Version 2 shows an element collection of composites as links to it, as it does a to-many.
    pub fn is_linked_collection(&self, set: &EntitySet, property: &Property) -> bool {
        let has_composites = matches!(&property.value_type.kind, Kind::Array(it) if matches!(it.kind, Kind::Composite(_)));
        self.version == Version::Two
            && has_composites
            && !set.key.is_empty()
            && JpaRsProperty::of(property).element_collection
    }

    /// A body may give its entity any name, as Java can, but the name of another entity type is a
    /// mistake.
    pub fn check_is_no_other_type(&self, set: &EntitySet, name: &str) -> Result<()> {
        let is_named = |it: &EntitySet| self.type_name(it).eq_ignore_ascii_case(name);
        if is_named(set) {
            return Ok(());
        }
        let Some(other) = self.types().find(|other| is_named(other)) else { return Ok(()) };
        let given = self.type_name(other);
        let wanted = self.type_name(set);
        Err(Error::new(
            Code::BadBody,
            format!("The body has a `{given}` where a `{wanted}` belongs."),
        ))
    }

    /// The same relationship from its other end.
    pub fn partner(
        &self,
        set: &EntitySet,
        association: &Association,
    ) -> Option<&'a Arc<Association>> {
        let is_reverse = |(own, other): (&ColumnPair, &ColumnPair)| {
            own.near.column == other.far.column && own.far.column == other.near.column
        };
        self.target(association).associations.iter().find(|other| {
            self.target(other).relation == set.relation
                && match (&association.junction, &other.junction) {
                    (None, None) => {
                        association.columns.len() == other.columns.len()
                            && association.columns.iter().zip(&other.columns).all(is_reverse)
                    }
                    (Some(own), Some(back)) => {
                        own.set == back.set
                            && own.columns.iter().zip(&other.columns).all(is_reverse)
                    }
                    _ => false,
                }
        })
    }
}

/// The name for one of the protocol's own members. It gets leading underscores while the entity has
/// a member of that name.
pub fn unused_name(set: &EntitySet, wanted: &str) -> String {
    let mut name = wanted.to_owned();
    while has_member(set, &name) {
        name.insert(0, '_');
    }
    name
}

pub fn has_member(set: &EntitySet, name: &str) -> bool {
    set.named_properties().any(|property| property.name == name)
        || set.listed_association(name).is_some()
}

/// As Java's XML binding names a class: `BasketItem` is `basketItem`, and `URLThing` is `urlThing`.
pub fn element_name(name: &str) -> String {
    let capitals = name.chars().take_while(|it| it.is_uppercase()).count();
    let starts_word = capitals > 1 && name.chars().nth(capitals).is_some_and(char::is_lowercase);
    let lowered = if starts_word { capitals - 1 } else { capitals };
    name.chars()
        .take(lowered)
        .flat_map(char::to_lowercase)
        .chain(name.chars().skip(lowered))
        .collect()
}
