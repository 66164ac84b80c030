//! A trigger that returns null has the database skip the row, with no error. That is a success only
//! if the trigger has written elsewhere in its place, or if the update would have changed nothing.

use super::Run;
use super::rows::number;
use crate::error::{Code, Error, Result};
use crate::plan::write::{Batch, Values};
use crate::sql::write as sql;

/// A statement has stored some of these rows.
pub struct Attempt<'a> {
    pub rows: &'a [usize],
    pub stored: usize,
    /// How many of the others should have changed something.
    pub skipped: usize,
    /// From [`Run::count_writes`].
    pub writes_before: Option<i64>,
}

impl Run<'_, '_> {
    /// To be called before a statement. `None` if there is no call to watch it.
    pub(super) async fn count_writes(
        &mut self,
        batch: &Batch,
        may_skip: bool,
    ) -> Result<Option<i64>> {
        if may_skip && !batch.reports_skipped_rows {
            return self.transaction.scalar(&sql::rows_written(&batch.set)).await.map(Some);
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
        if skipped == 0 || batch.reports_skipped_rows {
            return Ok(true);
        }
        if let (Some(before), 0) = (writes_before, stored) {
            self.transaction.query(&sql::rows_written(&batch.set)).await?;
            let row = self.transaction.first_row().await?.ok_or_else(Error::no_entity)?;
            let (after, has_written_uncounted): (i64, bool) = (row.get(0)?, row.get(1)?);
            if after - before >= skipped as i64 || has_written_uncounted {
                return Ok(true);
            }
        }
        if let [row] = *rows {
            let detail = format!(
                "A trigger or a rule has skipped this `{}`, so nothing was stored.",
                batch.set.name
            );
            return Err(batch.fault(Code::Rejected, row, None, detail).into());
        }
        self.transaction.undo().await.map(|()| false)
    }

    /// How many of the rows that an update has skipped lack some value that it gives.
    pub(super) async fn count_lost_updates(
        &mut self,
        batch: &Batch,
        keys: &[Values],
        skipped: &[usize],
    ) -> Result<usize> {
        let skips = batch.set.skips;
        if skipped.is_empty()
            || batch.reports_skipped_rows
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
        let is_certain = unreadable.is_empty() && batch.reset.is_empty();
        if !is_certain && !skips.redundant_updates {
            return Ok(skipped.len());
        }
        let same = self.all_rows(&sql::unchanged(batch, keys, &compared, skipped)).await?;
        let mut same: Vec<usize> = same.iter().map(number).collect::<Result<_>>()?;
        same.sort_unstable();
        Ok(skipped.iter().filter(|row| same.binary_search(row).is_err()).count())
    }
}

/// Puts the two halves of a chunk in its place.
pub fn halve(chunks: &mut Vec<&[usize]>, index: usize) {
    let (first, second) = chunks[index].split_at(chunks[index].len() / 2);
    chunks.splice(index..=index, [first, second]);
}
