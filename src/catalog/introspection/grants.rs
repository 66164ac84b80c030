//! What one role may use. Grants only shape what the API offers, since PostgreSQL checks every
//! statement.

use std::collections::{HashMap, HashSet};

use super::Probe;

#[derive(Debug, Default, PartialEq, Eq)]
pub enum Grants {
    /// The grants of the whole catalog, of which each role gets a part.
    #[default]
    All,
    Some {
        relations: HashMap<u32, Grant>,
        functions: HashSet<u32>,
        /// The schemas that have types in use, and on which the role has no USAGE.
        closed_schemas: HashSet<String>,
        /// The SQL of definitions that reads what the role may not.
        denied: HashSet<Probe>,
    },
}

#[derive(Debug, PartialEq, Eq)]
pub struct Grant {
    pub selects: Columns,
    pub inserts: Columns,
    pub updates: Columns,
    pub deletes: bool,
    pub is_bound_by_policies: bool,
}

/// `None` is the whole relation, with its system columns.
#[derive(Debug, PartialEq, Eq)]
pub struct Columns(pub Option<Vec<i16>>);

static WHOLE: Grant = Grant {
    selects: Columns(None),
    inserts: Columns(None),
    updates: Columns(None),
    deletes: true,
    is_bound_by_policies: false,
};
static NOTHING: Grant = Grant {
    selects: Columns(Some(Vec::new())),
    inserts: Columns(Some(Vec::new())),
    updates: Columns(Some(Vec::new())),
    deletes: false,
    is_bound_by_policies: false,
};

impl Columns {
    pub fn has(&self, number: i16) -> bool {
        self.0.as_ref().is_none_or(|numbers| numbers.contains(&number))
    }

    pub fn has_any(&self) -> bool {
        self.0.as_ref().is_none_or(|numbers| !numbers.is_empty())
    }

    pub fn is_whole(&self) -> bool {
        self.0.is_none()
    }
}

impl Grants {
    pub fn none() -> Self {
        Self::Some {
            relations: HashMap::new(),
            functions: HashSet::new(),
            closed_schemas: HashSet::new(),
            denied: HashSet::new(),
        }
    }

    pub fn on(&self, relation: u32) -> &Grant {
        match self {
            Self::All => &WHOLE,
            Self::Some { relations, .. } => relations.get(&relation).unwrap_or(&NOTHING),
        }
    }

    pub fn may_call(&self, function: u32) -> bool {
        match self {
            Self::All => true,
            Self::Some { functions, .. } => functions.contains(&function),
        }
    }

    pub fn may_use_schema(&self, schema: &str) -> bool {
        match self {
            Self::All => true,
            Self::Some { closed_schemas, .. } => !closed_schemas.contains(schema),
        }
    }

    pub fn may_run(&self, probe: &Probe) -> bool {
        match self {
            Self::All => true,
            Self::Some { denied, .. } => !denied.contains(probe),
        }
    }
}
