//! Inserts the rows of one batch, many to a statement.

use std::collections::BTreeSet;

use super::chunks::{halve, insert_chunks};
use super::defaults::{explain_left_out, leave_out};
use super::diagnose::Build;
use super::executor::{Executor, absorb};
use super::skipped::Attempt;
use super::update::{check_within_filter, wanted};
use crate::catalog::Permission;
use crate::database::contention;
use crate::error::{Code, Error, Faults, Result};
use crate::future::boxed;
use crate::operation::Action;
use crate::plan::write::{Batch, ChangeSet, Resolution, ResolvedBatch, State, Stored};
use crate::sql::write::{self as sql, Output};

/// A clash with a row that has been deleted since looks like a clash with a row that the caller cannot
/// see, except that it does not happen time after time.
const MAX_UNEXPLAINED_CLASHES: usize = 24;
/// A long list is tried less often, so that about this many rows are tried in all.
const MAX_ROWS_RETRIED: usize = 10_000;

/// How many rows have been inserted, and the clash that has stopped the others.
type Inserted = (usize, Option<Error>);

impl Executor<'_, '_> {
    /// A row to be merged is updated instead if another request has inserted it meanwhile.
    pub(super) async fn insert(
        &mut self,
        resolution: &mut Resolution<'_>,
        index: usize,
        mut rows: Vec<usize>,
    ) -> Result<()> {
        let mut clashes_left =
            (MAX_ROWS_RETRIED / rows.len().max(1)).clamp(1, MAX_UNEXPLAINED_CLASHES);
        let mut found = Vec::new();
        loop {
            let resolved = &mut resolution.batches[index];
            found.extend(rows.extract_if(.., |&mut row| resolved.exists(row)));
            if resolved.to_write.creates_unmatched {
                self.check_late_matches(resolution.changes, index, &resolved.to_write, &found)?;
            }
            if !found.is_empty() && !resolved.to_write.refers_to_any(&found, &rows) {
                boxed(|| self.update(resolved, std::mem::take(&mut found))).await?;
            }
            if rows.is_empty() {
                return Ok(());
            }
            let is_merged = |&row: &usize| {
                resolved.to_write.actions[row] != Action::Insert && resolved.sought.has_key(row)
            };
            let may_race = clashes_left > 0 && rows.iter().any(is_merged);
            let (inserted, clash) =
                self.insert_new(resolution.changes, index, resolved, &rows, may_race).await?;
            rows.drain(..inserted);
            let Some(clash) = clash else { continue };
            boxed(|| self.find(resolution, index, rows.clone())).await?;
            let resolved = &resolution.batches[index];
            if rows.iter().any(|&row| resolved.exists(row)) {
                continue;
            }
            if boxed(|| self.is_duplicate(&clash, &resolved.sought, &rows)).await? {
                clashes_left = 0;
            } else if !self.transaction.has_one_snapshot() {
                clashes_left -= 1;
            } else if !self.is_last_attempt
                || self.is_on_visible_key(&clash, &resolved.sought, rows[0]).await?
            {
                // With one snapshot for the whole transaction, only a new one can see who won a race.
                return Err(contention());
            } else {
                clashes_left = 0;
            }
        }
    }

    /// The steps were made for matches that find nothing, so they would write what is inside those. After
    /// a race, the next attempt finds the entity in time. It never does if a trigger has made the entity.
    fn check_late_matches(
        &self,
        changes: &ChangeSet,
        index: usize,
        batch: &Batch,
        found: &[usize],
    ) -> Result<()> {
        let is_late = |row: &usize| batch.actions[*row] == Action::Match;
        let late: BTreeSet<usize> = found.iter().copied().filter(is_late).collect();
        if late.is_empty() {
            return Ok(());
        }
        match changes.first_with_inside(index, &late) {
            None => Ok(()),
            Some(_) if !self.is_last_attempt => Err(contention()),
            Some(row) => {
                let detail = format!(
                    "This `{}` came into existence while the request was running, so its inline entities cannot be written.",
                    batch.set.name
                );
                Err(batch.fault(Code::Duplicate, row, None, detail).into())
            }
        }
    }

    /// A clash is an error unless `may_race`.
    async fn insert_new(
        &mut self,
        changes: &ChangeSet,
        index: usize,
        resolved: &mut ResolvedBatch,
        rows: &[usize],
        may_race: bool,
    ) -> Result<Inserted> {
        // A row that turns out to exist must not keep what is meant for a new row.
        let mut batch = resolved.to_write.clone();
        let mut faults = Faults::default();
        let missing = rows.iter().filter(|&&row| batch.actions[row].must_exist());
        faults.extend(missing.take(Faults::MOST).map(|&row| resolved.sought.missing(row)));
        let unmatched = rows.iter().filter(|&&row| batch.actions[row] == Action::Match);
        faults.extend(unmatched.flat_map(|&row| batch.unmatched_faults(&resolved.sought, row)));
        std::mem::take(&mut faults).check()?;
        batch.set.require(Permission::Create)?;
        self.link_files(&mut batch, rows).await?;
        let left_out = leave_out(&mut batch, &changes.batches[index], rows);
        batch.drop_unassigned(rows);
        faults.extend(
            rows.iter().flat_map(|&row| batch.unwritable_faults(row, changes.keeps_identities)),
        );
        faults.check()?;
        batch.stamp(rows, true);

        let checks_keys = self.lock_unindexed_key(&batch, rows, true).await?;
        let outcome = self.insert_rows(&batch, rows, may_race, &mut resolved.stored).await;
        let explain =
            |error| batch.name_forbidden(explain_left_out(error, &batch, &left_out), rows, true);
        let (count, clash) = outcome.map_err(explain)?;
        let inserted = &rows[..count];
        if checks_keys {
            boxed(|| self.check_keys_are_unique(&batch, &resolved.stored, inserted, |row| row))
                .await?;
        }
        inserted.iter().for_each(|&row| resolved.states[row] = State::Written);
        resolved.stored.inserted += inserted.len();
        if !left_out.is_empty() {
            boxed(|| self.check_left_out(resolved, &left_out)).await?;
        }
        Ok((count, clash))
    }

    async fn insert_rows(
        &mut self,
        batch: &Batch,
        rows: &[usize],
        may_race: bool,
        stored: &mut Stored,
    ) -> Result<Inserted> {
        let is_held = batch.is_subject && !batch.is_read_again;
        let held = if is_held { self.output_to_hold(&batch.set) } else { Output::default() };
        let wanted = wanted(batch, stored);
        let returning =
            |rows: &[usize]| sql::insert(batch, rows, Output { properties: &wanted, ..held });
        let blindly = |rows: &[usize]| sql::insert(batch, rows, Output::default());
        // A policy may let a row be inserted that it does not let be read back.
        let may_be_unreadable = batch.set.has_policies && batch.set.filter.is_none();
        let has_rules = batch.set.skips.has_instead_rules;
        self.note_taken_parts(batch, rows);
        let (mut pending, mut index) = (insert_chunks(batch, rows), 0);
        while let Some(&chunk) = pending.get(index) {
            let writes_before =
                self.count_writes(batch.set.skips.inserts && !batch.reports_skipped_rows).await?;
            if may_race || may_be_unreadable || has_rules || rows.len() > 1 {
                self.transaction.savepoint().await?;
            }
            let mut build: Build<'_> = &returning;
            let mut outcome = self.all_rows(&build(chunk)).await;
            let refusal = outcome.as_ref().err().map(|error| error.code);
            let is_refused_by_rule = has_rules && refusal == Some(Code::MethodNotAllowed);
            if is_refused_by_rule || (may_be_unreadable && refusal == Some(Code::Forbidden)) {
                self.transaction.undo().await?;
                build = &blindly;
                outcome = self.all_rows(&build(chunk)).await;
            }
            let mut returned = match outcome {
                Err(error) if error.code == Code::Duplicate && may_race => {
                    self.transaction.undo().await?;
                    return Ok((
                        pending[..index].iter().map(|chunk| chunk.len()).sum(),
                        Some(error),
                    ));
                }
                Err(error) => {
                    return Err(boxed(|| {
                        self.diagnose_rows(error, batch, &pending[index..], build)
                    })
                    .await);
                }
                Ok(returned) => returned,
            };
            let inserted = self.transaction.affected as usize;
            // The rows that a rule has let through must be read, which takes a statement of their own.
            if is_refused_by_rule && (1..chunk.len()).contains(&inserted) {
                self.transaction.undo().await?;
                halve(&mut pending, index);
                continue;
            }
            let skipped =
                if batch.reports_skipped_rows { 0 } else { chunk.len().saturating_sub(inserted) };
            let attempt = Attempt { rows: chunk, stored: inserted, skipped, writes_before };
            if !self.account_for(batch, attempt).await? {
                halve(&mut pending, index);
                continue;
            }
            if is_refused_by_rule
                && inserted > 0
                && (batch.set.offers(Permission::Read) || batch.set.filter.is_some())
            {
                returned = boxed(|| {
                    self.read_inserted(batch, chunk, Output { properties: &wanted, ..held })
                })
                .await?;
            }
            // If a trigger has dropped or diverted some rows, there is no telling which these are.
            let are_all_there = returned.len() == chunk.len();
            for (row, &number) in returned.into_iter().zip(chunk) {
                let width = row.width() - usize::from(is_refused_by_rule);
                let first_wanted = width - wanted.len();
                check_within_filter(
                    batch,
                    are_all_there.then_some(number),
                    &row,
                    width.saturating_sub(1),
                )?;
                if are_all_there {
                    absorb(stored, number, &row, first_wanted)?;
                }
                if is_held {
                    self.hold(&batch.set, row, first_wanted.saturating_sub(1))?;
                }
            }
            index += 1;
        }
        Ok((rows.len(), None))
    }
}
