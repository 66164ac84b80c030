//! A set as its fields, among which references stand for foreign keys.

use std::sync::Arc;

use crate::catalog::{Association, Catalog, EntitySet, KeyOf, Multiplicity, Property, SetKind};
use crate::engine::Engine;
use crate::operation::Path;
use crate::plan::Planner;

#[derive(Clone, Copy)]
pub struct Model<'a> {
    pub catalog: &'a Catalog,
    pub key_of: KeyOf,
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

    /// What it writes in its own row.
    pub fn columns(self) -> impl Iterator<Item = &'a Arc<Property>> {
        let (own, pairs) = match self {
            Self::Value(property) => (Some(property), &[][..]),
            Self::Reference(it) if it.leads_to_children() => (None, &[][..]),
            Self::Reference(association) => (None, &association.columns[..]),
        };
        own.into_iter().chain(pairs.iter().map(|pair| &pair.near))
    }
}

impl<'a> Model<'a> {
    /// What a reference needs is no expansion that a client has asked for.
    pub fn planner(self, engine: &'a Engine) -> Planner<'a> {
        Planner { key_of: self.key_of, max_depth: usize::MAX, ..engine.planner(false) }
    }

    pub fn target(self, association: &Association) -> &'a Arc<EntitySet> {
        self.catalog.get(association.target)
    }

    pub fn key_of_target(self, association: &Association) -> &'a [Arc<Property>] {
        (self.key_of)(self.target(association))
    }

    /// Those that can be read, with each reference before its first column.
    pub fn fields(self, set: &'a EntitySet) -> Vec<Field<'a>> {
        let (mut fields, mut pending) =
            (Vec::new(), Vec::from_iter(self.references(set).map(Field::Reference)));
        for property in &set.properties {
            fields.extend(pending.extract_if(.., |it| property.is_among(it.columns())));
            fields.push(Field::Value(property));
        }
        fields.extend(pending);
        fields
    }

    /// The write-only ones too.
    pub fn named_fields(self, set: &'a EntitySet) -> impl Iterator<Item = Field<'a>> {
        set.named_properties().map(Field::Value).chain(self.references(set).map(Field::Reference))
    }

    /// The references that are shown in place of a column. A key is always shown.
    pub fn standing_for(
        self,
        set: &'a EntitySet,
        property: &Property,
    ) -> impl Iterator<Item = &'a Arc<Association>> {
        let may_go = !property.is_among((self.key_of)(set).iter().chain(&set.key));
        self.references(set)
            .filter(move |it| may_go && property.is_among(Field::Reference(it).columns()))
    }

    /// What to filter or sort it by: a reference goes by its target's key.
    pub fn paths(self, field: Field<'_>) -> Vec<Path> {
        match field {
            Field::Value(property) => vec![vec![property.name.clone()]],
            Field::Reference(association) => {
                let key = self.key_of_target(association).iter();
                key.map(|part| vec![association.name.clone(), part.name.clone()]).collect()
            }
        }
    }

    /// A view that refers to an entity is no part of it, and may be costly to read.
    fn references(self, set: &'a EntitySet) -> impl Iterator<Item = &'a Arc<Association>> {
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
