use std::sync::Arc;

use super::{Property, SetId};
use crate::value::{QualifiedName, Type};

#[derive(Debug)]
pub struct Association {
    pub name: String,
    /// The long forms, which work whether or not the short one is free.
    pub aliases: Vec<String>,
    pub multiplicity: Multiplicity,
    pub target: SetId,
    /// From this set to the target, or to the junction if there is one.
    pub columns: Vec<ColumnPair>,
    pub junction: Option<Junction>,
    /// The targets refer to an entity of this set, and cannot stay once it is deleted.
    pub has_dependants: bool,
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
    /// Whether the foreign key is in the target.
    pub fn leads_to_children(&self) -> bool {
        matches!(self.multiplicity, Multiplicity::OneToOne | Multiplicity::OneToMany)
    }
}

impl Multiplicity {
    pub fn is_single(self) -> bool {
        matches!(self, Self::ManyToOne | Self::OneToOne)
    }
}

#[derive(Debug)]
pub struct Junction {
    pub set: SetId,
    /// From the junction to the target.
    pub columns: Vec<ColumnPair>,
}

#[derive(Clone, Debug)]
pub struct ColumnPair {
    pub near: Arc<Property>,
    pub far: Arc<Property>,
    /// The referenced column's, where the two have different ones and PostgreSQL would
    /// refuse to choose.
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
