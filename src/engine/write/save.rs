//! Stores a change set: resolve, schedule, execute.

use super::executor::{Executor, Written};
use crate::error::Result;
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
                let index = resolution.writer(references[0].holder).batch();
                resolution.batches[index].stored.want(&resolution.changes.batches[index].set.key);
            }
        }
        let mut waiting = Vec::new();
        for step in steps {
            match step {
                Step::Fill(references) => Box::pin(self.fill(resolution, &references)).await?,
                Step::Remove { replacement } => {
                    let obstacle = Box::pin(self.remove(resolution, replacement)).await?;
                    waiting.extend(obstacle.map(|_| replacement));
                }
                Step::Update { batch, rows } => {
                    self.update(&mut resolution.batches[batch], rows).await?
                }
                Step::Insert { batch, rows } => self.insert(resolution, batch, rows).await?,
                Step::SetForeignKey(references) => {
                    Box::pin(self.set_foreign_key(resolution, &references)).await?
                }
                Step::FinishRemovals => {
                    Box::pin(self.finish_removals(resolution, &mut waiting)).await?
                }
            }
        }
        Ok(())
    }
}
