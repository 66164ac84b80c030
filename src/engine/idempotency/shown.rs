//! What a kept answer tells of. A repeat gets the body only while the caller's role can still read all of it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::catalog::{Callable, CallableKind, Catalog, EntitySet, Permission, Property};
use crate::database::Transaction;
use crate::error::{Code, Result};
use crate::operation::{Address, Operation, Query, Read, Select};
use crate::plan::relational::Effect;
use crate::plan::write::WritePlan;
use crate::plan::{Plan, Planner, Selection, Table, Tables};
use crate::sql::{self, Window};

/// Its JSON is part of the store's format.
#[derive(Default, Serialize, Deserialize)]
pub struct Shown {
    /// The names of the sets, each with the names of its properties.
    sets: BTreeMap<String, BTreeSet<String>>,
    /// The signatures of the queries and functions.
    calls: BTreeSet<String>,
}

impl Shown {
    pub fn add(&mut self, plan: &Plan, shows_rows: bool, catalog: &Catalog) {
        match plan {
            Plan::Change(change) => {
                let set = match &change.write {
                    WritePlan::Save { changes, .. } => {
                        changes.batches.get(changes.subject()).map(|batch| &batch.set)
                    }
                    WritePlan::Update { target, .. } | WritePlan::Delete { target, .. } => {
                        Some(&target.set)
                    }
                };
                if let Some(set) = set {
                    self.add_set(set, &set.key, catalog);
                }
                if !shows_rows {
                    return;
                }
            }
            Plan::Call(call) => self.add_call(&call.invocation.callable),
            Plan::Explain { read, .. } => self.add_selection(&read.selection, catalog),
            Plan::Statement(statement) => {
                if let Effect::Mutation(mutation) = &statement.effect {
                    self.add_set(&mutation.target.set, &[], catalog);
                }
            }
            Plan::Read { .. } => {}
        }
        if let Some(selection) = plan.selection() {
            self.add_selection(selection, catalog);
        }
    }

    /// The database is asked too, since the catalog may not have seen a REVOKE yet.
    pub async fn is_readable(
        &self,
        planner: Planner<'_>,
        transaction: &mut Transaction,
    ) -> Result<bool> {
        let callables = CallableKind::ALL.map(|kind| planner.catalog.callables(kind));
        let is_callable = |signature: &String| {
            callables
                .iter()
                .flat_map(|it| it.all())
                .chain(
                    planner
                        .catalog
                        .relational
                        .iter()
                        .flat_map(|it| &it.functions)
                        .filter(|it| it.is_granted)
                        .map(|it| &it.callable),
                )
                .any(|it| signature.starts_with(&it.name) && it.signature() == *signature)
        };
        if !self.calls.iter().all(is_callable) {
            return Ok(false);
        }
        for (set, properties) in &self.sets {
            let query = Query::from(Select::properties(properties.iter().cloned()));
            let Ok(Plan::Read { read, .. }) =
                planner.plan(Operation::new(Address::Set { set: set.clone() }, query, Read::List))
            else {
                return Ok(false);
            };
            let reading = async {
                transaction.query(&sql::rows(&read, Window { limit: Some(0), offset: 0 })).await?;
                transaction.first_row().await
            };
            match reading.await {
                Err(error) if error.code == Code::Forbidden => return Ok(false),
                outcome => outcome?,
            };
        }
        Ok(true)
    }

    fn add_selection(&mut self, selection: &Selection, catalog: &Catalog) {
        let projection = &selection.projection;
        if projection.table.is_some() {
            self.add_set(selection.set(), &selection.properties_in_use(), catalog);
        } else {
            self.add_set(selection.set(), &projection.properties[..projection.shown], catalog);
        }
        for embedding in selection.matches.tables.embeddings() {
            self.add_selection(&embedding.selection, catalog);
        }
        self.add_tables(&selection.matches.tables, catalog);
        for expansion in &projection.expansions {
            self.add_selection(&expansion.selection, catalog);
        }
    }

    fn add_tables(&mut self, tables: &Tables, catalog: &Catalog) {
        if let Some(call) = &tables.call {
            self.add_call(&call.invocation.callable);
        }
        for table in &tables.all {
            if let Table::Joined { link, .. } | Table::Related { link, .. } = table {
                self.add_set(&link.target, &[], catalog);
            }
        }
        if let Some(grouping) = &tables.grouping {
            self.add_set(grouping.input.tables.root(), &[], catalog);
            self.add_tables(&grouping.input.tables, catalog);
        }
    }

    /// What the role cannot read even now, such as the set whose rows a function gives, is no right that it can lose.
    fn add_set(&mut self, set: &EntitySet, properties: &[Arc<Property>], catalog: &Catalog) {
        let Some(own) = set.origin.map(|id| catalog.get(id)) else { return };
        if catalog.has_set(&own.name) && own.offers(Permission::Read) {
            let names = properties
                .iter()
                .filter_map(|it| own.find_property(&it.name))
                .map(|it| it.name.clone());
            self.sets.entry(own.name.clone()).or_default().extend(names);
        }
    }

    fn add_call(&mut self, callable: &Callable) {
        self.calls.insert(callable.signature());
    }
}
