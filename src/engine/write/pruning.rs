//! Makes an association match a list, by taking out what the list lacks.
//!
//! That comes before the list is stored, since those that go may have unique values that the others
//! are about to take. But where the body may yet move one of them or of their parts, it comes last.

use std::sync::Arc;

use super::mentioned::Mentioned;
use super::{Run, Stored};
use crate::catalog::{ColumnPair, EntitySet};
use crate::error::{Code, Error, Result};
use crate::plan::Link;
use crate::plan::write::{Batch, Inline, Listed, Parting, Target, Values, WritePlan};
use crate::sql::write::{self as sql, Output};

pub struct Pruning {
    owner: Arc<EntitySet>,
    link: Link,
    /// Together they give the rows that go. The first has the foreign keys that lead to the owners.
    lists: Vec<Listed>,
}

enum Attempt {
    Done,
    /// The rest of the body may clear the way. The attempt must be undone.
    Obstructed(Error),
}

impl Pruning {
    /// `None` if no list is complete.
    pub fn new(inline: &Inline, owner: &Arc<EntitySet>, stored: &Stored) -> Option<Self> {
        let rows = Some(inline.complete.clone()).filter(|rows| !rows.is_empty())?;
        let column = |pair: &ColumnPair| -> Values {
            (pair.far.clone(), stored.literals(&pair.near, &rows).1)
        };
        let columns = inline.link.association.columns.iter().map(column).collect();
        let lists = vec![Listed { columns, rows, is_excluded: false }];
        Some(Self { owner: owner.clone(), link: inline.link.clone(), lists })
    }

    pub fn sparing(mut self, kept: &Batch) -> Self {
        let rows: Vec<usize> = kept.keyed_rows().collect();
        if !rows.is_empty() {
            self.lists.push(Listed { columns: kept.keys(), rows, is_excluded: true });
        }
        self
    }

    fn parting(&self) -> Result<Parting<'_>> {
        Parting::by_lists(&self.owner, &self.link, self.lists.clone())
    }
}

impl Run<'_, '_> {
    /// Gives back what must wait. `may_move` says that other batches have entities of this set.
    pub(super) async fn prune_early(
        &mut self,
        pruning: Pruning,
        kept: &Batch,
        mentioned: &Mentioned,
        may_move: bool,
    ) -> Result<Option<Pruning>> {
        let pruning = pruning.sparing(kept);
        match self.attempt(&pruning, mentioned, may_move).await? {
            Attempt::Done => return Ok(None),
            Attempt::Obstructed(error) if kept.matching.is_empty() => return Err(error),
            Attempt::Obstructed(_) => self.transaction.undo().await?,
        }
        self.postpone(pruning, kept).await.map(Some)
    }

    /// Settles which rows go, so that none that comes later is taken for one that the list lacks.
    pub(super) async fn postpone(&mut self, mut pruning: Pruning, like: &Batch) -> Result<Pruning> {
        let lacking = self.keys_of(&pruning.parting()?.target, like).await?;
        pruning.lists.splice(1.., [lacking]);
        Ok(pruning)
    }

    pub(super) async fn prune_last(
        &mut self,
        pruning: &Pruning,
        mentioned: &Mentioned,
    ) -> Result<()> {
        match self.attempt(pruning, mentioned, false).await? {
            Attempt::Done => Ok(()),
            Attempt::Obstructed(error) => Err(error),
        }
    }

    /// The right to remove is needed only if there is something to remove.
    async fn attempt(
        &mut self,
        pruning: &Pruning,
        mentioned: &Mentioned,
        may_move: bool,
    ) -> Result<Attempt> {
        let (parting, name) = (pruning.parting()?, &pruning.link.association.name);
        if self.version(&parting.target, false).await?.is_none() {
            return Ok(Attempt::Done);
        }
        self.transaction.savepoint().await?;
        let plan = match parting.plan(self.catalog, true) {
            Ok(plan) => plan,
            Err(error) => {
                let detail = format!("`{name}` lacks an entity that it has now. {}", error.detail);
                let error = error.with(|it| it.detail = detail);
                return if may_move { Ok(Attempt::Obstructed(error)) } else { Err(error) };
            }
        };
        let deletes = matches!(plan, WritePlan::Delete { .. });
        let before = if deletes { self.present(mentioned).await? } else { Vec::new() };
        match self.part_unshown(&plan).await {
            Err(error) if error.code == Code::BrokenReference => {
                return Ok(Attempt::Obstructed(error));
            }
            outcome => outcome?,
        };
        let lost = if deletes { self.first_lost(mentioned, &before).await? } else { None };
        Ok(lost.map_or(Attempt::Done, |(batch, row)| {
            let set = &batch.set.name;
            let detail =
                format!("The body has this `{set}`, but what `{name}` lacks would delete it.");
            Attempt::Obstructed(batch.fault(Code::BadBody, row, None, detail).into())
        }))
    }

    async fn keys_of(&mut self, target: &Target, like: &Batch) -> Result<Listed> {
        let mut stored = Stored::default();
        stored.want(&like.matching);
        let output = Output { properties: &like.matching, ..Output::default() };
        let found = self.all_rows(&sql::select_where(target, output, false)).await?;
        found.iter().enumerate().try_for_each(|(number, row)| stored.absorb(number, row, 0))?;
        let rows = Vec::from_iter(0..found.len());
        let columns = like.matching.iter().map(|part| stored.literals(part, &rows)).collect();
        Ok(Listed { columns, rows, is_excluded: false })
    }
}
