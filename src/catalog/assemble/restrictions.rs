//! The record of what the definitions have restricted, by OID, so that it outlasts a rename.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::catalog::Permission;
use crate::catalog::introspection::{ColumnId, ColumnRow};
use crate::definition::{PropertyDefinition, SetDefinition};
use crate::value::QualifiedName;

/// Every object that has been restricted since the gateway started, as it was when a definition
/// last covered it.
#[derive(Clone, Debug, Default)]
pub struct Restricted {
    pub tables: HashMap<u32, RestrictedTable>,
    pub columns: HashMap<ColumnId, RestrictedColumn>,
    pub functions: HashMap<u32, QualifiedName>,
    /// By a hash of their tables and columns.
    pub associations: HashMap<u64, String>,
}

#[derive(Clone, Debug)]
pub struct RestrictedTable {
    /// For a partition, the name of its parent.
    pub name: QualifiedName,
    /// The table that the restrictions are inherited from.
    pub ancestor: Option<u32>,
    pub restrictions: Arc<Restrictions>,
    /// A hash of each set's entry in the definitions at that time. An entry that has not changed
    /// since then was written for another table, and so does not cover this table.
    pub entries: Arc<HashMap<QualifiedName, u64>>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Restrictions {
    pub is_hidden: bool,
    /// `only_defined` or `expose` has left the table out since the gateway started. A table that a
    /// migration has created later is not marked, since it is meant to be swapped in for a listed
    /// one.
    pub is_unlisted: bool,
    pub operations: Option<Vec<Permission>>,
    pub filter: Option<String>,
    pub soft_delete: Option<String>,
    pub columns: BTreeMap<String, ColumnRestriction>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnRestriction {
    Concealed,
    /// `only_defined` leaves the column out. If a migration has added the column since the gateway
    /// started, it may take the name of a listed column.
    Unlisted,
    ReadOnly,
}

#[derive(Clone, Debug)]
pub struct RestrictedColumn {
    pub table: QualifiedName,
    pub name: String,
    pub restriction: ColumnRestriction,
    /// The table that the column is inherited from.
    pub ancestor: Option<u32>,
    pub is_from_start: bool,
}

impl Restrictions {
    pub fn of(set: Option<&SetDefinition>, columns: &[ColumnRow], is_hidden: bool) -> Self {
        let Some(set) = set else { return Self { is_hidden, ..Self::default() } };
        let restricted = |column: &ColumnRow| {
            Some((column.name.clone(), column_restriction(Some(set), &column.name)?))
        };
        Self {
            is_hidden,
            is_unlisted: false,
            operations: set.operations.clone(),
            filter: set.filter.as_ref().map(|sql| sql.as_str().to_owned()),
            soft_delete: set.soft_delete.clone(),
            columns: columns.iter().filter_map(restricted).collect(),
        }
    }
}

impl Restricted {
    pub fn last_table(&self) -> Option<u32> {
        self.tables.keys().chain(self.columns.keys().map(|(table, _)| table)).max().copied()
    }

    pub fn follows_renames(&self, column: ColumnId) -> bool {
        self.columns.get(&column).is_some_and(RestrictedColumn::follows_renames)
    }

    pub fn operations(&self, table: u32) -> Option<&Vec<Permission>> {
        self.tables.get(&table)?.restrictions.operations.as_ref()
    }

    /// The columns of a partition are not known until it is detached, but have the names of its parent's.
    pub fn column(
        &self,
        id: ColumnId,
        name: &str,
        is_table_orphaned: bool,
    ) -> Option<RestrictedColumn> {
        if let Some(known) = self.columns.get(&id) {
            return Some(known.clone());
        }
        let table =
            self.tables.get(&id.0).filter(|it| is_table_orphaned && it.ancestor.is_some())?;
        let restriction = *table.restrictions.columns.get(name)?;
        Some(RestrictedColumn {
            table: table.name.clone(),
            name: name.to_owned(),
            restriction,
            ancestor: None,
            is_from_start: true,
        })
    }
}

impl RestrictedTable {
    pub fn is_covered(
        &self,
        now: &Restrictions,
        entry: Option<&SetDefinition>,
        is_entry_new: bool,
    ) -> bool {
        // An entry alone is no decision to expose the table, since `rowgate dump` writes one for
        // every table.
        let decides = |entry: &SetDefinition| {
            entry.hidden == Some(false) || (entry.restricts() && !self.restrictions.is_hidden)
        };
        let is_listed = |entry: &SetDefinition| is_entry_new || entry.hidden == Some(false);
        now.is_hidden
            || *now == *self.restrictions
            || (is_entry_new && entry.is_some_and(decides))
            || (self.restrictions.is_unlisted && entry.is_some_and(is_listed))
    }
}

impl RestrictedColumn {
    pub fn follows_renames(&self) -> bool {
        self.restriction != ColumnRestriction::Unlisted || self.is_from_start
    }

    pub fn is_covered(
        &self,
        now: Option<ColumnRestriction>,
        entry: Option<&PropertyDefinition>,
    ) -> bool {
        entry.is_some_and(|it| it.hidden == Some(false))
            || now.is_some_and(|now| {
                now != ColumnRestriction::ReadOnly
                    || self.restriction == ColumnRestriction::ReadOnly
            })
    }
}

pub fn column_restriction(set: Option<&SetDefinition>, column: &str) -> Option<ColumnRestriction> {
    match set?.property.get(column) {
        Some(property) if property.conceals() => Some(ColumnRestriction::Concealed),
        Some(property) => property.read_only.then_some(ColumnRestriction::ReadOnly),
        None => set?.only_defined.then_some(ColumnRestriction::Unlisted),
    }
}
