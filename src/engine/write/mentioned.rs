//! The entities that a body has anywhere, none of which it may be taken to delete.

use std::collections::BTreeMap;

use super::Run;
use super::rows::{chunks, number};
use crate::error::Result;
use crate::plan::write::{Action, Batch};
use crate::sql::write::{self as sql, Output};

/// Their keys, in a batch for each set.
pub struct Mentioned(Vec<Batch>);

impl Mentioned {
    pub fn in_batches(batches: &[&Batch]) -> Self {
        let mut by_set = BTreeMap::new();
        for batch in batches {
            let all = by_set.entry(&batch.set.name).or_insert_with(|| Batch::new(&batch.set));
            all.matching.clone_from(&batch.matching);
            let may_exist = batch.keyed_rows().filter(|&row| batch.actions[row] != Action::Insert);
            all.push_keys(batch, may_exist);
        }
        Self(by_set.into_values().collect())
    }
}

impl Run<'_, '_> {
    /// Those that are stored now, each as the place of its batch and its row.
    pub(super) async fn present(&mut self, mentioned: &Mentioned) -> Result<Vec<(usize, usize)>> {
        let mut present = Vec::new();
        for (index, batch) in mentioned.0.iter().enumerate() {
            let (keys, rows) = (batch.keys(), Vec::from_iter(batch.rows()));
            for chunk in chunks(&keys, &rows) {
                let statement = sql::find(&batch.set, &keys, chunk, Output::default(), false);
                for row in self.all_rows(&statement).await? {
                    present.push((index, number(&row)?));
                }
            }
        }
        Ok(present)
    }

    /// One of those that were present, and are no longer.
    pub(super) async fn first_lost<'m>(
        &mut self,
        mentioned: &'m Mentioned,
        before: &[(usize, usize)],
    ) -> Result<Option<(&'m Batch, usize)>> {
        let now = self.present(mentioned).await?;
        let lost = before.iter().find(|each| now.binary_search(each).is_err());
        Ok(lost.map(|&(batch, row)| (&mentioned.0[batch], row)))
    }
}
