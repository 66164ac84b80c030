//! The catalog, the limits and the conventions that planning uses.

use crate::catalog::{Catalog, EntitySet, Keys};
use crate::error::{Code, Error, Result};
use crate::memory::Account;
use crate::operation::Conventions;

#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub catalog: &'a Catalog,
    pub limits: PlanLimits,
    pub body_memory: &'a Account,
    /// A delete takes its dependants with it unless the request says otherwise.
    pub cascades_by_default: bool,
    pub keys: &'a dyn Keys,
    pub conventions: Conventions,
}

#[derive(Clone, Copy)]
pub struct PlanLimits {
    /// How many associations an expansion or a path may follow.
    pub max_depth: usize,
    pub max_rows: Option<i64>,
    pub max_expansion_bytes: i64,
    /// How many entities a body may have inside others.
    pub max_nested_entities: usize,
}

impl<'a> Planner<'a> {
    /// For tests that need no database.
    #[cfg(any(test, fuzzing))]
    pub fn for_tests(catalog: &'a Catalog) -> Self {
        Self {
            catalog,
            limits: PlanLimits {
                max_depth: 8,
                max_rows: None,
                max_expansion_bytes: 1 << 20,
                max_nested_entities: 1_000_000,
            },
            body_memory: Account::UNLIMITED,
            cascades_by_default: false,
            keys: &crate::catalog::OwnKeys,
            conventions: Conventions::default(),
        }
    }

    /// The most entities of a set that one answer may have.
    pub fn most_rows(&self, set: &EntitySet) -> Option<i64> {
        set.paging.max_limit.into_iter().chain(self.limits.max_rows).min()
    }

    pub(super) fn check_depth(&self, depth: usize) -> Result<()> {
        let max_depth = self.limits.max_depth;
        if depth <= max_depth || self.conventions.has_fixed_paths {
            return Ok(());
        }
        let detail =
            format!("A path or an expansion may be at most {max_depth} associations deep.");
        Err(Error::new(Code::TooDeep, detail))
    }
}
