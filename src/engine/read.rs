//! Runs the plan of a read.

use std::sync::Arc;

use super::answer_buffer::AnswerBuffer;
use super::parent::parent_is_absent;
use super::version::version_of;
use super::work::{Isolation, Work};
use super::{Document, Outcome, bounded, list, spooled};
use crate::catalog::SetKind;
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::future::boxed;
use crate::operation::{CountMode, Read, Version};
use crate::plan::{ReadPlan, Selection};
use crate::sql::{self, Window};
use crate::value::Row;

/// What most formats add to an entity besides its values.
const MARKUP_BYTES: usize = 512;

impl Work {
    pub async fn read(
        &mut self,
        kind: Read,
        plan: &Arc<ReadPlan>,
        count: Option<CountMode>,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        match kind {
            Read::List | Read::ListHead => {
                let count = count.unwrap_or(self.context.options.read.count);
                self.list(plan, list::Options { count, is_head: kind == Read::ListHead }, encoder)
                    .await
            }
            Read::One(version) => self.entity(plan, version, encoder).await,
            Read::OnlyRow => self.only_row(plan, encoder).await,
            Read::Count => Ok(Outcome { count: self.count(plan).await?, ..Outcome::default() }),
        }
    }

    pub async fn entity(
        &mut self,
        plan: &ReadPlan,
        version: Version,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        match self.first_row(plan).await? {
            Some(row) => outcome_of_row(row, &plan.selection, version, encoder),
            None => Ok(Outcome::default()),
        }
    }

    pub async fn first_row(&mut self, plan: &ReadPlan) -> Result<Option<Row>> {
        let statement = sql::rows(plan, Window::ALL);
        let mut own = None;
        let transaction = self.for_reading(&mut own).await?;
        transaction.query_last(&statement).await?;
        transaction.first_row().await
    }

    /// The exact number of matching rows. `None` if the plan's parent is absent.
    pub async fn count(&mut self, plan: &ReadPlan) -> Result<Option<i64>> {
        // A small table does not repay the extra flight that identifies the snapshot.
        let set = plan.selection.set();
        let may_reuse =
            self.isolation == Isolation::Separate && (set.is_large || set.kind == SetKind::View);
        let context = self.context.clone();
        let mut own = None;
        let transaction = self.for_reading(&mut own).await?;
        let counter =
            if may_reuse { context.counter(transaction, plan, CountMode::Exact) } else { None };
        let count = match counter {
            Some(counter) => counter.count(transaction).await?.number(),
            None if plan.parent.is_some() => transaction.scalar(&sql::count(plan, None)).await?,
            None => {
                transaction.query_last(&sql::count(plan, None)).await?;
                transaction.only_value().await?
            }
        };
        if parent_is_absent(transaction, plan, count).await? {
            return Ok(None);
        }
        Ok(Some(count))
    }

    /// A buffer for entities that stay in memory until the transaction ends.
    pub fn showing<'s>(
        &self,
        selection: &'s Selection,
        encoder: &'s mut dyn Encoder,
    ) -> AnswerBuffer<'s> {
        let account = self.isolation.answer_account(self.context.database.memory());
        AnswerBuffer::new(selection, encoder, self.context.options.write.max_answer_bytes, account)
    }

    async fn list(
        &mut self,
        plan: &Arc<ReadPlan>,
        options: list::Options,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        let no_encoder = || Error::new(Code::Internal, "A list needs an encoder.");
        let list = if let Some(encoder) = encoder
            && let Some(max_bytes) = encoder.max_bytes()
        {
            let mut own = None;
            let transaction = self.for_reading(&mut own).await?;
            boxed(|| bounded::read(transaction, plan, &mut **encoder, max_bytes, options.count))
                .await?
        } else if self.isolation == Isolation::Separate {
            let encoder = encoder.take().ok_or_else(no_encoder)?;
            match spooled::table_to_spool(&plan.selection) {
                Some(table) => Some(
                    boxed(|| spooled::stream(&self.context, plan, table, encoder, options)).await?,
                ),
                None => list::stream(&self.context, plan, encoder, options).await?,
            }
        } else {
            let shown =
                self.showing(&plan.selection, encoder.as_deref_mut().ok_or_else(no_encoder)?);
            let mut own = None;
            let transaction = self.for_reading(&mut own).await?;
            if plan.writes {
                boxed(|| list::once(transaction, plan, shown, options.count)).await?
            } else {
                boxed(|| list::whole(transaction, plan, shown, options.count)).await?
            }
        };
        Ok(Outcome { list, ..Outcome::default() })
    }

    async fn only_row(
        &mut self,
        plan: &ReadPlan,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        let window = Window {
            limit: Some(plan.selection.limit.map_or(2, |limit| limit.min(2))),
            offset: plan.selection.offset,
        };
        let mut own = None;
        let transaction = self.for_reading(&mut own).await?;
        transaction.query_last(&sql::rows(plan, window)).await?;
        let first = transaction.next_row().await?;
        let second = transaction.first_row().await?;
        let (count, outcome) = match (first, second) {
            (None, _) => (0, Outcome::default()),
            (Some(row), None) => {
                (1, outcome_of_row(row, &plan.selection, Version::NotWanted, encoder)?)
            }
            (Some(_), Some(_)) => (2, Outcome::default()),
        };
        Ok(Outcome { count: Some(count), ..outcome })
    }
}

fn outcome_of_row(
    row: Row,
    selection: &Selection,
    version: Version,
    encoder: &mut Option<Box<dyn Encoder>>,
) -> Result<Outcome> {
    let Some(encoder) = encoder else {
        return Ok(Outcome { row: Some(row), ..Outcome::default() });
    };
    let mut bytes = Vec::with_capacity(2 * row.size_bytes() + MARKUP_BYTES);
    encoder.begin(selection, &mut bytes);
    encoder.row(selection, &row, &mut bytes)?;
    encoder.end(selection, &mut bytes)?;
    let document = Document { bytes, entities: 1, version: version_of(&row, selection, version)? };
    Ok(Outcome { document: Some(document), ..Outcome::default() })
}
