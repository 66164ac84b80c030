//! Makes an association match a list, by taking out what the list lacks.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::chunks::chunks;
use super::executor::{Executor, absorb, number};
use crate::catalog::Property;
use crate::error::{Code, Error, Result};
use crate::future::boxed;
use crate::plan::write::{
    Mention, Replacement, Resolution, ResolvedBatch, Stored, Target, ValueList, WritePlan,
};
use crate::sql::write::{self as sql, Output};

pub struct Removal {
    pub replacement: usize,
    /// The keys of the rows that were to go at the first attempt. A row that this write or one of its
    /// triggers adds afterwards is not among them.
    pub members: Option<ValueList>,
}

impl Executor<'_, '_> {
    /// Without this, two requests would each miss the other's members, and the list would get both.
    /// The caller may have no right to lock the owner's row.
    pub(super) async fn lock_lists(
        &mut self,
        replacement: &Replacement,
        owners: &ResolvedBatch,
        rows: &[usize],
    ) -> Result<()> {
        let link = &replacement.link;
        let key = Vec::from_iter(link.association.columns.iter().map(|pair| pair.near.clone()));
        let rows = rows.iter().filter(|row| replacement.rows.binary_search(row).is_ok());
        let keys = rows.filter_map(|&row| Some(owners.stored.key(row, &key)?.join(",")));
        let keys = Vec::from_iter(keys.collect::<BTreeSet<_>>());
        if keys.is_empty() {
            return Ok(());
        }
        let each = self.transaction.reserve_advisory_locks(keys.len()).then_some(&keys[..]);
        self.all_rows(&sql::lock_lists(link.junction.as_ref().unwrap_or(&link.target), each))
            .await?;
        self.transaction.require_conflicts_to_show()
    }

    /// Returns the obstacle if the rows cannot go yet. The right to remove is needed only if there is
    /// something to remove.
    pub(super) async fn remove(
        &mut self,
        resolution: &Resolution<'_>,
        removal: &mut Removal,
    ) -> Result<Option<Error>> {
        let replacement = &resolution.changes.replacements[removal.replacement];
        let (name, set) =
            (&replacement.link.association.name, resolution.changes.set_of(replacement.holder));
        // Mostly nothing is lacking, and the lists themselves are enough to show that.
        let mut lacking = resolution.lacking(replacement, &[replacement.holder])?;
        let mut lacks_any = self.version(&lacking.target, false).await?.is_some();
        if lacks_any && set.batches.len() > 1 {
            lacking = resolution.lacking(replacement, &set.batches)?;
            lacks_any = self.version(&lacking.target, false).await?.is_some();
        }
        if !lacks_any {
            return Ok(None);
        }
        lacking.target.lists.extend(removal.members.clone());
        let plan = lacking.plan(self.catalog, true).map_err(|error| {
            error.with(|it| {
                it.detail = format!("The new list for `{name}` lacks a current member, which would have to be removed. {}", it.detail)
            })
        })?;
        let WritePlan::Delete { target, .. } = &plan else {
            return self.unlink_unshown(&plan).await.map(|()| None);
        };

        // A cascade or a trigger may delete any row, so the body's entities are looked for afterwards.
        let before = self.stored_mentions(resolution).await?;
        let removed = self.removed;
        self.transaction.savepoint().await?;
        let obstacle = match self.unlink_unshown(&plan).await {
            Err(error) if error.code == Code::BrokenReference => error,
            Err(error) => return Err(error),
            Ok(()) => {
                let after = self.stored_mentions(resolution).await?;
                let Some(lost) = before.iter().find(|it| after.binary_search(it).is_err()) else {
                    return Ok(None);
                };
                let batch = &resolution.changes.batches[lost.batch()];
                let detail = format!(
                    "The body has this `{}`, but removing the entities that are left out of `{name}` would delete it.",
                    batch.set.name
                );
                batch.fault(Code::BadBody, lost.row(), None, detail).into()
            }
        };
        // Rows with no key could not be told from the new ones later.
        if set.identity.is_empty() {
            return Err(obstacle);
        }
        self.removed = removed;
        self.transaction.undo().await?;
        removal.members = Some(self.keys_of(target, &set.identity).await?);
        Ok(Some(obstacle))
    }

    async fn keys_of(&mut self, target: &Target, key: &[Arc<Property>]) -> Result<ValueList> {
        let (mut stored, output) =
            (Stored::default(), Output { properties: key, ..Output::default() });
        stored.want(key);
        let found = self.all_rows(&sql::select_where(target, output, false)).await?;
        found
            .iter()
            .enumerate()
            .try_for_each(|(number, row)| absorb(&mut stored, number, row, 0))?;
        let rows = Vec::from_iter(0..found.len());
        Ok(ValueList { columns: stored.literals(key, &rows), rows, is_excluded: false })
    }

    /// One removal may clear the way for another, so they are repeated as long as any succeeds.
    pub(super) async fn finish_removals(
        &mut self,
        resolution: &Resolution<'_>,
        waiting: &mut Vec<Removal>,
    ) -> Result<()> {
        while !waiting.is_empty() {
            let (tried, mut last_obstacle) = (waiting.len(), None);
            for mut removal in std::mem::take(waiting).into_iter().rev() {
                if let Some(obstacle) = self.remove(resolution, &mut removal).await? {
                    waiting.push(removal);
                    last_obstacle = Some(obstacle);
                }
            }
            if let Some(obstacle) = last_obstacle
                && waiting.len() == tried
            {
                return Err(obstacle);
            }
        }
        Ok(())
    }

    /// Unlinks as a step of another write, whose answer is not about these rows.
    pub(super) async fn unlink_unshown(&mut self, plan: &WritePlan) -> Result<()> {
        let shown = self.shown.take();
        let outcome = boxed(|| self.unlink(plan)).await;
        self.shown = shown;
        self.removed += outcome?.count;
        Ok(())
    }

    /// The mentions whose rows are stored now, in order.
    async fn stored_mentions(&mut self, resolution: &Resolution<'_>) -> Result<Vec<Mention>> {
        let mut stored = Vec::new();
        for (index, rows) in resolution.batches.iter().enumerate() {
            let set = &rows.to_write.set;
            let identity = &resolution.changes.set_of(index).identity;
            let key = if identity.is_empty() { &set.key } else { identity };
            let existing = Vec::from_iter(
                rows.to_write
                    .rows()
                    .filter(|&row| rows.exists(row) && rows.stored.key(row, key).is_some()),
            );
            let keys = rows.stored.literals(key, &existing);
            for chunk in chunks(&keys, &existing) {
                for row in
                    self.all_rows(&sql::find(set, &keys, chunk, Output::default(), false)).await?
                {
                    stored.push(Mention::new(index, number(&row)?));
                }
            }
        }
        Ok(stored)
    }
}
