//! A trigger that returns null has the database skip the row, with no error. That is a success only
//! if the trigger has written elsewhere in its place, or if the update would have changed nothing.

use super::executor::{Executor, number};
use crate::catalog::{EntitySet, SetKind};
use crate::error::{Code, Error, Result};
use crate::plan::write::{Batch, Target};
use crate::sql::write as sql;

/// A statement has stored some of these rows.
pub struct Attempt<'a> {
    pub rows: &'a [usize],
    pub stored: usize,
    /// How many of the others should have changed something, and would go unreported.
    pub skipped: usize,
    /// From [`Executor::count_writes`].
    pub writes_before: Option<String>,
}

impl Executor<'_, '_> {
    /// To be called before a statement. `None` unless the statement `is_watched`.
    pub(super) async fn count_writes(&mut self, is_watched: bool) -> Result<Option<String>> {
        if is_watched {
            return self.transaction.scalar(&sql::row_counts()).await.map(Some);
        }
        Ok(None)
    }

    /// Fails if a row was dropped. `false` means that the statement has been undone, and that each
    /// half of its rows must go by itself, as the writes of one row could be taken for another's.
    pub(super) async fn account_for(
        &mut self,
        batch: &Batch,
        attempt: Attempt<'_>,
    ) -> Result<bool> {
        let Attempt { rows, stored, skipped, writes_before } = attempt;
        if skipped == 0 {
            return Ok(true);
        }
        if let (Some(before), 0) = (writes_before, stored) {
            self.transaction.query(&sql::rows_diverted(&batch.set, before)).await?;
            let row = self.transaction.first_row().await?.ok_or_else(Error::no_entity)?;
            let (written, has_written_uncounted): (i64, bool) = (row.get(0)?, row.get(1)?);
            if written >= skipped as i64 || has_written_uncounted {
                return Ok(true);
            }
        }
        if let [row] = *rows {
            let detail = rejection(&batch.set).detail.clone();
            return Err(batch.fault(Code::Rejected, row, None, detail).into());
        }
        self.transaction.undo().await.map(|()| false)
    }

    /// For an update that has changed no row. To lock the row leaves out one that a policy protects.
    pub(super) async fn has_been_skipped(&mut self, target: &Target) -> Result<bool> {
        let EntitySet { kind, skips, .. } = *target.set;
        Ok(target.is_single
            && kind == SetKind::Table
            && skips.updates
            && self.version(target, true).await?.is_some())
    }

    /// How many of the rows that an update has skipped lack some value that it gives.
    pub(super) async fn count_lost_updates(
        &mut self,
        batch: &Batch,
        search: sql::Search<'_>,
        skipped: &[usize],
    ) -> Result<usize> {
        let skips = batch.set.skips;
        if skipped.is_empty()
            || batch.reports_skipped_updates()
            || (skips.redundant_updates && !skips.updates)
        {
            return Ok(0);
        }
        let mut given = batch.given(skipped);
        given
            .retain(|(property, _)| !property.is_among(batch.stamps.iter().map(|it| &it.property)));
        // Whether a value that the caller cannot read is unchanged is not theirs to learn.
        let (compared, unreadable): (Vec<_>, Vec<_>) =
            given.into_iter().partition(|(it, _)| it.is_shown());
        let is_certain =
            unreadable.is_empty() && batch.reset.is_empty() && batch.assignments.is_empty();
        if !is_certain && !skips.redundant_updates {
            return Ok(skipped.len());
        }
        let same = self.all_rows(&sql::unchanged(batch, search, &compared, skipped)).await?;
        let mut same: Vec<usize> = same.iter().map(number).collect::<Result<_>>()?;
        same.sort_unstable();
        Ok(skipped.iter().filter(|row| same.binary_search(row).is_err()).count())
    }
}

pub fn rejection(set: &EntitySet) -> Error {
    let detail =
        format!("A trigger or a rule has skipped this `{}`, so nothing was stored.", set.name);
    Error::new(Code::Rejected, detail)
}
