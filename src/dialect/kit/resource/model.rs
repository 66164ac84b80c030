//! The fields of a set, with references in place of foreign keys.

use std::ops::Deref;
use std::sync::Arc;

use crate::catalog::{
    Association, Catalog, EntitySet, Keys, Multiplicity, PerSet, Property, SetKind,
};
use crate::error::Result;
use crate::operation::{Address, Conventions, Operation, Path, Query, Verb};

/// A set with what one dialect has worked out about it.
pub trait Resource: Deref<Target = EntitySet> + Send + Sync {
    /// The properties by which the dialect addresses its entities. Empty if the role can read none.
    fn id(&self) -> &[Arc<Property>];
}

pub struct Model<'a, S> {
    pub catalog: &'a Catalog,
    pub sets: &'a PerSet<Arc<S>>,
}

impl<S> Clone for Model<'_, S> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S> Copy for Model<'_, S> {}

impl<S: Resource> Keys for PerSet<Arc<S>> {
    fn of<'a>(&'a self, set: &'a EntitySet) -> &'a [Arc<Property>] {
        self.get(set).map_or(&set.key, |resource| resource.id())
    }
}

#[derive(Clone, Copy)]
pub enum Field<'a> {
    Value(&'a Arc<Property>),
    Reference(&'a Arc<Association>),
}

impl<'a> Field<'a> {
    pub fn name(self) -> &'a str {
        match self {
            Self::Value(property) => &property.name,
            Self::Reference(association) => &association.name,
        }
    }

    /// The columns of the entity's own row that this field writes.
    pub fn columns(self) -> impl Iterator<Item = &'a Arc<Property>> {
        let (own, pairs) = match self {
            Self::Value(property) => (Some(property), &[][..]),
            Self::Reference(it) if it.leads_to_children() => (None, &[][..]),
            Self::Reference(association) => (None, &association.columns[..]),
        };
        own.into_iter().chain(pairs.iter().map(|pair| &pair.near))
    }
}

impl<'a, S: Resource> Model<'a, S> {
    pub fn operation<'o>(
        self,
        address: Address,
        query: Query,
        verb: impl Into<Verb<'o>>,
    ) -> Operation<'o>
    where
        'a: 'o,
    {
        let conventions = Conventions {
            has_fixed_paths: true,
            bounds_expansions: true,
            trusts_foreign_keys: true,
            ..Conventions::default()
        };
        Operation { address, query, verb: verb.into(), keys: self.sets, conventions }
    }

    pub fn set(self, name: &str) -> Result<&'a Arc<S>> {
        Ok(&self.sets[&**self.catalog.set(name)?])
    }

    pub fn target(self, association: &Association) -> &'a Arc<S> {
        &self.sets[association.target]
    }

    pub fn key_of_target(self, association: &Association) -> &'a [Arc<Property>] {
        self.target(association).id()
    }

    /// The readable fields, with each reference before its first column.
    pub fn fields(self, set: &'a S) -> Vec<Field<'a>> {
        let mut fields = Vec::new();
        let mut pending: Vec<_> = self.references(set).map(Field::Reference).collect();
        for property in &set.properties {
            fields.extend(pending.extract_if(.., |it| property.is_among(it.columns())));
            fields.push(Field::Value(property));
        }
        fields.extend(pending);
        fields
    }

    /// Every field that a request can name, including write-only properties.
    pub fn named_fields(self, set: &'a S) -> impl Iterator<Item = Field<'a>> {
        set.named_properties().map(Field::Value).chain(self.references(set).map(Field::Reference))
    }

    /// The references that are shown in place of this column. No reference replaces a part of the
    /// key or of the id.
    pub fn references_replacing(
        self,
        set: &'a S,
        property: &Property,
    ) -> impl Iterator<Item = &'a Arc<Association>> {
        let is_replaceable = !property.is_among(set.id().iter().chain(&set.key));
        self.references(set)
            .filter(move |it| is_replaceable && property.is_among(Field::Reference(it).columns()))
    }

    /// The paths to filter or sort the field by. A reference uses its target's id.
    pub fn paths(self, field: Field<'_>) -> Vec<Path> {
        match field {
            Field::Value(property) => vec![vec![property.name.clone()]],
            Field::Reference(association) => {
                let key = self.key_of_target(association).iter();
                key.map(|part| vec![association.name.clone(), part.name.clone()]).collect()
            }
        }
    }

    /// A one-to-one to a view is left out: the view is no part of the entity, and may be costly to
    /// read.
    fn references(self, set: &'a S) -> impl Iterator<Item = &'a Arc<Association>> {
        set.associations.iter().filter(move |association| {
            !self.key_of_target(association).is_empty()
                && match association.multiplicity {
                    Multiplicity::ManyToOne => true,
                    Multiplicity::OneToOne => self.target(association).kind == SetKind::Table,
                    Multiplicity::OneToMany | Multiplicity::ManyToMany => false,
                }
        })
    }
}
