//! Which entities a request is about.

use std::sync::Arc;

use super::Literal;
use crate::catalog::{Callable, Catalog, EntitySet};
use crate::error::{Code, Error, Result};

/// A `key` holds the text of each of its parts.
#[derive(Clone, Debug)]
pub enum Address {
    Set {
        set: String,
    },
    Entity {
        set: String,
        key: Vec<String>,
    },
    /// An entity that `soft_delete` has marked.
    Deleted {
        set: String,
        key: Vec<String>,
    },
    Related {
        set: String,
        key: Vec<String>,
        association: String,
    },
    /// A named query or a function. With `as_entities`, its rows are read as that set's.
    Call {
        invocation: Arc<Invocation>,
        as_entities: Option<Arc<EntitySet>>,
    },
}

/// A query or one overload of a function, with arguments that have been checked.
#[derive(Debug)]
pub struct Invocation {
    pub callable: Arc<Callable>,
    /// One for each parameter.
    pub arguments: Vec<Argument>,
    /// The most rows that a query may change.
    pub max_affected: Option<u64>,
}

#[derive(Debug)]
pub enum Argument {
    /// The function's own default applies.
    Omitted,
    Null,
    Literal(Literal),
    /// Text for the input function of the parameter's type.
    Text(String),
    /// A JSON array or object, which PostgreSQL turns into an array or a composite.
    Structured(String),
    Bytes(Vec<u8>),
}

impl Address {
    pub fn set(set: &EntitySet) -> Self {
        Self::Set { set: set.name.clone() }
    }

    pub fn entity(set: &EntitySet, key: &[String]) -> Self {
        Self::Entity { set: set.name.clone(), key: key.to_vec() }
    }

    /// The set whose entities are addressed.
    pub fn target<'a>(&'a self, catalog: &'a Catalog) -> Result<&'a Arc<EntitySet>> {
        match self {
            Self::Set { set } | Self::Entity { set, .. } => catalog.set(set),
            Self::Deleted { set, .. } => {
                let soft_delete = catalog.set(set)?.soft_delete.as_ref();
                soft_delete.map(|it| &it.deleted).ok_or_else(Error::no_entity)
            }
            Self::Related { set, association, .. } => {
                Ok(catalog.get(catalog.set(set)?.association(association)?.target))
            }
            Self::Call { as_entities: Some(set), .. } => Ok(set),
            Self::Call { invocation, .. } => match invocation.callable.rows() {
                Some(rows) => Ok(&rows.set),
                None => Err(Error::new(
                    Code::UnknownRoute,
                    format!("`{}` gives no rows.", invocation.callable.name),
                )),
            },
        }
    }

    /// Whether there can be only one such entity.
    pub fn is_single(&self, catalog: &Catalog) -> Result<bool> {
        Ok(match self {
            Self::Set { .. } => false,
            Self::Entity { .. } | Self::Deleted { .. } => true,
            Self::Related { set, association, .. } => {
                catalog.set(set)?.association(association)?.multiplicity.is_single()
            }
            Self::Call { invocation, .. } => {
                invocation.callable.rows().is_some_and(|it| it.is_single)
            }
        })
    }
}
