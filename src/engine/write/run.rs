//! Runs a write under its conditions.

use super::diagnose::Subject;
use super::executor::{Executor, Written, ambiguous_key};
use super::skipped::rejection;
use crate::error::{Code, Error, Result};
use crate::future::boxed;
use crate::operation::Expectation;
use crate::plan::write::{Conditions, Target, WritePlan};

impl Executor<'_, '_> {
    pub async fn write(&mut self, plan: &WritePlan, conditions: &Conditions) -> Result<Written> {
        let has_filters =
            matches!(plan, WritePlan::Save { guard: Some(guard), .. } if guard.is_narrowed);
        if let Some(target) = plan.target()
            && (has_filters || conditions.version != Expectation::default())
        {
            self.guard(target, &conditions.version).await?;
        }
        let written = if conditions.leaves_no_link {
            self.unlink(plan).await?
        } else {
            self.change(plan).await?
        };
        if !(self.parts.is_empty() || conditions.keeps_parts) {
            boxed(|| self.delete_orphans()).await?;
        }
        conditions.check_count(
            written.count + if conditions.counts_removed { self.removed } else { 0 },
        )?;
        if let WritePlan::Update { target, .. } = plan {
            self.show_held(&target.set).await?;
        }
        Ok(written)
    }

    /// The lock keeps the version, and what the filters saw, until the write is done.
    pub async fn guard(&mut self, target: &Target, expectation: &Expectation) -> Result<()> {
        if expectation.is_met_by(&self.version(target, true).await?.ok_or_else(Error::no_entity)?) {
            return Ok(());
        }
        let detail = "The entity is not at the version that the request requires.";
        Err(Error::new(Code::PreconditionFailed, detail)
            .hint("Read the entity again to get its current version."))
    }

    /// Undoes links. A policy keeps a link without an error, so what is left is looked for.
    pub(super) async fn unlink(&mut self, plan: &WritePlan) -> Result<Written> {
        let outcome = self.change(plan).await;
        let Some(target) = plan.target() else { return outcome };
        let may_have_stayed = match &outcome {
            Ok(_) => !target.is_single,
            Err(error) => error.code == Code::NotFound,
        };
        if may_have_stayed && self.version(target, false).await?.is_some() {
            let detail = format!(
                "A policy or a trigger keeps a `{}` from being removed from the association.",
                target.set.name
            );
            return Err(Error::new(Code::Rejected, detail));
        }
        outcome
    }

    async fn change(&mut self, plan: &WritePlan) -> Result<Written> {
        let (target, count) = match plan {
            WritePlan::Save { changes, .. } => return self.save(changes).await,
            WritePlan::Update { target, values } => match self.update_where(target, values).await {
                Ok(0) if self.has_been_skipped(target).await? => {
                    return Err(rejection(&target.set));
                }
                Ok(count) => (target, count),
                Err(error) => {
                    let error = self.diagnose(error, Subject::Row(values, 0)).await;
                    return Err(values.name_forbidden(error, &[0], false));
                }
            },
            WritePlan::Delete { target, cascade } => {
                (target, self.delete(target, cascade.as_ref()).await?)
            }
        };
        match count {
            0 if target.is_single => Err(Error::no_entity()),
            2.. if target.is_single => {
                Err(Error::new(Code::Duplicate, ambiguous_key(&target.set.name)))
            }
            _ => Ok(Written { count, ..Written::default() }),
        }
    }
}
