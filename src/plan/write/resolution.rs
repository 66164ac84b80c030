//! What is known of each row of a change set: whether it is stored, which entity it is, and what
//! is left to write. The engine supplies the facts from the database.

use std::collections::HashMap;
use std::sync::Arc;

use super::reconcile::is_same_key;
use super::{Batch, ChangeSet, Mention, Reference, Slot, Stored};
use crate::catalog::Property;
use crate::error::{Code, Fault, Faults, Remedy, Result};
use crate::operation::Action;

pub struct Resolution<'p> {
    pub changes: &'p ChangeSet,
    /// One for each batch of the change set that has been [added](Self::add_batch).
    pub batches: Vec<ResolvedBatch>,
    /// The references whose values are known only once their targets are written, by holder.
    pub pending: Vec<Reference>,
    /// For each index that rows are looked for by, the mentions that it would not let be stored side by side.
    /// Each comes with the first of its group.
    pub conflicts: Vec<HashMap<Mention, Mention>>,
    /// For a mention that repeats an entity, the mention that has taken over its values.
    pub(super) writers: HashMap<Mention, Mention>,
    /// For each mention of a repeated entity with a pending reference, its place in `agreed`.
    pub(super) agreed_index: HashMap<Mention, usize>,
    pub(super) agreed: Vec<AgreedValues>,
}

/// The value that the body gives an entity for each property, by the index of the property.
pub(super) type AgreedValues = HashMap<usize, Option<String>>;

pub struct ResolvedBatch {
    /// What the body says, with the foreign keys that are known so far.
    pub given: Batch,
    /// The values to find the rows by. A pending foreign key has its target's present value.
    pub sought: Batch,
    /// What is to be written. A row that exists has lost the values that would change nothing.
    pub to_write: Batch,
    pub stored: Stored,
    pub states: Vec<State>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Absent,
    Found,
    /// A policy lets the caller read the row, but not change it.
    Protected,
    Written,
    /// The row is inside an entity that a match has found, and that is not changed.
    Ignored,
}

impl ResolvedBatch {
    pub fn exists(&self, row: usize) -> bool {
        !matches!(self.states[row], State::Absent | State::Ignored)
    }

    /// Takes back what an earlier look has shown of these rows.
    pub fn forget(&mut self, rows: &[usize]) {
        for (property, column) in &self.given.given(rows) {
            for &row in rows.iter().filter(|&&row| column.has(row)) {
                if self.to_write.get(row, property) == Slot::Absent && self.exists(row) {
                    self.to_write.set(row, property, column.get(row));
                }
            }
        }
        rows.iter().for_each(|&row| self.states[row] = State::Absent);
    }

    /// Makes a plain reference of a row that a lookup has found.
    pub fn refer_by_key(&mut self, row: usize) {
        if self.to_write.actions[row] == Action::Match {
            for batch in [&mut self.given, &mut self.to_write] {
                batch.keep_only_listed(row);
            }
        }
        for part in &self.to_write.matching {
            self.sought.set(row, part, self.stored.literal(row, part, part).as_deref().into());
        }
    }

    /// Refuses to take a part of a composition from its owner.
    pub fn check_parts(&self, rows: &[usize]) -> Result<()> {
        let (batch, mut faults) = (&self.sought, Faults::default());
        for &row in rows.iter().filter(|row| batch.guarded_parts.binary_search(row).is_ok()) {
            let keeps = |column: &Arc<Property>| {
                let stored = self.stored.literal(row, column, column)?;
                Some(
                    batch
                        .get(row, column)
                        .text()
                        .is_some_and(|it| is_same_key(it, &stored, column)),
                )
            };
            // A part with a null in its foreign key has no owner.
            let kept: Option<Vec<bool>> = batch.listed_by.iter().map(keeps).collect();
            if kept.is_some_and(|kept| kept.contains(&false)) {
                let detail = format!(
                    "The `{}` with {} is a part of another entity.",
                    batch.set.name,
                    batch.describe_key(row)
                );
                faults.add(Fault {
                    remedy: Some(Remedy::MovePart),
                    ..batch.fault(Code::BrokenReference, row, None, detail)
                });
            }
        }
        faults.check()
    }
}

impl<'p> Resolution<'p> {
    pub fn new(changes: &'p ChangeSet) -> Self {
        let (batches, pending, conflicts, writers, agreed_index, agreed) = Default::default();
        Self { changes, batches, pending, conflicts, writers, agreed_index, agreed }
    }

    /// The mentions of a batch, less those that are ignored.
    pub fn mentions(&self, batch: usize) -> impl Iterator<Item = Mention> {
        let states = self.batches[batch].states.iter().enumerate();
        states.filter(|it| *it.1 != State::Ignored).map(move |(row, _)| Mention::new(batch, row))
    }

    /// Ignores all that the body has inside the entities that a match has found. Those entities are plain
    /// references from here on.
    pub(super) fn ignore_inside_matches(&mut self) {
        let state = |batches: &[ResolvedBatch], it: Mention| batches[it.batch()].states[it.row()];
        let mut is_spreading = self.changes.batches.iter().any(|batch| batch.creates_unmatched);
        while std::mem::take(&mut is_spreading) {
            for (outer, inner) in self.changes.references.iter().map(|&it| self.changes.nesting(it))
            {
                let is_found = self.exists(outer)
                    && self.changes.batches[outer.batch()].actions[outer.row()] == Action::Match;
                if (is_found || state(&self.batches, outer) == State::Ignored)
                    && state(&self.batches, inner) != State::Ignored
                {
                    self.batches[inner.batch()].states[inner.row()] = State::Ignored;
                    is_spreading = true;
                }
            }
        }
        for rows in self.batches.iter_mut().filter(|it| it.to_write.creates_unmatched) {
            for row in rows.to_write.rows() {
                if rows.exists(row) && rows.to_write.actions[row] == Action::Match {
                    rows.to_write.actions[row] = Action::Refer;
                }
            }
        }
        self.pending.retain(|it| {
            [it.holder, it.target].iter().all(|&end| state(&self.batches, end) != State::Ignored)
        });
    }

    /// The mention whose row is written for this one.
    pub fn writer(&self, mention: Mention) -> Mention {
        self.writers.get(&mention).copied().unwrap_or(mention)
    }

    pub fn exists(&self, mention: Mention) -> bool {
        self.batches[mention.batch()].exists(mention.row())
    }

    /// What is stored of the entities that the answer is about, by the rows of the body.
    pub fn take_subject(&mut self) -> Stored {
        let subject = self.changes.subject();
        let mut stored = std::mem::take(&mut self.batches[subject].stored);
        for (mention, writer) in self.writers.iter().filter(|it| it.0.batch() == subject) {
            let other = &self.batches[writer.batch()];
            for (index, property) in stored.properties.clone().iter().enumerate() {
                let source = if writer.batch() == subject { &stored } else { &other.stored };
                let text = source.get(writer.row(), property).map(str::to_owned);
                stored.set(mention.row(), index, text.as_deref());
            }
            // A writer in another batch has inserted the entity.
            *if writer.batch() == subject { &mut stored.skipped } else { &mut stored.inserted } +=
                1;
        }
        stored
    }
}
