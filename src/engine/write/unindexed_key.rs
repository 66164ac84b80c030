//! Keeps a key unique that no index does: a declared one, or one that tables inherit.

use super::chunks::chunks;
use super::executor::{Executor, number};
use crate::catalog::KeyStrength;
use crate::error::{Code, Faults, Result};
use crate::plan::write::{Batch, Stored, has_key, values_of};
use crate::sql::write::{self as sql, Output};

impl Executor<'_, '_> {
    /// Returns whether these rows could come to have the key of another row. Other writes are then made
    /// to wait, or each would miss the other's row. `are_new` rows may get their keys by default.
    pub(super) async fn lock_unindexed_key(
        &mut self,
        batch: &Batch,
        rows: &[usize],
        are_new: bool,
    ) -> Result<bool> {
        let set = &batch.set;
        if !set.has_unindexed_key || set.key.is_empty() || rows.is_empty() {
            return Ok(false);
        }
        let may_repeat = (are_new && set.key_strength == KeyStrength::Declared)
            || rows.iter().any(|&row| set.key.iter().any(|part| batch.assigns(row, part)));
        if may_repeat {
            self.all_rows(&sql::lock_keys(set)).await?;
            self.transaction.require_conflicts_to_show()?;
        }
        Ok(may_repeat)
    }

    /// For rows that have been written. `source` gives the row of the batch that each came from.
    pub(super) async fn check_keys_are_unique(
        &mut self,
        batch: &Batch,
        stored: &Stored,
        rows: &[usize],
        source: impl Fn(usize) -> usize,
    ) -> Result<()> {
        let set = &batch.set;
        let keys = Vec::from_iter(set.key.iter().map(|part| {
            // A row that a trigger has diverted was not returned.
            let given = |row| Some(batch.get(source(row), part).text()?.to_owned());
            values_of(
                part,
                rows.iter()
                    .map(|&row| (row, stored.literal(row, part, part).or_else(|| given(row)))),
            )
        }));
        let rows: Vec<usize> = rows.iter().copied().filter(|&row| has_key(&keys, row)).collect();
        let mut repeated = Vec::new();
        for chunk in chunks(&keys, &rows) {
            self.transaction.query(&sql::find(set, &keys, chunk, Output::default(), false)).await?;
            let mut last = None;
            while let Some(found) = self.transaction.next_row().await? {
                let row = number(&found)?;
                if last.replace(row) == Some(row) && repeated.last() != Some(&source(row)) {
                    repeated.push(source(row));
                }
            }
        }
        let mut faults = Faults::default();
        for row in repeated {
            for name in set.key.iter().map(|part| &part.name) {
                let detail =
                    format!("`{name}` of `{}` clashes with another entity's value.", set.name);
                faults.add(batch.fault(Code::Duplicate, row, Some(name), detail));
            }
        }
        faults.check()
    }
}
