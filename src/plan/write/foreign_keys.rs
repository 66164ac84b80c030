//! Gives each row the values of the rows that it refers to: at once where those are stored, and
//! otherwise when they have been written.

use std::sync::Arc;

use super::reconcile::is_same_key;
use super::{Batch, Mention, Reference, Resolution, ResolvedBatch, Slot, State};
use crate::catalog::{ColumnPair, Property};
use crate::error::{Code, Fault, Faults, Result};

impl<'p> Resolution<'p> {
    /// Adds the next batch, with the foreign keys to the rows that have been found so far.
    pub fn add_batch(&mut self) -> Result<()> {
        let (changes, index) = (self.changes, self.batches.len());
        let mut given = changes.batches[index].clone();
        let (first_pending, mut faults) = (self.pending.len(), Faults::default());
        for &reference in
            held_by(&changes.references, Mention::new(index, 0), Mention::new(index + 1, 0))
        {
            if self.is_settled(reference) {
                let targets = &self.batches[reference.target.batch()].stored;
                for ColumnPair { near, far, .. } in changes.columns(reference) {
                    let value = targets.literal(reference.target.row(), far, near);
                    faults.extend(agree(&mut given, reference.holder.row(), near, value).err());
                }
            } else {
                self.pending.push(reference);
            }
        }
        faults.check()?;

        let mut sought = given.clone();
        for (part, literal) in given.matching.iter().zip(&given.addressed) {
            sought.set(0, part, Slot::Text(literal));
        }
        for &reference in &self.pending[first_pending..] {
            let (target, row) = (&self.batches[reference.target.batch()], reference.target.row());
            for ColumnPair { near, far, .. } in changes.columns(reference) {
                let stored = target.stored.literal(row, far, near);
                if let Some(literal) = stored.as_deref().or(target.sought.get(row, far).text()) {
                    sought.set(reference.holder.row(), near, Slot::Text(literal));
                }
            }
        }
        let (stored, states) =
            (changes.set_of(index).wanted.clone(), vec![State::Absent; given.rows().len()]);
        self.batches.push(ResolvedBatch { to_write: given.clone(), given, sought, stored, states });
        Ok(())
    }

    /// Whether the target is stored, and will keep the values that are referred to.
    fn is_settled(&self, reference: Reference) -> bool {
        let (rows, row) = (&self.batches[reference.target.batch()], reference.target.row());
        let pending = || self.pending_columns(reference.target).map(|it| &it.1.near);
        let is_updated = rows.to_write.changes(row) || pending().next().is_some();
        let may_change = |ColumnPair { far, .. }: &ColumnPair| {
            // A generation expression or a trigger may change any column but those of the key.
            let may_follow = far.is_computed
                || (rows.to_write.set.has_triggers && !far.is_among(&rows.to_write.set.key));
            rows.to_write.assigns(row, far) || far.is_among(pending()) || (is_updated && may_follow)
        };
        rows.exists(row) && !self.changes.columns(reference).iter().any(may_change)
    }

    /// Whether the body gives a new target the values that are referred to, and nothing can alter them.
    pub(super) fn is_known(&self, reference: Reference) -> bool {
        let target = self.writer(reference.target);
        let rows = &self.batches[target.batch()];
        let is_given = |pair: &ColumnPair| {
            rows.sought.get(target.row(), &pair.far).text().is_some() && !pair.far.is_computed
        };
        !self.exists(target)
            && !rows.to_write.set.alters_inserts
            && self.changes.columns(reference).iter().all(is_given)
    }

    /// The columns of a mention that are filled in only once their targets are written.
    pub fn pending_columns(
        &self,
        holder: Mention,
    ) -> impl Iterator<Item = (Reference, &'p ColumnPair)> {
        let pending =
            held_by(&self.pending, holder, Mention::new(holder.batch(), holder.row() + 1));
        pending.iter().flat_map(|&it| self.changes.columns(it).iter().map(move |pair| (it, pair)))
    }

    /// Prepares rows to be inserted without a foreign key, and to be found again for it.
    pub fn postpone(&mut self, references: &[Reference]) {
        for &reference in references {
            let (writer, columns) =
                (self.writer(reference.holder), self.changes.columns(reference));
            let ResolvedBatch { to_write: batch, stored, .. } = &mut self.batches[writer.batch()];
            stored.want(&batch.set.key);
            for column in batch.set.clearable(columns.iter().map(|pair| &pair.near)) {
                batch.set(writer.row(), column, Slot::Absent);
            }
        }
    }

    /// Fills in pending foreign keys, now that their targets are stored.
    pub fn fill(&mut self, references: &[Reference]) -> Result<()> {
        let mut faults = Faults::default();
        for &reference in references {
            for pair in self.changes.columns(reference) {
                faults.extend(self.fill_column(reference, pair).err());
            }
        }
        faults.check()
    }

    fn fill_column(
        &mut self,
        reference: Reference,
        pair: &ColumnPair,
    ) -> std::result::Result<(), Fault> {
        let (holder, writer, target) =
            (reference.holder, self.writer(reference.holder), self.writer(reference.target));
        let targets = &self.batches[target.batch()];
        let value = if targets.exists(target.row()) {
            targets.stored.literal(target.row(), &pair.far, &pair.near)
        } else {
            // The target is about to be inserted by the same statement.
            targets.sought.get(target.row(), &pair.far).text().map(str::to_owned)
        };
        let is_unreturned = value.is_none() && targets.to_write.set.skips.has_instead_rules;
        let given = &mut self.batches[holder.batch()].given;
        if is_unreturned {
            let detail = "This entity refers to a new entity, but a PostgreSQL rule keeps the database from returning the new row. Give the new entity's key in the body.";
            return Err(given.fault(
                Code::BrokenReference,
                holder.row(),
                pair.near.shown_name(),
                detail,
            ));
        }
        let literal = agree(given, holder.row(), &pair.near, value)?;
        if let Some(&agreed) = self.agreed_index.get(&holder) {
            let first = self.agreed[agreed]
                .entry(given.set.index_of(&pair.near))
                .or_insert_with(|| Some(literal.clone()));
            if !first.as_ref().is_some_and(|first| is_same_key(first, &literal, &pair.near)) {
                return Err(given.contradiction(holder.row(), &pair.near));
            }
        }
        let ResolvedBatch { sought, to_write: batch, .. } = &mut self.batches[writer.batch()];
        sought.set(writer.row(), &pair.near, Slot::Text(&literal));
        batch.set(writer.row(), &pair.near, Slot::Text(&literal));
        Ok(())
    }
}

/// The references whose holders are from `first` up to `end`.
fn held_by(references: &[Reference], first: Mention, end: Mention) -> &[Reference] {
    let position = |mention| references.partition_point(|it| it.holder < mention);
    &references[position(first)..position(end)]
}

/// Gives a referencing column its target's value, unless the row has another value already.
fn agree(
    batch: &mut Batch,
    row: usize,
    property: &Arc<Property>,
    value: Option<String>,
) -> std::result::Result<String, Fault> {
    let (code, complaint) = match (value, batch.get(row, property)) {
        (None, _) => (
            Code::BrokenReference,
            "cannot refer to the related entity, which has no value in the referenced column",
        ),
        (Some(value), Slot::Text(given)) if is_same_key(given, &value, property) => {
            return Ok(given.to_owned());
        }
        (Some(_), Slot::Text(_)) => (
            Code::InvalidValue,
            "contradicts the related entity that the request also gives. Leave one of them out",
        ),
        (Some(value), _) => {
            batch.set(row, property, Slot::Text(&value));
            return Ok(value);
        }
    };
    Err(batch.fault(code, row, property.shown_name(), format!("`{}` {complaint}.", property.name)))
}
