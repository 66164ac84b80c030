//! Updates rows, each with its own values or all that match a filter.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use super::chunks::{chunks, halve};
use super::executor::{Executor, absorb, number};
use super::inheritance::{check_table_allows, id_to_check};
use super::skipped::Attempt;
use crate::catalog::{Permission, Property};
use crate::error::{Code, Error, Faults, Result};
use crate::future::boxed;
use crate::operation::Action;
use crate::plan::write::{
    Batch, Reference, Resolution, ResolvedBatch, State, Stored, Target, Values,
};
use crate::sql::write::{self as sql, Output};
use crate::value::Row;

impl Executor<'_, '_> {
    pub(super) async fn update(
        &mut self,
        resolved: &mut ResolvedBatch,
        mut rows: Vec<usize>,
    ) -> Result<()> {
        let ResolvedBatch { to_write: batch, sought, stored, states, .. } = resolved;
        rows.retain(|&row| batch.changes(row));
        let (set, mut faults) = (&batch.set.name, Faults::default());
        for &row in &rows {
            if batch.only_adds && batch.actions[row] == Action::Merge {
                let detail = format!(
                    "This `{set}` exists with other values. Give only its key to refer to it, or merge it to change it."
                );
                faults.add(batch.fault(Code::Duplicate, row, None, detail));
            } else if states[row] == State::Protected {
                let detail = format!("The caller may not change this `{set}`.");
                faults.add(batch.fault(Code::Forbidden, row, None, detail));
            }
            states[row] = State::Written;
        }
        faults.check()?;
        self.link_files(batch, &rows).await?;
        batch.stamp(&rows, false);
        let (keys, indexes) = (sought.keys(), self.indexes(sought.matching_search.as_ref()).await?);
        let search = sql::Search { columns: &keys, indexes: indexes.as_deref() };
        let outcome = boxed(|| self.update_rows(batch, search, &rows, stored)).await;
        outcome.map_err(|error| batch.name_forbidden(error, &rows, false))
    }

    /// Sets a foreign key that was left out of the INSERT.
    pub(super) async fn set_foreign_key(
        &mut self,
        resolution: &mut Resolution<'_>,
        references: &[Reference],
    ) -> Result<()> {
        let (index, columns) = (
            resolution.writer(references[0].holder).batch(),
            resolution.changes.columns(references[0]),
        );
        resolution.fill(references)?;
        let rows = Vec::from_iter(
            references.iter().map(|it| resolution.writer(it.holder).row()).collect::<BTreeSet<_>>(),
        );
        let ResolvedBatch { to_write: batch, stored, .. } = &resolution.batches[index];
        let mut late = batch.at_same_places(&batch.set, Action::Update);
        for column in batch.set.clearable(columns.iter().map(|pair| &pair.near)) {
            rows.iter().for_each(|&row| late.set(row, column, batch.get(row, column)));
        }
        if !late.changes(rows[0]) {
            return Ok(());
        }
        // The other columns, such as a tenant's, must have the target's values already.
        let mut keys = stored.literals(&batch.set.key, &rows);
        let others =
            columns.iter().map(|pair| pair.near.clone()).filter(|it| !late.assigns(rows[0], it));
        keys.extend(batch.columns_of(&Vec::from_iter(others)));
        self.update_rows(&late, (&keys).into(), &rows, &mut Stored::default()).await
    }

    async fn update_rows(
        &mut self,
        batch: &Batch,
        search: sql::Search<'_>,
        rows: &[usize],
        stored: &mut Stored,
    ) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        batch.set.require(Permission::Update)?;
        let (wanted, columns) = (wanted(batch, stored), batch.given(rows));
        let id = id_to_check(&batch.set, Permission::Update);
        let output = Output { id, properties: &wanted, ..Output::default() };
        let build = |rows: &[usize]| sql::update(batch, search, rows, Some(output));
        if !batch.set.owned.is_empty() {
            boxed(|| self.note_replaced_parts(batch, search, rows)).await?;
        }
        // Rows may swap unique values, which is only allowed within one statement.
        let is_unique =
            |(given, _): &Values| given.is_among(batch.set.unique_keys.iter().flatten());
        let mut pending = if columns.iter().any(is_unique) {
            vec![rows]
        } else {
            chunks(&[search.columns, &columns].concat(), rows)
        };
        let is_watched = batch.set.skips.updates && !batch.reports_skipped_updates();
        let mut index = 0;
        while let Some(&chunk) = pending.get(index) {
            let writes_before = self.count_writes(is_watched).await?;
            let returned = if batch.set.skips.has_instead_rules {
                boxed(|| self.update_under_rules(batch, search, &pending[index..], output)).await?
            } else {
                self.run_chunk(batch, &pending[index..], &build).await?
            };
            let updated: HashSet<usize> = returned.iter().map(number).collect::<Result<_>>()?;
            let skipped =
                Vec::from_iter(chunk.iter().copied().filter(|row| !updated.contains(row)));
            let lost = self.count_lost_updates(batch, search, &skipped).await?;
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
                absorb(stored, number(row)?, row, usize::from(id.is_some()))?;
            }
            index += 1;
        }
        Ok(())
    }

    pub(super) async fn update_where(&mut self, target: &Target, values: &Batch) -> Result<u64> {
        self.link_files(&mut values.clone(), &[0]).await?;
        let (set, mut stored) = (&target.set, Stored::default());
        let checks_keys = self.lock_unindexed_key(values, &[0], false).await?;
        if checks_keys {
            stored.want(&set.key);
        }
        if !set.owned.is_empty() {
            boxed(|| self.note_parts_of(target, Some(values))).await?;
        }
        let (wanted, held) = (wanted(values, &stored), self.output_to_hold(set));
        let checked_id = id_to_check(set, Permission::Update);
        let output = Output { id: checked_id.or(held.id), properties: &wanted, ..held };
        self.transaction.query(&sql::update_where(target, values, output)).await?;
        let mut count = 0;
        while let Some(row) = self.transaction.next_row().await? {
            let first_wanted = row.width() - wanted.len();
            check_within_filter(values, None, &row, row.width() - 1)?;
            if checked_id.is_some() {
                check_table_allows(set, Permission::Update, &row.get(first_wanted - 1)?)?;
            }
            absorb(&mut stored, count, &row, first_wanted)?;
            self.hold(set, row, first_wanted.saturating_sub(1))?;
            count += 1;
        }
        let affected = self.transaction.affected;
        if checks_keys {
            self.check_keys_are_unique(values, &stored, &Vec::from_iter(0..count), |_| 0).await?;
        }
        Ok(affected)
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
    Err(outside_filter(batch, row))
}

pub fn outside_filter(batch: &Batch, row: Option<usize>) -> Error {
    let detail = format!(
        "The entity would be outside `{}`, because its values do not match the filter of that set.",
        batch.set.name
    );
    match row {
        Some(row) => batch.fault(Code::FailedCheck, row, None, detail).into(),
        None => Error::new(Code::FailedCheck, detail),
    }
}
