//! The API that a client is written for.

use std::sync::Arc;

use crate::catalog::{Association, Callable, CallableKind, Catalog, EntitySet, Permission};

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub catalog: &'a Catalog,
    pub takes_writes: bool,
    pub path: &'a str,
    /// What follows the name of a set in a URL.
    pub suffix: &'a str,
}

impl<'a> Source<'a> {
    pub(super) fn operations(self, set: &EntitySet) -> Vec<Permission> {
        set.advertised_operations(self.takes_writes)
    }

    pub(super) fn sets(self) -> impl Iterator<Item = &'a Arc<EntitySet>> {
        self.catalog.sets().filter(move |set| !self.operations(set).is_empty())
    }

    /// Each name that works, with its association and the target.
    pub(super) fn associations(
        self,
        set: &'a EntitySet,
    ) -> impl Iterator<Item = (&'a String, &'a Arc<Association>, &'a EntitySet)> {
        let all = set
            .association_names()
            .map(move |(name, it)| (name, it, &**self.catalog.get(it.target)));
        all.filter(move |(.., target)| self.operations(target).contains(&Permission::Read))
    }

    /// Each name with its overloads.
    pub(super) fn calls(
        self,
        kind: CallableKind,
    ) -> impl Iterator<Item = (&'a String, Vec<&'a Callable>)> {
        let usable = move |all: &'a [Arc<Callable>]| {
            Vec::from_iter(all.iter().map(|it| &**it).filter(|it| self.takes_writes || !it.writes))
        };
        self.catalog
            .callables(kind)
            .by_name
            .iter()
            .map(move |(name, all)| (name, usable(all)))
            .filter(|(_, all)| !all.is_empty())
    }
}
