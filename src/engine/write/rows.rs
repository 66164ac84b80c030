//! Inserts and updates the rows of one batch, many to a statement.

use std::collections::HashSet;
use std::sync::Arc;

use super::blame::Build;
use super::inheritance::{check_table_allows, id_to_check};
use super::ledger::Ledger;
use super::skipped::{Attempt, halve};
use super::unindexed_key::may_repeat_key;
use super::{Run, Stored};
use crate::catalog::{Permission, Property};
use crate::database::contention;
use crate::error::{Code, Error, Faults, Result};
use crate::plan::write::{Action, Batch, Values};
use crate::sql::write::{self as sql, Output};
use crate::value::{Row, unexpected_type};

/// A statement's values are copied twice on their way out.
const CHUNK_BYTES: usize = 512 << 10;
pub const CHUNK_ROWS: usize = 10_000;
const CHUNK_PARAMETERS: usize = 30_000;

impl Run<'_, '_> {
    pub(super) async fn store(
        &mut self,
        batch: &mut Batch,
        stored: &mut Stored,
        keeps_identities: bool,
    ) -> Result<()> {
        let (keys, mut rows, mut repeated) =
            (batch.keys(), Vec::from_iter(batch.rows()), Vec::new());
        let (mut changed, mut may_race, mut has_clashed) =
            (Vec::new(), batch.actions.contains(&Action::Merge), false);
        let may_be_new = rows.iter().copied().filter(|&row| batch.actions[row] != Action::Update);
        let checks_keys =
            batch.set.has_unindexed_key && may_repeat_key(batch, &Vec::from_iter(may_be_new), true);
        let mut created = Vec::new();
        if checks_keys {
            self.lock_keys(batch).await?;
            stored.want(&batch.set.key);
        }
        while !rows.is_empty() {
            let found = self.find_existing(batch, &keys, &rows, stored).await?;
            let tried = std::mem::take(&mut rows).len();
            if has_clashed && found.new.len() == tried {
                self.check_snapshot_is_fresh()?;
                may_race = false;
            } else if has_clashed {
                // The row that was in the way may be the body's own, spelt another way.
                Ledger::default().record(batch, stored, &batch.matching)?;
            }
            self.link_files(batch, &[&found.changed, &found.new]).await?;
            batch.stamp(&found.changed, false);
            repeated.extend(found.repeated);
            changed.extend(found.changed);
            // Updates go first where they can, since they may give up unique values to new rows.
            if !refers_to_any(batch, &changed, &found.new) {
                self.update(batch, &keys, &std::mem::take(&mut changed), stored).await?;
            }
            found.new.first().map_or(Ok(()), |_| batch.set.require(Permission::Create))?;
            batch.drop_unassigned(&found.new);
            let mut faults = Faults::default();
            faults.extend(
                found.new.iter().flat_map(|&row| batch.unwritable_faults(row, keeps_identities)),
            );
            faults.check()?;
            batch.stamp(&found.new, true);
            rows = self.insert(batch, &found.new, may_race, stored).await?;
            has_clashed |= !rows.is_empty();
            if checks_keys {
                created.extend(&found.new[..found.new.len() - rows.len()]);
            }
        }
        self.check_keys_are_unique(batch, stored, &created, |row| row).await?;
        self.update(batch, &keys, &changed, stored).await?;
        stored.skipped += repeated.len();
        repeated.iter().for_each(|&(first, again)| stored.copy(first, again));
        Ok(())
    }

    /// With one snapshot for the whole transaction, only a new one can see who won a race.
    fn check_snapshot_is_fresh(&self) -> Result<()> {
        let is_fresh = self.is_last_attempt || !self.transaction.has_one_snapshot();
        if is_fresh { Ok(()) } else { Err(contention()) }
    }

    async fn update(
        &mut self,
        batch: &Batch,
        keys: &[Values],
        rows: &[usize],
        stored: &mut Stored,
    ) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        batch.set.require(Permission::Update)?;
        let (wanted, columns) = (wanted(batch, stored), batch.given(rows));
        let id = id_to_check(&batch.set, Permission::Update);
        let (output, first_wanted) =
            (Output { id, properties: &wanted, ..Output::default() }, usize::from(id.is_some()));
        // Rows may swap unique values, which is only allowed within one statement.
        let is_unique =
            |(given, _): &Values| given.is_among(batch.set.unique_keys.iter().flatten());
        let mut pending = if columns.iter().any(is_unique) {
            vec![rows]
        } else {
            chunks(&[keys, &columns].concat(), rows)
        };
        let is_watched = batch.set.skips.updates && !batch.reports_skipped_updates();
        let mut index = 0;
        while let Some(&chunk) = pending.get(index) {
            let writes_before = self.count_writes(is_watched).await?;
            let returned = self
                .run_chunk(batch, &pending[index..], &|rows| sql::update(batch, keys, rows, output))
                .await?;
            let updated: HashSet<usize> = returned.iter().map(number).collect::<Result<_>>()?;
            let skipped: Vec<usize> =
                chunk.iter().copied().filter(|row| !updated.contains(row)).collect();
            let lost = self.count_lost_updates(batch, keys, &skipped).await?;
            let attempt =
                Attempt { rows: chunk, stored: updated.len(), skipped: lost, writes_before };
            if !self.account_for(batch, attempt).await? {
                halve(&mut pending, index);
                continue;
            }
            stored.skipped += skipped.len();
            for row in &returned {
                if id.is_some() {
                    check_table_allows(&batch.set, Permission::Update, &row.get(0)?)?;
                }
                check_within_filter(batch, Some(number(row)?), row, row.width() - 2)?;
                stored.absorb(number(row)?, row, first_wanted)?;
            }
            index += 1;
        }
        Ok(())
    }

    /// Gives back the rows that are left, if some clash and may have been inserted by another
    /// request since they were looked for.
    async fn insert(
        &mut self,
        batch: &Batch,
        rows: &[usize],
        may_race: bool,
        stored: &mut Stored,
    ) -> Result<Vec<usize>> {
        let is_held = batch.is_subject && !batch.is_read_again;
        let (wanted, held) = (
            wanted(batch, stored),
            if is_held { self.output_to_hold(&batch.set) } else { Output::default() },
        );
        let build =
            |rows: &[usize]| sql::insert(batch, rows, Output { properties: &wanted, ..held });
        let (mut pending, mut index) = (insert_chunks(batch, rows), 0);
        while let Some(&chunk) = pending.get(index) {
            let writes_before =
                self.count_writes(batch.set.skips.inserts && !batch.reports_skipped_rows).await?;
            // A policy may let a row be inserted that it does not let be read back.
            let may_be_unreadable = batch.set.has_policies && batch.set.filter.is_none();
            if may_race || may_be_unreadable || rows.len() > 1 {
                self.transaction.savepoint().await?;
            }
            let mut outcome = self.all_rows(&build(chunk)).await;
            let is_blind = may_be_unreadable
                && outcome.as_ref().is_err_and(|error| error.code == Code::Forbidden);
            let blindly = |rows: &[usize]| sql::insert(batch, rows, Output::default());
            let build: Build<'_> = if is_blind { &blindly } else { &build };
            if is_blind {
                self.transaction.undo().await?;
                outcome = self.all_rows(&build(chunk)).await;
            }
            let returned = match outcome {
                Err(error) if error.code == Code::Duplicate && may_race => {
                    return self.transaction.undo().await.map(|()| pending[index..].concat());
                }
                Err(error) => {
                    return Err(self.blame_rows(error, batch, &pending[index..], build).await);
                }
                Ok(returned) => returned,
            };
            let inserted = self.transaction.affected as usize;
            let skipped =
                if batch.reports_skipped_rows { 0 } else { chunk.len().saturating_sub(inserted) };
            if !self
                .account_for(
                    batch,
                    Attempt { rows: chunk, stored: inserted, skipped, writes_before },
                )
                .await?
            {
                halve(&mut pending, index);
                continue;
            }
            stored.inserted += chunk.len();
            // If a trigger has dropped or diverted some rows, there is no telling which these are.
            let are_all_there = returned.len() == chunk.len();
            for (row, &number) in returned.into_iter().zip(chunk) {
                let (number, first_wanted) =
                    (are_all_there.then_some(number), row.width() - wanted.len());
                check_within_filter(batch, number, &row, row.width() - 1)?;
                if let Some(number) = number {
                    stored.absorb(number, &row, first_wanted)?;
                }
                if is_held {
                    self.hold(&batch.set, row, first_wanted.saturating_sub(1))?;
                }
            }
            index += 1;
        }
        Ok(Vec::new())
    }

    /// Runs the first of the chunks that are still to do.
    pub(super) async fn run_chunk(
        &mut self,
        batch: &Batch,
        pending: &[&[usize]],
        build: Build<'_>,
    ) -> Result<Vec<Row>> {
        if pending.len() > 1 || pending[0].len() > 1 {
            self.transaction.savepoint().await?;
        }
        match self.all_rows(&build(pending[0])).await {
            Err(error) => Err(self.blame_rows(error, batch, pending, build).await),
            rows => rows,
        }
    }
}

/// What is to be learnt of each row, and then whether it is still in its set.
pub fn wanted(batch: &Batch, stored: &Stored) -> Vec<Arc<Property>> {
    stored.properties.iter().chain(&batch.set.filter).cloned().collect()
}

/// If the set has a filter, its verdict on the row as it is now stored is the cell at `index`.
pub fn check_within_filter(
    batch: &Batch,
    row: Option<usize>,
    returned: &Row,
    index: usize,
) -> Result<()> {
    if batch.set.filter.is_none() || returned.get(index).ok() == Some(Some(true)) {
        return Ok(());
    }
    let detail = format!(
        "The entity would be outside `{}`, which has only some rows of its table.",
        batch.set.name
    );
    Err(match row {
        Some(row) => batch.fault(Code::FailedCheck, row, None, detail).into(),
        None => Error::new(Code::FailedCheck, detail),
    })
}

/// Whether any of `rows` refers to one of `others`, in a set that refers to itself.
fn refers_to_any(batch: &Batch, rows: &[usize], others: &[usize]) -> bool {
    let mut pairs = batch.set.references_to_itself().take_while(|_| !rows.is_empty());
    pairs.any(|pair| {
        let referenced: HashSet<&str> =
            others.iter().filter_map(|&row| batch.get(row, &pair.far).text()).collect();
        rows.iter()
            .filter_map(|&row| batch.get(row, &pair.near).text())
            .any(|key| referenced.contains(key))
    })
}

/// Which row of a batch a returned one is.
pub fn number(row: &Row) -> Result<usize> {
    row.get::<i64>(row.width() - 1)
        .ok()
        .and_then(|number| number.try_into().ok())
        .ok_or_else(unexpected_type)
}

pub fn chunks<'a>(columns: &[Values], rows: &'a [usize]) -> Vec<&'a [usize]> {
    split(columns, rows, CHUNK_ROWS, CHUNK_BYTES)
}

fn insert_chunks<'a>(batch: &Batch, rows: &'a [usize]) -> Vec<&'a [usize]> {
    let (set, columns) = (&batch.set, batch.given(rows));
    let most_rows =
        if sql::is_uniform(&columns, rows) { usize::MAX } else { CHUNK_PARAMETERS / columns.len() };
    // A row may refer to a later one, which is only allowed within one statement.
    if set
        .references_to_itself()
        .any(|pair| pair.near.is_among(columns.iter().map(|(given, _)| given)))
    {
        return split(&columns, rows, most_rows, usize::MAX);
    }
    split(&columns, rows, most_rows.min(CHUNK_ROWS), CHUNK_BYTES)
}

fn split<'a>(
    columns: &[Values],
    mut rows: &'a [usize],
    most_rows: usize,
    most_bytes: usize,
) -> Vec<&'a [usize]> {
    let mut chunks = Vec::new();
    while !rows.is_empty() {
        let mut bytes = 0;
        let has_room = |row: &&usize| -> bool {
            let had_room = bytes < most_bytes;
            bytes += columns
                .iter()
                .map(|(_, column)| column.get(**row).text().map_or(0, str::len) + 4)
                .sum::<usize>();
            had_room
        };
        let (chunk, rest) = rows.split_at(rows.iter().take(most_rows).take_while(has_room).count());
        chunks.push(chunk);
        rows = rest;
    }
    chunks
}
