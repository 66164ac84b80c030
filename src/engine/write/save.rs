//! Stores a change set: resolve, schedule, execute.

use super::executor::{Executor, Written};
use super::removal::Removal;
use crate::error::Result;
use crate::future::boxed;
use crate::plan::write::{ChangeSet, Resolution, Step, Unlinking, schedule};

impl Executor<'_, '_> {
    pub(super) async fn save(&mut self, changes: &ChangeSet) -> Result<Written> {
        let mut resolution = self.resolve(changes).await?;
        let steps = schedule(&resolution)?;
        self.execute(&mut resolution, steps).await?;

        let (batch, stored) = (&changes.batches[changes.subject()], resolution.take_subject());
        for link in &batch.unlinked {
            let Some(key) = stored.key(0, &batch.set.key) else { break };
            let unlinking = Unlinking::by_key(&batch.set, &key, link, None)?;
            if self.version(&unlinking.target, false).await?.is_some() {
                self.unlink_unshown(&unlinking.plan(self.catalog, false)?).await?;
            }
        }
        self.show_held(&batch.set).await?;
        let version = self.show_stored(batch, &stored).await?;
        Ok(Written { count: (batch.rows().len() - stored.skipped) as u64, stored, version })
    }

    /// The rarer steps are boxed, so that they do not make the future of every write larger.
    async fn execute(&mut self, resolution: &mut Resolution<'_>, steps: Vec<Step>) -> Result<()> {
        for step in &steps {
            if let Step::SetForeignKey(references) = step {
                resolution.postpone(references);
            }
        }
        let mut waiting = Vec::new();
        for step in steps {
            match step {
                Step::Fill(references) => boxed(|| self.fill(resolution, &references)).await?,
                Step::Remove { replacement } => {
                    let mut removal = Removal { replacement, members: None };
                    if boxed(|| self.remove(resolution, &mut removal)).await?.is_some() {
                        waiting.push(removal);
                    }
                }
                Step::Update { batch, rows } => {
                    self.update(&mut resolution.batches[batch], rows).await?
                }
                Step::Insert { batch, rows } => self.insert(resolution, batch, rows).await?,
                Step::Merge { batch, rows } => {
                    resolution.batches[batch].forget(&rows);
                    boxed(|| self.find(resolution, batch, rows.clone())).await?;
                    boxed(|| self.insert(resolution, batch, rows)).await?;
                }
                Step::SetForeignKey(references) => {
                    boxed(|| self.set_foreign_key(resolution, &references)).await?
                }
                Step::FinishRemovals => {
                    boxed(|| self.finish_removals(resolution, &mut waiting)).await?
                }
            }
        }
        Ok(())
    }
}
