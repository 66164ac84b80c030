//! The sets, queries and functions that one role can use.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{
    Callable, CallableKind, Callables, EntitySet, FileField, Permission, RelationalCatalog, SetId,
};
use crate::definition::{Definitions, Problem};
use crate::error::{Code, Error, Result, excerpt};
use crate::value::QualifiedName;

#[derive(Clone, Debug)]
pub struct Catalog {
    /// Includes the hidden sets, which junctions and compositions may need.
    pub(super) sets: Vec<Arc<EntitySet>>,
    pub(super) by_name: BTreeMap<String, SetId>,
    /// The sets that are out of service, since their definitions do not fit the database.
    pub(super) suspended: BTreeSet<String>,
    pub(super) queries: Callables,
    pub(super) functions: Callables,
    /// `None` unless some dialect has relational operations.
    pub relational: Option<Arc<RelationalCatalog>>,
    /// The sets and queries that are out of service in some dialects only. Empty in a role's catalog.
    pub suspended_in_dialects: BTreeSet<String>,
    pub definitions: Arc<Definitions>,
    pub database: String,
    /// The exposed schemas.
    pub schemas: Vec<String>,
    /// The schema of each installed extension, by its name.
    pub extensions: BTreeMap<String, String>,
    /// The store is there, in a format that this release knows.
    pub has_store: bool,
    /// The store can keep idempotency keys.
    pub has_key_store: bool,
    /// Some trigger waits for the COMMIT, and may change a row then.
    pub has_deferred_triggers: bool,
    /// Every role may call the built-in functions that tell one snapshot from another.
    pub can_identify_snapshots: bool,
    pub problems: Vec<Problem>,
    /// What the exposed schemas have and the API lacks. Empty in a role's catalog.
    pub left_out: Vec<LeftOut>,
    /// The optional entries that name nothing in the database, and would hide or restrict it.
    pub absent_restrictions: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct LeftOut {
    pub kind: &'static str,
    pub name: String,
    pub reason: String,
}

impl Catalog {
    /// The sets that the role can use, by name.
    pub fn sets(&self) -> impl Iterator<Item = &Arc<EntitySet>> {
        self.by_name.values().map(|&id| self.get(id)).filter(|set| set.is_usable())
    }

    /// Every column that holds identifiers of files, whether or not it is served.
    pub fn stored_file_fields(&self) -> impl Iterator<Item = &FileField> {
        let properties = self.sets.iter().flat_map(|set| set.all_properties());
        properties.filter_map(|property| property.stored_file())
    }

    /// Every set in the order of their ids, whether or not it is served.
    pub fn all_sets(&self) -> impl Iterator<Item = &Arc<EntitySet>> {
        self.sets.iter()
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
            Some(set) if set.is_usable() => Ok(set),
            Some(set) => {
                let error =
                    Error::new(Code::Forbidden, format!("Reading `{name}` is not allowed."));
                let can_select = set.granted.contains(&Permission::Read);
                Err(if can_select {
                    error
                } else {
                    error.hint("The caller has no SELECT privilege on this set. An update or a delete needs that privilege too.")
                })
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

    /// The sets that are in service, whether or not the role can use them.
    pub fn served_sets(&self) -> impl Iterator<Item = &Arc<EntitySet>> {
        self.by_name.values().map(|&id| self.get(id))
    }

    pub fn has_callable(&self, callable: &Arc<Callable>) -> bool {
        let overloads = [&self.queries, &self.functions].map(|all| all.by_name.get(&callable.name));
        overloads
            .into_iter()
            .flatten()
            .flatten()
            .flat_map(|own| own.returning.iter().chain([own]))
            .any(|own| Arc::ptr_eq(own, callable))
    }

    pub fn callables(&self, kind: CallableKind) -> &Callables {
        match kind {
            CallableKind::Query => &self.queries,
            CallableKind::Function => &self.functions,
        }
    }

    /// The sets, queries and functions that are out of service in any dialect.
    pub fn suspended(&self) -> impl Iterator<Item = &str> {
        let all = [&self.suspended, &self.queries.suspended, &self.functions.suspended];
        let is_new = move |name: &&String| all.iter().all(|names| !names.contains(*name));
        all.into_iter()
            .flatten()
            .chain(self.suspended_in_dialects.iter().filter(is_new))
            .map(String::as_str)
    }

    pub fn errors(&self) -> impl Iterator<Item = &Problem> {
        self.problems.iter().filter(|problem| problem.is_error)
    }
}
