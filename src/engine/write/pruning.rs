//! Makes an association match a list, by taking out what the list lacks.

use std::sync::Arc;

use super::{Run, Stored};
use crate::catalog::{ColumnPair, EntitySet};
use crate::error::{Code, Error, Result};
use crate::plan::Link;
use crate::plan::write::{Batch, Inline, Listed, Parting, Values, WritePlan};

pub struct Pruning {
    owner: Arc<EntitySet>,
    link: Link,
    /// The foreign keys that lead to the owners.
    owners: Listed,
}

impl Pruning {
    /// `None` if no list is complete.
    pub fn new(inline: &Inline, owner: &Arc<EntitySet>, stored: &Stored) -> Option<Self> {
        let rows = Some(inline.complete.clone()).filter(|rows| !rows.is_empty())?;
        let column = |pair: &ColumnPair| -> Values {
            (pair.far.clone(), stored.literals(&pair.near, &rows).1)
        };
        let columns = inline.link.association.columns.iter().map(column).collect();
        let owners = Listed { columns, rows, is_excluded: false };
        Some(Self { owner: owner.clone(), link: inline.link.clone(), owners })
    }
}

impl Run<'_, '_> {
    /// The right to remove is needed only if there is something to remove.
    pub(super) async fn prune(
        &mut self,
        Pruning { owner, link, owners }: Pruning,
        kept: &Batch,
    ) -> Result<()> {
        let columns = kept.keys();
        let has_key =
            |row: &usize| columns.iter().all(|(_, column)| column.get(*row).text().is_some());
        let rows: Vec<usize> = kept.rows().filter(has_key).collect();
        let spared = (!rows.is_empty() && !columns.is_empty()).then_some(Listed {
            columns,
            rows,
            is_excluded: true,
        });
        let parting =
            Parting::by_lists(&owner, &link, [owners].into_iter().chain(spared).collect())?;
        if self.version(&parting.target, false).await?.is_none() {
            return Ok(());
        }
        let name = &link.association.name;
        let plan = parting.plan(self.catalog, true).map_err(|error| {
            let detail = format!("`{name}` lacks an entity that it has now. {}", error.detail);
            Error { detail, ..error }
        })?;
        let shown = self.shown.take();
        let outcome = self.remove_all(&plan, name).await;
        self.shown = shown;
        outcome
    }

    async fn remove_all(&mut self, plan: &WritePlan, association: &str) -> Result<()> {
        let Some(target) = plan.target() else { return Ok(()) };
        self.change(plan).await?;
        if self.version(target, false).await?.is_none() {
            return Ok(());
        }
        let detail = format!(
            "A policy or a trigger keeps an entity from being taken out of `{association}`."
        );
        Err(Error::new(Code::Rejected, detail))
    }
}
