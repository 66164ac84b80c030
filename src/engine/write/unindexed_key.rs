//! Keeps a key unique that no index does: a declared one, or one that tables inherit.

use std::sync::Arc;

use super::rows::{chunks, number};
use super::{Run, Stored};
use crate::catalog::KeyStrength;
use crate::error::{Code, Faults, Result};
use crate::plan::write::{Batch, Column, Slot, Values, has_key};
use crate::sql::write::{self as sql, Output};

/// Whether these rows could come to have the key of another. `are_new` rows may get theirs by default.
pub fn may_repeat_key(batch: &Batch, rows: &[usize], are_new: bool) -> bool {
    let set = &batch.set;
    if !set.has_unindexed_key || set.key.is_empty() || rows.is_empty() {
        return false;
    }
    (are_new && set.key_strength == KeyStrength::Declared)
        || batch.given(rows).iter().any(|(property, _)| property.is_among(&set.key))
}

impl Run<'_, '_> {
    /// Without this, two writes at once would each miss the other's row.
    pub(super) async fn lock_keys(&mut self, batch: &Batch) -> Result<()> {
        self.all_rows(&sql::lock_keys(&batch.set)).await?;
        self.transaction.require_conflicts_to_show()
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
        let mut keys: Vec<Values> = Vec::new();
        for part in &set.key {
            let (_, returned) = stored.literals(part, rows);
            let mut column = Column::default();
            for &row in rows {
                // A row that a trigger has diverted was not returned.
                let literal = returned.get(row).text().or(batch.get(source(row), part).text());
                column.set(row, Slot::from(literal));
            }
            keys.push((part.clone(), Arc::new(column)));
        }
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
                let detail = format!("`{name}` of `{}` clashes with another entity's.", set.name);
                faults.add(batch.fault(Code::Duplicate, row, Some(name), detail));
            }
        }
        faults.check()
    }
}
