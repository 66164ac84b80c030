//! PostgreSQL refuses RETURNING on a relation with a `DO INSTEAD` rule, unless that rule returns rows itself.
//! Such a relation is written with no RETURNING, and its rows are then read by their keys.

use super::executor::{Executor, number};
use super::update::outside_filter;
use crate::error::{Code, Error, Result};
use crate::plan::write::{Batch, has_key};
use crate::sql::write::{self as sql, Output, Search};
use crate::value::Row;

impl Executor<'_, '_> {
    /// Updates the first of the chunks that are still to do, and returns what RETURNING would have.
    pub(super) async fn update_under_rules(
        &mut self,
        batch: &Batch,
        search: Search<'_>,
        pending: &[&[usize]],
        output: Output<'_>,
    ) -> Result<Vec<Row>> {
        let returning = |rows: &[usize]| sql::update(batch, search, rows, Some(output));
        self.transaction.savepoint().await?;
        match self.all_rows(&returning(pending[0])).await {
            Err(error) if error.code == Code::MethodNotAllowed => self.transaction.undo().await?,
            Err(error) => return Err(self.diagnose_rows(error, batch, pending, &returning).await),
            rows => return rows,
        }
        // Only the count of a statement tells whether a rule has taken a row's place.
        let mut returned = Vec::new();
        for &row in pending[0] {
            let blindly = |rows: &[usize]| sql::update(batch, search, rows, None);
            self.run_chunk(batch, &[&[row]], &blindly).await?;
            if self.transaction.affected > 0 {
                let found =
                    self.all_rows(&sql::find(&batch.set, search, &[row], output, false)).await?;
                if found.is_empty() && batch.set.filter.is_some() {
                    return Err(outside_filter(batch, Some(row)));
                }
                returned.extend(found);
            }
        }
        Ok(returned)
    }

    /// Reads rows that have been inserted with no RETURNING. The result is empty unless all are found, and
    /// each row ends in its number.
    pub(super) async fn read_inserted(
        &mut self,
        batch: &Batch,
        rows: &[usize],
        output: Output<'_>,
    ) -> Result<Vec<Row>> {
        let (set, keys) = (&batch.set, batch.columns_of(&batch.set.key));
        if !rows.iter().all(|&row| has_key(&keys, row)) {
            if set.filter.is_none() {
                return Ok(Vec::new());
            }
            let detail = format!(
                "A PostgreSQL rule keeps `{}` from returning a new row, so the set's filter can be checked only if the body gives the key.",
                set.name
            );
            return Err(Error::new(Code::MissingValue, detail));
        }
        let found = self.all_rows(&sql::find(set, &keys, rows, output, false)).await?;
        let numbers = found.iter().map(number).collect::<Result<Vec<_>>>()?;
        if numbers == rows {
            return Ok(found);
        }
        if set.filter.is_some() {
            return Err(outside_filter(
                batch,
                rows.iter().copied().find(|row| numbers.binary_search(row).is_err()),
            ));
        }
        Ok(Vec::new())
    }
}
