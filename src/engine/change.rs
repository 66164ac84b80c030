//! Runs the plan of a write: its checks, the write, and what is read back.

use super::answer_buffer::AnswerBuffer;
use super::version::version_of;
use super::work::Work;
use super::write::{Executor, Written};
use super::{Document, Outcome};
use crate::catalog::Association;
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::operation::{Read, Version};
use crate::plan::write::WritePlan;
use crate::plan::{ChangePlan, CheckPlan, ReadBackPlan, ReadPlan, Selection, Source};
use crate::value::{Elements, Row};

impl Work {
    pub async fn change(
        &mut self,
        plan: &ChangePlan,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        for check in &plan.checks {
            self.check(check, plan).await?;
        }
        let mut shown = match (&plan.read_back, encoder.as_deref_mut()) {
            (ReadBackPlan::Written(selection), Some(encoder)) => {
                Some(self.showing(selection, encoder))
            }
            _ => None,
        };
        let mut written = self.write(plan, shown.as_mut()).await;
        if let Some(proof) = &plan.proof_of_absence
            && written.as_ref().is_err_and(|error| error.code == Code::NotFound)
        {
            self.prove_absence(proof).await?;
            written = Ok(Written::default());
        }
        let Written { count, stored, version } = written?;
        let mut document = match shown {
            Some(shown) => Some(Document { entities: shown.rows, bytes: shown.finish()?, version }),
            None => None,
        };
        match &plan.read_back {
            ReadBackPlan::Saved { key, read } => {
                if let Some(parts) = stored.key(0, key) {
                    let source = Source::entity(&read.set, key, &parts)?;
                    let kind = Read::One(Version::WithLinks);
                    let read =
                        self.context.planner(&self.catalog).read_later(read, source, kind)?;
                    document = self.entity(&read, Version::WithLinks, encoder).await?.document;
                }
            }
            ReadBackPlan::Owner(read) => {
                let owner = self.entity(read, Version::NotWanted, encoder).await?;
                if owner.document.is_none() && owner.row.is_none() {
                    return Err(Error::no_entity());
                }
                document = owner.document;
            }
            ReadBackPlan::Nothing | ReadBackPlan::Written(_) => {}
        }
        Ok(Outcome { document, count: Some(count.cast_signed()), stored, ..Outcome::default() })
    }

    async fn write(
        &mut self,
        plan: &ChangePlan,
        shown: Option<&mut AnswerBuffer<'_>>,
    ) -> Result<Written> {
        let catalog = self.catalog.clone();
        let is_last_attempt = self.is_last_attempt();
        let is_last_write = self.is_at_last_operation;
        let run = Executor::new(self.for_writing().await?, &catalog);
        let written = Executor { shown, is_last_attempt, is_last_write, ..run }
            .write(&plan.write, &plan.conditions)
            .await?;
        self.has_just_written = is_last_write;
        Ok(written)
    }

    /// A delete that finds nothing may have been kept from its row by a policy. That is an error if
    /// the caller can still read the row.
    async fn prove_absence(&mut self, proof: &ReadPlan) -> Result<()> {
        if self.has_rows(proof).await? {
            let detail = "The database does not allow the caller to delete this entity.";
            return Err(Error::new(Code::Forbidden, detail));
        }
        Ok(())
    }

    async fn has_rows(&mut self, read: &ReadPlan) -> Result<bool> {
        Ok(self.count(read).await?.is_some_and(|count| count > 0))
    }

    async fn check(&mut self, check: &CheckPlan, plan: &ChangePlan) -> Result<()> {
        match check {
            CheckPlan::Rows { read, must_exist, otherwise } => {
                let exists = self.has_rows(read).await?;
                if exists == *must_exist { Ok(()) } else { Err(otherwise.clone()) }
            }
            CheckPlan::LinksUnchanged { read, versions } => {
                self.check_links(read, versions, plan).await
            }
        }
    }

    async fn check_links(
        &mut self,
        read: &ReadPlan,
        versions: &[String],
        plan: &ChangePlan,
    ) -> Result<()> {
        if let Some(target) = plan.write.target() {
            let catalog = self.catalog.clone();
            Executor::new(self.for_writing().await?, &catalog)
                .guard(target, &plan.conditions.version)
                .await?;
        }
        let row = self.first_row(read).await?.ok_or_else(Error::no_entity)?;
        if let WritePlan::Save { changes, .. } = &plan.write {
            for (association, is_plain) in &changes.written_associations {
                check_is_shown(association, *is_plain, &read.selection, &row)?;
            }
        }
        let current =
            version_of(&row, &read.selection, Version::WithLinks)?.unwrap_or_default() + ".";
        if versions.iter().any(|version| version.starts_with(&current)) {
            return Ok(());
        }
        let detail = "The entities that refer to this entity have changed since the ETag in If-Match was made.";
        Err(Error::new(Code::PreconditionFailed, detail)
            .hint("Read the entity again to get its current ETag."))
    }
}

/// A version covers only what the read has shown, so it cannot guard a write to anything else.
fn check_is_shown(
    association: &Association,
    is_plain: bool,
    selection: &Selection,
    row: &Row,
) -> Result<()> {
    let is_whole = match selection.projection.expansion(&association.name) {
        None => false,
        Some(_) if association.multiplicity.is_single() => true,
        Some((index, expansion)) => {
            let count = Elements::new(row.cell(index)?.bytes.unwrap_or_default())?.length();
            expansion.selection.limit.is_none_or(|limit| i64::from(count) < limit)
        }
    };
    if is_whole && is_plain {
        return Ok(());
    }
    let detail = format!(
        "If-Match cannot guard the entities that the body has in `{}`, because a read does not show that data.",
        association.name
    );
    Err(Error::new(Code::InvalidParameter, detail).hint("Write those entities at their own URLs."))
}
