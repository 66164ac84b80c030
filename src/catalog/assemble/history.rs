//! What one assembly records for the next, so that a migration cannot expose what was restricted.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::sync::Arc;

use super::restrictions::Restricted;
use crate::catalog::introspection::{ColumnId, Opened};
use crate::value::QualifiedName;

#[derive(Debug, Default)]
pub struct History {
    pub opened: Opened,
    pub schemas: Vec<String>,
    pub(super) sets: ExposureRecord,
    pub(super) functions: ExposureRecord,
    pub(super) concealed: HashSet<ColumnId>,
    /// A hash of the id and the name of each column of a set that has been served.
    pub(super) known_columns: Arc<HashSet<u64>>,
    pub(super) restricted: Restricted,
    /// By the OID of the table.
    pub(super) row_rules: HashMap<u32, RowRule>,
    /// Each hidden part, after the OID of its relation or function.
    pub(super) hidden: BTreeSet<(u32, HiddenPart)>,
}

/// Which relations, or which functions, a catalog served and which it restricted.
#[derive(Clone, Debug, Default)]
pub struct ExposureRecord {
    served: HashSet<(QualifiedName, u32)>,
    names: HashSet<QualifiedName>,
    restricted: HashSet<u32>,
    pub restricted_row_types: HashSet<u32>,
}

/// The `filter` and the `soft_delete` of a table, with the columns that they were written for.
#[derive(Clone, Debug)]
pub struct RowRule {
    pub text: String,
    pub columns: Vec<(i16, String)>,
}

/// Something that a definition can hide.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum HiddenPart {
    Function,
    Relation,
    Column(i16),
    Formula(String),
    Association(String),
    /// The rows that this key of the set's definition keeps out.
    Rows(&'static str),
    /// The rows that a `filter` with this text keeps out.
    Filter(String),
}

impl ExposureRecord {
    pub fn add(&mut self, name: &QualifiedName, oid: u32, is_served: bool, is_restricted: bool) {
        if is_served {
            self.served.insert((name.clone(), oid));
            self.names.insert(name.clone());
        }
        if is_restricted {
            self.restricted.insert(oid);
        }
    }

    /// An object that was dropped and created again under its name counts as new only if
    /// `is_strict`. A restricted object that has taken a served name always counts as new.
    pub fn is_new(&self, name: &QualifiedName, oid: u32, is_strict: bool) -> bool {
        !self.served.contains(&(name.clone(), oid))
            && (is_strict || !self.names.contains(name) || self.restricted.contains(&oid))
    }
}

pub fn hash(value: &impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(value)
}
