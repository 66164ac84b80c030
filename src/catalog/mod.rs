//! An immutable picture of what the database offers, replaced whole on reload.

mod assemble;
mod association;
pub mod introspect;
mod naming;
mod relate;
#[cfg(any(test, fuzzing))]
pub mod sample;
mod set;
mod types;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use association::{Association, ColumnPair, Junction, Multiplicity};
pub use set::{Collation, EntitySet, Property, SetKind};

use crate::error::{Code, Error, Result, excerpt};
use crate::value::QualifiedName;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SetId(usize);

#[derive(Debug)]
pub struct Catalog {
    sets: Vec<Arc<EntitySet>>,
    by_name: BTreeMap<String, SetId>,
}

impl Catalog {
    /// The sets that can be read, by name.
    pub fn sets(&self) -> impl Iterator<Item = &Arc<EntitySet>> {
        self.by_name.values().map(|&id| self.get(id)).filter(|set| set.is_readable)
    }

    pub fn get(&self, id: SetId) -> &Arc<EntitySet> {
        &self.sets[id.0]
    }

    pub fn set_of_relation(&self, relation: &QualifiedName) -> Option<&Arc<EntitySet>> {
        self.sets().find(|set| set.relation == *relation)
    }

    pub fn set(&self, name: &str) -> Result<&Arc<EntitySet>> {
        match self.by_name.get(name).map(|&id| self.get(id)) {
            Some(set) if set.is_readable => Ok(set),
            Some(_) => {
                Err(Error::new(Code::Forbidden, format!("Reading `{name}` is not allowed.")))
            }
            None => {
                Err(Error::new(Code::UnknownSet, format!("There is no set `{}`.", excerpt(name)))
                    .suggest(name, self.sets().map(|set| set.name.as_str())))
            }
        }
    }
}
