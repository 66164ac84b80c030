use std::sync::Arc;

use super::{Property, SetId};
use crate::definition::Extensions;
use crate::value::{QualifiedName, Type};

#[derive(Clone, Debug, PartialEq)]
pub struct Association {
    pub name: String,
    /// The name by which a definition refers to the association.
    pub defined_as: String,
    /// The long names, which work whether or not the short name is free.
    pub aliases: Vec<String>,
    pub description: Option<String>,
    pub multiplicity: Multiplicity,
    pub target: SetId,
    /// From this set to the target, or to the junction if there is one.
    pub columns: Vec<ColumnPair>,
    pub junction: Option<Junction>,
    pub on_delete: OnDelete,
    /// If either set is a view, the action of the foreign key between the tables. The gateway does not cascade there,
    /// so `on_delete` is `Keep`.
    pub on_delete_behind_view: Option<OnDelete>,
    /// A validated foreign key between two tables backs this to-one.
    pub is_enforced: bool,
    /// The targets refer to this set, and are deleted with their owner.
    pub is_composition: bool,
    /// A composition on a to-one that holds the foreign key. Its target is deleted once the entity no
    /// longer refers to it.
    pub owns_target: bool,
    /// A definition has given the name.
    pub has_chosen_name: bool,
    /// The association is a composition, or PostgreSQL's cascade through it would reach one.
    pub always_cascades: bool,
    /// The dialects' tables in the association's definition.
    pub extensions: Extensions,
}

/// What the database does with the targets when an entity is deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnDelete {
    Restrict,
    Cascade,
    /// The children stay, as with `SET NULL` or with no foreign key.
    Keep,
}

impl OnDelete {
    pub fn name(self) -> &'static str {
        match self {
            Self::Restrict => "restrict",
            Self::Cascade => "cascade",
            Self::Keep => "keep",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Multiplicity {
    /// This set holds the foreign key.
    ManyToOne,
    /// The target holds a foreign key that is unique.
    OneToOne,
    OneToMany,
    ManyToMany,
}

impl Association {
    pub(super) fn unnamed(
        multiplicity: Multiplicity,
        target: SetId,
        columns: Vec<ColumnPair>,
    ) -> Self {
        Self {
            name: String::new(),
            defined_as: String::new(),
            aliases: Vec::new(),
            description: None,
            multiplicity,
            target,
            columns,
            junction: None,
            on_delete: OnDelete::Keep,
            on_delete_behind_view: None,
            is_enforced: false,
            is_composition: false,
            owns_target: false,
            has_chosen_name: false,
            always_cascades: false,
            extensions: Extensions::default(),
        }
    }

    /// The aliases and the name.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.aliases.iter().chain([&self.name])
    }

    /// The junction, if there is one, and the target.
    pub fn joined_sets(&self) -> impl Iterator<Item = SetId> {
        self.junction.iter().map(|junction| junction.set).chain([self.target])
    }

    /// The column pairs of the association and of its junction.
    pub fn all_pairs(&self) -> impl Iterator<Item = &ColumnPair> {
        self.columns.iter().chain(self.junction.iter().flat_map(|junction| &junction.columns))
    }

    pub fn leads_to_children(&self) -> bool {
        self.multiplicity.leads_to_children()
    }
}

impl Multiplicity {
    pub fn name(self) -> &'static str {
        match self {
            Self::ManyToOne => "many_to_one",
            Self::OneToOne => "one_to_one",
            Self::OneToMany => "one_to_many",
            Self::ManyToMany => "many_to_many",
        }
    }

    /// Whether the foreign key is in the target.
    pub fn leads_to_children(self) -> bool {
        matches!(self, Self::OneToOne | Self::OneToMany)
    }

    pub fn is_single(self) -> bool {
        matches!(self, Self::ManyToOne | Self::OneToOne)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Junction {
    pub set: SetId,
    /// From the junction to the target.
    pub columns: Vec<ColumnPair>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ColumnPair {
    pub near: Arc<Property>,
    pub far: Arc<Property>,
    /// The collation of the referenced column, if the two columns have different collations.
    /// PostgreSQL would refuse to choose between them.
    pub collation: Option<QualifiedName>,
    /// The referenced column's type, whose `=` the constraint uses.
    pub compared_as: Arc<Type>,
}

impl ColumnPair {
    pub(super) fn of_foreign_key(referencing: Arc<Property>, referenced: Arc<Property>) -> Self {
        let collation = match (&referencing.collation, &referenced.collation) {
            (Some(own), Some(other)) if own != other => Some(other.name.clone()),
            _ => None,
        };
        Self {
            compared_as: referenced.value_type.clone(),
            near: referencing,
            far: referenced,
            collation,
        }
    }

    pub fn reversed(&self) -> Self {
        Self { near: self.far.clone(), far: self.near.clone(), ..self.clone() }
    }
}
