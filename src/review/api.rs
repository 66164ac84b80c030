//! An API with all its callers, and what each of them reaches through it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::catalog::introspection::Opened;
use crate::catalog::introspection::safeguards::{Relation, Role, Safeguards};
use crate::catalog::{Callable, CallableKind, Catalog, EntitySet, Permission, Property, SetKind};

pub struct Api<'a> {
    pub whole: &'a Catalog,
    pub callers: &'a [Caller],
    pub safeguards: Safeguards,
    pub opened: &'a Opened,
    pub takes_writes: bool,
    /// Every delete takes its dependants with it, unless the request says otherwise.
    pub cascades_by_default: bool,

    /// The settings say that anonymous callers are admitted. By default they are so only on loopback.
    pub is_public: bool,
    /// The roles that a token can name whatever service its issuer made it for.
    pub token_roles_without_audience: &'a [String],
}

/// All who run as one role.
pub struct Caller {
    pub role: String,
    /// No roles are configured, so everyone runs as the gateway's own login.
    pub is_login: bool,
    pub is_anonymous: bool,
    pub max_rows: Option<i64>,
    pub catalog: Arc<Catalog>,
}

/// A set that a caller can use.
pub struct Reached<'a> {
    pub set: &'a EntitySet,
    pub relation: &'a Relation,
    pub operations: Vec<Permission>,
    /// The tables that its rows come from.
    pub sources: Vec<Source<'a>>,
}

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub table: &'a Relation,
    /// The view that names the table.
    pub view: Option<&'a Relation>,
    /// A materialized view on the way to the table.
    pub stored_in: Option<&'a Relation>,
}

impl Api<'_> {
    /// By the name of a set, what at least one caller can do with it.
    pub fn operations(&self) -> HashMap<String, Vec<Permission>> {
        let mut all: HashMap<String, Vec<Permission>> = HashMap::new();
        for reached in self.callers.iter().flat_map(|caller| self.reached_by(caller)) {
            all.entry(reached.set.name.clone()).or_default().extend(reached.operations);
        }
        all
    }

    pub(super) fn role_of(&self, caller: &Caller) -> Role {
        self.safeguards
            .roles
            .values()
            .find(|it| it.name == caller.role)
            .cloned()
            .unwrap_or_default()
    }

    pub(super) fn reached_by<'s>(&'s self, caller: &'s Caller) -> Vec<Reached<'s>> {
        let role = self.role_of(caller);
        let reached = |set: &'s Arc<EntitySet>| {
            let relation = self.safeguards.relation(&set.relation)?;
            let mut reached =
                Reached { set, relation, operations: Vec::new(), sources: self.sources(relation) };
            let is_denied = |source: &Source<'_>, operation: Permission| {
                source.stored_in.is_none()
                    && self.reader(*source, &role).is_denied(source.table, operation)
            };
            let written = reached.written();
            let works = |&operation: &Permission| {
                !written.is_some_and(|it| is_denied(&it, operation))
                    && (operation == Permission::Create
                        || !reached.sources.iter().any(|it| is_denied(it, Permission::Read)))
            };
            reached.operations =
                set.advertised_operations(self.takes_writes).into_iter().filter(works).collect();
            (!reached.operations.is_empty()).then_some(reached)
        };
        caller.catalog.sets().filter_map(reached).collect()
    }

    pub(super) fn calls_of<'s>(
        &self,
        caller: &'s Caller,
        kind: CallableKind,
    ) -> impl Iterator<Item = &'s Arc<Callable>> {
        caller.catalog.callables(kind).all().filter(|it| self.takes_writes || !it.writes)
    }

    /// The role whose policies hold for a table. A view reads as its owner, unless it has `security_invoker`.
    pub(super) fn reader<'s>(&'s self, source: Source<'_>, caller: &'s Role) -> &'s Role {
        let owner = source.view.filter(|view| !view.is_invoker).map(|view| view.owner);
        owner.and_then(|owner| self.safeguards.roles.get(&owner)).unwrap_or(caller)
    }

    /// What follows the last WHERE of a view, if it has one.
    pub(super) fn condition_of(&self, view: &Relation) -> Option<&str> {
        Some(self.opened.text_of_view(view.oid)?.rsplit_once(" WHERE ")?.1)
    }

    fn sources<'s>(&'s self, relation: &'s Relation) -> Vec<Source<'s>> {
        let (mut sources, mut seen) = (Vec::new(), HashSet::new());
        let mut pending = vec![Source { table: relation, view: None, stored_in: None }];
        while let Some(source @ Source { table: own, stored_in, .. }) = pending.pop() {
            if matches!(own.kind, SetKind::Table | SetKind::ForeignTable) {
                sources.push(source);
            } else if seen.insert((own.oid, stored_in.is_some())) {
                let stored_in =
                    stored_in.or((own.kind == SetKind::MaterializedView).then_some(own));
                let read = own.reads.iter().filter_map(|oid| self.safeguards.relations.get(oid));
                pending.extend(read.map(|table| Source { table, view: Some(own), stored_in }));
            }
        }
        sources.sort_by_key(|it| (&it.table.name, it.view.map(|view| &view.name)));
        sources
    }
}

impl<'a> Reached<'a> {
    pub fn can(&self, operation: Permission) -> bool {
        self.operations.contains(&operation)
    }

    pub fn can_store(&self) -> bool {
        self.can(Permission::Create) || self.can(Permission::Update)
    }

    /// The table that a write changes, where that is known.
    pub fn written(&self) -> Option<Source<'a>> {
        let name = self.set.base.as_ref().unwrap_or(&self.set.relation);
        self.sources.iter().find(|it| it.table.name == *name).copied()
    }

    /// The property that shows a column of the written table.
    pub fn property_of(&self, column: &str) -> Option<&'a Arc<Property>> {
        let is_view = self.set.base.is_some();
        let shows = |it: &&Arc<Property>| {
            if is_view { it.base_column.as_deref() == Some(column) } else { it.column == column }
        };
        self.set.outline.properties.iter().find(shows)
    }

    /// Whether the caller can give a property a value by this operation.
    pub fn can_set(&self, property: &Property, operation: Permission) -> bool {
        let is_granted = if operation == Permission::Create {
            property.is_insertable
        } else {
            property.is_updatable
        };
        let is_own = !(property.is_read_only || property.is_computed || property.is_identity);
        self.can(operation)
            && is_granted
            && is_own
            && property.is_among(self.set.named_properties())
    }
}
