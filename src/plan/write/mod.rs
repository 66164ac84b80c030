//! Plans for writes. A body becomes a change set. The engine resolves that against the database, and
//! runs the steps that `schedule` makes of it.

mod batch;
mod batcher;
mod change_set;
mod column;
mod identity;
mod patch;
pub mod reconcile;
mod removal;
mod resolution;
mod schedule;
#[cfg(test)]
mod snapshots;
mod stored;
mod tally;
mod target;
mod unlink;

use std::sync::Arc;

pub use batch::{Batch, Inline, Values, has_key};
pub use change_set::{ChangeSet, Mention, Reference, Replacement, SetBatches};
pub use column::{Column, Slot};
pub use patch::Patch;
pub use resolution::{Resolution, ResolvedBatch, State};
pub use schedule::{Step, schedule};
pub use stored::{Stored, values_of};
pub use tally::Tally;
pub use target::{Cascade, Join, Target, ValueList};
pub use unlink::Unlinking;

use super::source::key_literals;
use super::{Link, Planner, Selection, Tables};
use crate::catalog::{EntitySet, Multiplicity, Permission, Property, SetKind};
use crate::error::{Code, Error, Faults, Place, Result};
pub use crate::operation::Action;
use crate::operation::{Address, BodyOptions, Entities, Expectation, Intent, Query, Select};
use batcher::{Batcher, Position};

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
        values: Batch,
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
}

impl Conditions {
    pub fn check_count(&self, count: u64) -> Result<()> {
        match self.max_affected {
            Some(most) if count > most => Err(Error::new(
                Code::TooManyRows,
                format!("It would change {count} entities, and {most} is the most allowed."),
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

    pub fn save(
        &self,
        address: &Address,
        intent: &Intent,
        query: &Query,
        entities: &dyn Entities,
        body_options: BodyOptions,
    ) -> Result<WritePlan> {
        let is_update = matches!(intent, Intent::Update | Intent::MergePatch);
        let (set, key, link) = match address {
            Address::Set { set } => (self.catalog.set(set)?, None, None),
            Address::Entity { set, key } => (self.catalog.set(set)?, Some(key.as_slice()), None),
            Address::Related { set, key, association } => {
                let set = self.catalog.set(set)?;
                (
                    set,
                    Some(key.as_slice()),
                    Some(Link::new(self.catalog, set.association(association)?)),
                )
            }
            Address::Deleted { .. } | Address::Call { .. } => return Err(unwritable_address()),
        };
        // What a linked entity needs is known only once it has been looked for.
        let needed: &[Permission] = match intent {
            _ if link.is_some() => &[Permission::Read],
            Intent::Create => &[Permission::Create],
            Intent::Upsert(_) => &[Permission::Create, Permission::Update],
            Intent::Update | Intent::MergePatch => &[Permission::Update],
            Intent::AsMarked if set.offers(Permission::Update) => &[],
            Intent::AsMarked => &[Permission::Create],
        };
        needed.iter().try_for_each(|&operation| set.require(operation))?;
        let takes_one =
            link.as_ref().map_or(key.is_some(), Link::is_single) || *intent == Intent::MergePatch;
        if takes_one && entities.is_list() {
            return Err(Error::new(Code::BadBody, "The body must be one JSON object."));
        }
        let is_by_filter = is_update && key.is_none() && !entities.is_list();
        let target =
            (is_by_filter || key.is_some()).then(|| self.target(set, key, query)).transpose()?;

        let mut batcher = Batcher {
            catalog: self.catalog,
            keys: self.keys,
            entities,
            body_options,
            is_merge_patch: *intent == Intent::MergePatch,
            faults: Faults::default(),
            tally: self.tally(),
        };
        let mut batch = batcher.batch(set);
        batch.addressed =
            key.map(|key| key_literals(set, &batch.matching, key)).transpose()?.unwrap_or_default();
        if let Some(link) = &link {
            batch.push(Action::Update, Place::Whole, "");
            let replaces = *intent == Intent::AsMarked
                && link.association.multiplicity == Multiplicity::OneToOne;
            let complete = Vec::from_iter(replaces.then_some(0));
            batch.inline.push(Inline { complete, ..batcher.new_inline(link.clone()) });
            batch.is_compared = *intent == Intent::AsMarked;
        }
        let subject = if link.is_some() { &mut batch.inline[0].batch } else { &mut batch };
        subject.is_subject = true;
        let action = match intent {
            Intent::Create | Intent::AsMarked => Action::Insert,
            Intent::Upsert(names) => {
                subject.matching = unique_key(&subject.set, names)?;
                Action::Merge
            }
            _ if is_by_filter => {
                subject.matching.clear();
                Action::Update
            }
            _ if key.is_some() => Action::Update,
            _ => unique_key(set, &[]).map(|_| Action::Update)?,
        };

        let subject_set = subject.set.clone();
        let through = link.as_ref().map(|link| &link.association);
        entities.read(&subject_set, body_options, &mut |entity| {
            let position = |place: Place| Position {
                action,
                place,
                path: "",
                through: through.map(Arc::as_ref),
                is_posted: true,
            };
            match (entity, through) {
                (Err(fault), _) => batcher.faults.add(fault),
                (Ok((place, input)), Some(association)) => {
                    batcher.beneath(&mut batch, 0, association, position(place), input)?
                }
                (Ok((place, input)), None) => batcher.entity(&mut batch, position(place), input)?,
            }
            if batcher.faults.is_full() {
                std::mem::take(&mut batcher.faults).check()
            } else {
                Ok(())
            }
        })?;
        batcher.faults.check()?;
        batcher.tally.keep();
        batch.reports_skipped_rows =
            body_options.reports_skipped_rows && entities.is_list() && batch.inline.is_empty();
        // A new row may be outside its view, or get its key where the view cannot tell.
        let are_all_new = batch.actions.iter().all(|&action| action == Action::Insert);
        batch.is_read_again &=
            set.kind != SetKind::View || !are_all_new || !batch.inline.is_empty();
        match target {
            Some(target) if is_by_filter => {
                check_for_all(&batch).map(|()| WritePlan::Update { target, values: batch })
            }
            guard => Ok(WritePlan::Save {
                changes: ChangeSet::new(batch, body_options.keeps_identities)?,
                guard,
            }),
        }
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

fn unique_key(set: &EntitySet, names: &[String]) -> Result<Vec<Arc<Property>>> {
    if names.is_empty() && set.key.is_empty() {
        return Err(Error::new(
            Code::NoKey,
            format!("`{}` has no key to find its entities by.", set.name),
        ));
    }
    names.iter().try_for_each(|name| set.property(name).map(drop))?;
    let is_named = |key: &&Vec<Arc<Property>>| {
        key.len() == names.len() && key.iter().all(|part| names.contains(&part.name))
    };
    let found =
        if names.is_empty() { Some(&set.key) } else { set.unique_keys.iter().find(is_named) };
    found.cloned().ok_or_else(|| {
        let detail =
            format!("`{}` has no unique index on just `{}`.", set.name, names.join("`, `"));
        Error::new(Code::InvalidParameter, detail)
    })
}

/// Values that many rows are to share.
fn check_for_all(values: &Batch) -> Result<()> {
    let given = values.given(&[0]);
    let (code, name, complaint) = match (
        values.inline.first(),
        given.iter().find(|(property, _)| {
            property.is_identity || property.is_computed || property.is_read_only
        }),
    ) {
        (Some(inline), _) => (
            Code::BadBody,
            &inline.link.association.name,
            "is an association, which an update by filter cannot take",
        ),
        (_, Some((fixed, _))) if fixed.is_read_only => {
            (Code::UnwritableProperty, &fixed.name, "is read-only")
        }
        (_, Some((computed, _))) if computed.is_computed && !computed.is_among(&values.set.key) => {
            (Code::BadBody, &computed.name, "is computed, so the body has no property to change")
        }
        (_, Some((identity, _))) => {
            (Code::UnwritableProperty, &identity.name, "is assigned by the database")
        }
        _ if given.is_empty() && values.patches.is_empty() => {
            return Err(Error::new(Code::BadBody, "The body has no property to change."));
        }
        _ => return Ok(()),
    };
    Err(values.fault(code, 0, Some(name), format!("`{name}` {complaint}.")).into())
}
