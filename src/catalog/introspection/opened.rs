//! What can be learnt only by opening relations: the text of views, and the types in the SQL of
//! definitions.

use std::collections::HashMap;
use std::sync::Arc;

use super::{ColumnId, Probe};
use crate::catalog::Permission;
use crate::value::QualifiedName;

#[derive(Clone, Debug, Default)]
pub struct Opened {
    /// The version and the text of each view.
    pub texts: HashMap<u32, (String, Arc<str>)>,
    /// By view or foreign table, the bits of `pg_relation_is_updatable`.
    pub writes: HashMap<u32, i32>,
    pub described: HashMap<Probe, Result<Described, Refusal>>,
    /// By function, the probe that has the columns of the records that it returns.
    pub bodies: HashMap<u32, Probe>,
    /// Something was locked, so the catalog should be read again soon.
    pub is_provisional: bool,
}

#[derive(Clone, Debug)]
pub struct Described {
    pub parameter_types: Vec<u32>,
    /// The name and the type of each result column, and the table column that it shows, if any.
    pub columns: Vec<(String, u32, Option<ColumnId>)>,
    /// The tables among `relations`.
    pub tables: Vec<(u32, QualifiedName)>,
    pub relations: Vec<u32>,
}

#[derive(Clone, Debug)]
pub enum Refusal {
    Locked,
    /// PostgreSQL's message.
    Invalid(String),
}

impl Refusal {
    /// Puts `:name` where PostgreSQL's message says `$1`.
    pub fn with_parameter_names(&self, parameters: &[String]) -> Self {
        let Self::Invalid(message) = self else { return self.clone() };
        let name = |message: String, (index, name): (usize, &String)| {
            message.replace(&format!("${}", index + 1), &format!(":{name}"))
        };
        Self::Invalid(parameters.iter().enumerate().rev().fold(message.clone(), name))
    }
}

impl Opened {
    pub fn text_of_view(&self, relation: u32) -> Option<&str> {
        self.texts.get(&relation).map(|(_, text)| &**text)
    }

    /// False only for a relation on which PostgreSQL is known to refuse the operation.
    pub fn takes(&self, relation: u32, operation: Permission) -> bool {
        let bit = match operation {
            Permission::Read => return true,
            Permission::Update => 4,
            Permission::Create => 8,
            Permission::Delete => 16,
        };
        self.writes.get(&relation).is_none_or(|bits| bits & bit != 0)
    }

    pub fn is_known_to_take(&self, relation: u32, operation: Permission) -> bool {
        self.writes.contains_key(&relation) && self.takes(relation, operation)
    }

    pub fn described(&self, probe: &Probe) -> Result<&Described, &Refusal> {
        self.described.get(probe).map_or(Err(&Refusal::Locked), Result::as_ref)
    }

    /// How many statements have not been checked, since what they read is locked.
    pub fn unchecked(&self) -> usize {
        self.described.values().filter(|outcome| matches!(outcome, Err(Refusal::Locked))).count()
    }

    pub fn all_described(&self) -> impl Iterator<Item = (&Probe, &Described)> {
        self.described.iter().filter_map(|(probe, outcome)| Some((probe, outcome.as_ref().ok()?)))
    }

    pub fn types(&self) -> impl Iterator<Item = u32> {
        self.described.values().flatten().flat_map(|described| {
            let of_columns = described.columns.iter().map(|&(_, type_oid, _)| type_oid);
            described.parameter_types.iter().copied().chain(of_columns)
        })
    }
}
