//! Plans for writes. A body becomes a change set. The engine resolves that against the database, and
//! runs the steps that `schedule` makes of it.

mod assignment;
mod batch;
mod batch_faults;
mod batcher;
mod change_set;
mod column;
mod empty_search;
mod foreign_keys;
mod identity;
mod named_paths;
mod patch;
mod position;
pub mod reconcile;
mod removal;
mod resolution;
mod save;
mod schedule;
#[cfg(test)]
mod snapshots;
mod stored;
mod tally;
mod target;
mod unique_key;
mod unlink;
mod values;

pub use batch::{Assignment, Batch, Inline, Values, has_key};
pub use change_set::{ChangeSet, Mention, Reference, Replacement, SetBatches};
pub use column::{Column, Slot};
pub use patch::Patch;
pub use resolution::{Resolution, ResolvedBatch, State};
pub use schedule::{Step, schedule};
pub use stored::{Stored, values_of};
pub use tally::Tally;
pub use target::{Cascade, Join, Target, ValueList};
pub use unique_key::IndexSearch;
pub use unlink::Unlinking;

use super::{Planner, Selection, Tables};
use crate::catalog::Permission;
use crate::error::{Code, Error, Result};
use crate::operation::{Address, Expectation, Query, Select};

#[derive(Debug)]
pub enum WritePlan {
    /// Entities that are inserted, or found by key and updated. The guard is the addressed entity.
    Save {
        changes: ChangeSet,
        guard: Option<Target>,
    },
    /// The only row of the batch has the values for all.
    Update {
        target: Target,
        values: Box<Batch>,
    },
    Delete {
        target: Target,
        cascade: Option<Cascade>,
    },
}

#[derive(Debug, Default)]
pub struct Conditions {
    /// Of the addressed entity.
    pub version: Expectation,
    pub max_affected: Option<u64>,
    /// The write undoes links, and fails if any of them stays.
    pub leaves_no_link: bool,
    /// `max_affected` also counts the members that a list takes out.
    pub counts_removed: bool,
    /// The write only undoes a link, so the target of a composition stays.
    pub keeps_parts: bool,
}

impl Conditions {
    pub fn check_count(&self, count: u64) -> Result<()> {
        match self.max_affected {
            Some(most) if count > most => Err(Error::new(
                Code::TooManyRows,
                format!(
                    "The request would change {count} entities, and {most} is the most allowed."
                ),
            )),
            _ => Ok(()),
        }
    }
}

impl WritePlan {
    pub fn target(&self) -> Option<&Target> {
        match self {
            Self::Save { guard, .. } => guard.as_ref(),
            Self::Update { target, .. } | Self::Delete { target, .. } => Some(target),
        }
    }

    /// Whether it writes more than the addressed entity's own row, whose version would not tell.
    pub fn writes_inline_entities(&self) -> bool {
        matches!(self, Self::Save { changes, .. } if !changes.written_associations.is_empty())
    }
}

impl Planner<'_> {
    pub fn tally(&self) -> Tally {
        Tally::new(self.limits.max_nested_entities, self.body_memory)
    }

    pub fn delete(
        &self,
        set: &str,
        key: Option<&[String]>,
        query: &Query,
        cascades: bool,
    ) -> Result<WritePlan> {
        let set = self.catalog.set(set)?;
        set.require(Permission::Delete)?;
        let cascade = Cascade::new(self.catalog, set, cascades)?;
        Ok(WritePlan::Delete { target: self.target(set, key, query)?, cascade })
    }

    /// What to show of the entities that a write is about.
    pub(super) fn representation(&self, address: &Address, select: Select) -> Result<Selection> {
        let tables = Tables::new(address.target(self.catalog)?.clone());
        let mut selection = self.selection(tables, &select.into(), None, 0)?;
        self.bound_expansions(&mut selection);
        Ok(selection)
    }
}

pub(super) fn unwritable_address() -> Error {
    Error::new(Code::Internal, "This kind of write cannot have this kind of address.")
}
