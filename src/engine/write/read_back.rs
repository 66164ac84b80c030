//! RETURNING gives a row as it was before its AFTER triggers. So what a write shows is read again
//! at its end.

use super::chunks::{CHUNK_ROWS, chunks};
use super::diagnose::Subject;
use super::executor::{Executor, Returned, number};
use crate::catalog::{EntitySet, SetKind};
use crate::engine::version::version_at;
use crate::error::Result;
use crate::plan::write::{Batch, Stored};
use crate::sql::write::{self as sql, IdKind, Output};
use crate::value::Row;

impl<'s> Executor<'_, 's> {
    /// What a statement must return for [`hold`](Self::hold).
    pub(super) fn output_to_hold(&self, set: &EntitySet) -> Output<'s> {
        let Some(shown) = self.output().shown else { return Output::default() };
        Output {
            shown: (!is_found_again(set)).then_some(shown),
            id: id_kind(set),
            ..Output::default()
        }
    }

    /// `id` is the place of the id in the row.
    pub(super) fn hold(&mut self, set: &EntitySet, row: Row, id: usize) -> Result<()> {
        let Some(shown) = &mut self.shown else { return Ok(()) };
        if id_kind(set).is_none() {
            return shown.add(&row);
        }
        self.returned.bytes += row.size_bytes();
        shown.hold(self.returned.bytes)?;
        self.returned.ids.push(row.get(id)?);
        if !is_found_again(set) {
            self.returned.rows.push(row);
        }
        Ok(())
    }

    /// For when all is written. A row that cannot be found again, as one that has left its view, is
    /// shown as it was returned.
    pub(super) async fn show_held(&mut self, set: &EntitySet) -> Result<()> {
        if self.is_last_write && self.shown.is_some() {
            self.run_deferred_triggers().await?;
        }
        let (Returned { ids, rows, .. }, output) =
            (std::mem::take(&mut self.returned), self.output());
        let (Some(shown), Some(kind)) = (&mut self.shown, id_kind(set)) else { return Ok(()) };
        let mut returned = rows.into_iter();
        for chunk in ids.chunks(CHUNK_ROWS) {
            let (mut found, mut bytes): (Vec<Vec<Row>>, _) =
                (chunk.iter().map(|_| Vec::new()).collect(), 0);
            self.transaction.query(&sql::read_again(set, kind, chunk, output)).await?;
            while let Some(row) = self.transaction.next_row().await? {
                bytes += row.size_bytes();
                shown.hold(bytes)?;
                found[number(&row)?].push(row);
            }
            for rows in found {
                match (&rows[..], returned.next().as_ref()) {
                    ([row], _) | (_, Some(row)) => shown.add(row)?,
                    (_, None) => {}
                }
            }
        }
        Ok(())
    }

    /// Shows the entities of a body by their keys, and returns the version of the last.
    pub(super) async fn show_stored(
        &mut self,
        batch: &Batch,
        stored: &Stored,
    ) -> Result<Option<String>> {
        let (set, output) = (&batch.set, Output { with_version: true, ..self.output() });
        let (Some(shown), true) = (&mut self.shown, batch.is_read_again) else { return Ok(None) };
        let rows: Vec<usize> = batch.rows().collect();
        let (keys, mut version) = (stored.literals(&set.key, &rows), None);
        for chunk in chunks(&keys, &rows) {
            self.transaction.query(&sql::find(set, &keys, chunk, output, false)).await?;
            while let Some(row) = self.transaction.next_row().await? {
                shown.add(&row)?;
                version = Some(version_at(&row, row.width() - 2)?);
            }
        }
        Ok(version)
    }

    /// A deferred trigger would change a row only after the answer has been made.
    pub async fn run_deferred_triggers(&mut self) -> Result<()> {
        if !self.catalog.has_deferred_triggers {
            return Ok(());
        }
        match self.transaction.run_deferred().await {
            Err(error) => Err(self.diagnose(error, Subject::Unknown).await),
            done => done,
        }
    }
}

fn id_kind(set: &EntitySet) -> Option<IdKind> {
    if set.shows_row_versions {
        return Some(IdKind::unique_in(set));
    }
    (!set.key.is_empty()).then_some(IdKind::Key)
}

fn is_found_again(set: &EntitySet) -> bool {
    set.kind == SetKind::Table && set.has_enforced_key()
}
