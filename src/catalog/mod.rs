//! An immutable picture of what the API offers, replaced whole on reload.

mod assemble;
mod association;
mod callable;
mod cdm;
mod file;
pub mod hal;
pub mod introspection;
mod jpars;
mod name_check;
mod property;
#[cfg(any(test, fuzzing))]
pub mod sample;
mod set;
mod trace;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use assemble::{Interner, Precedent};
pub use association::{Association, ColumnPair, Junction, Multiplicity, OnDelete};
pub use callable::{Body, Callable, CallableKind, Callables, Fallback, Outcome, Parameter, Rows};
pub use cdm::CdmSet;
pub use file::{FileField, STORE_FORMAT};
pub use jpars::{JpaQuery, JpaRelationship, PersistenceUnit};
pub use name_check::{NAME_CHECK, NameCheck};
pub use property::{Collation, Formula, Property, RowScope, Visibility};
pub use set::{EntitySet, KeyOf, KeyStrength, Paging, SetKind, Skips, SoftDelete, Subtable};

pub use crate::definition::Permission;
use crate::definition::Problem;
use crate::error::{Code, Error, Result, excerpt};
use crate::value::QualifiedName;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SetId(usize);

#[derive(Debug)]
pub struct Catalog {
    /// The hidden ones too, which junctions and compositions may need.
    sets: Vec<Arc<EntitySet>>,
    by_name: BTreeMap<String, SetId>,
    /// The sets that are out of service, since their definitions do not fit the database.
    suspended: BTreeSet<String>,
    queries: Callables,
    functions: Callables,
    pub unit: Arc<PersistenceUnit>,
    /// The one whose path is a setting is the first.
    pub hal_apis: Arc<Vec<hal::HalApi>>,
    /// The file store is there, in the format of this release.
    pub has_store: bool,
    /// Some trigger waits for the COMMIT, and may change a row then.
    pub has_deferred_triggers: bool,
    /// Every role may call the built-in functions that tell one snapshot from another.
    pub can_identify_snapshots: bool,
    pub problems: Vec<Problem>,
    pub precedent: Precedent,
}

impl Catalog {
    /// The sets that the role can use, by name.
    pub fn sets(&self) -> impl Iterator<Item = &Arc<EntitySet>> {
        self.by_name.values().map(|&id| self.get(id)).filter(|set| set.is_of_use())
    }

    /// Every column that holds identifiers of files, whether or not it is served.
    pub fn stored_file_fields(&self) -> impl Iterator<Item = &FileField> {
        let properties = self.sets.iter().flat_map(|set| set.all_properties());
        properties.filter_map(|property| property.stored_file())
    }

    pub fn hidden(&self) -> impl Iterator<Item = &Arc<EntitySet>> {
        self.sets.iter().filter(|set| set.is_hidden)
    }

    pub fn get(&self, id: SetId) -> &Arc<EntitySet> {
        &self.sets[id.0]
    }

    pub fn set_of_relation(&self, relation: &QualifiedName) -> Option<&Arc<EntitySet>> {
        self.sets().find(|set| set.relation == *relation)
    }

    pub fn has_set(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    pub fn set(&self, name: &str) -> Result<&Arc<EntitySet>> {
        match self.by_name.get(name).map(|&id| self.get(id)) {
            Some(set) if set.is_of_use() => Ok(set),
            Some(_) => {
                Err(Error::new(Code::Forbidden, format!("Reading `{name}` is not allowed.")))
            }
            None if self.suspended.contains(name) => {
                Err(Error::out_of_service(&format!("`{name}`")))
            }
            None => {
                Err(Error::new(Code::UnknownSet, format!("There is no set `{}`.", excerpt(name)))
                    .suggest(name, self.sets().map(|set| set.name.as_str())))
            }
        }
    }

    pub fn callables(&self, kind: CallableKind) -> &Callables {
        match kind {
            CallableKind::Query => &self.queries,
            CallableKind::Function => &self.functions,
        }
    }

    /// The sets, queries and functions that are out of service.
    pub fn suspended(&self) -> impl Iterator<Item = &str> {
        let all = [&self.suspended, &self.queries.suspended, &self.functions.suspended];
        all.into_iter().flatten().map(String::as_str)
    }

    pub fn errors(&self) -> impl Iterator<Item = &Problem> {
        self.problems.iter().filter(|problem| problem.is_error)
    }
}
