//! One request's use of the database: reads that each stand alone, or one transaction.

use std::time::Duration;

use super::call::{self, Called};
use super::write::{self, Conditions, Shown, Written};
use super::{Engine, ListOptions, Listing, list, parent_is_absent};
use crate::catalog::Catalog;
use crate::database::Transaction;
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::plan::write::WritePlan;
use crate::plan::{Invocation, ReadPlan, Selection};
use crate::sql::{self, Window};
use crate::value::Row;

const ATTEMPTS: u32 = 5;
/// The longest pause before the second attempt. It doubles for each after that.
const FIRST_PAUSE: Duration = Duration::from_millis(20);

pub struct Session<'a> {
    pub engine: &'a Engine,
    pub catalog: &'a Catalog,
    is_atomic: bool,
    /// Begun at its first use, so that what is refused before then takes no connection.
    transaction: Option<Transaction>,
    attempt: u32,
}

impl<'a> Session<'a> {
    pub fn reading(engine: &'a Engine) -> Self {
        Self { engine, catalog: &engine.catalog, is_atomic: false, transaction: None, attempt: 1 }
    }

    /// All that it does stands or falls with [`conclude`](Self::conclude).
    pub fn atomic(engine: &'a Engine) -> Self {
        Self { is_atomic: true, ..Self::reading(engine) }
    }

    pub async fn one(&mut self, plan: &ReadPlan) -> Result<Option<Row>> {
        let statement = sql::rows(plan, Window::ALL);
        let transaction = match self.is_atomic {
            true => self.transaction(true).await?,
            false => &mut self.engine.database.begin_read().await?,
        };
        transaction.query_last(&statement).await?;
        transaction.first_row().await
    }

    /// The first two rows, which tell whether there is just one.
    pub async fn first_two(
        &mut self,
        plan: &ReadPlan,
        limit: Option<i64>,
    ) -> Result<[Option<Row>; 2]> {
        let window = Window {
            limit: Some(limit.map_or(2, |limit| limit.min(2))),
            offset: plan.selection.offset,
        };
        let mut transaction = self.engine.database.begin_read().await?;
        transaction.query_last(&sql::rows(plan, window)).await?;
        Ok([transaction.next_row().await?, transaction.first_row().await?])
    }

    /// The exact number of matching rows; `None` if the plan's parent is absent.
    pub async fn count(&mut self, plan: &ReadPlan) -> Result<Option<i64>> {
        let transaction = match self.is_atomic {
            true => self.transaction(true).await?,
            false => &mut self.engine.database.begin_read().await?,
        };
        let count: i64 = transaction.scalar(&sql::count(plan, None)).await?;
        Ok((!parent_is_absent(transaction, plan, count).await?).then_some(count))
    }

    /// `None` if the plan's parent is absent.
    pub async fn list(
        &mut self,
        plan: ReadPlan,
        mut encoder: Box<dyn Encoder>,
        options: ListOptions,
    ) -> Result<Option<Listing>> {
        if self.is_atomic {
            let shown = self.showing(&plan.selection, encoder);
            return list::whole(self.transaction(true).await?, &plan, shown, options.count).await;
        }
        let opened = list::open(&self.engine.database, &plan, encoder.as_mut(), options).await?;
        Ok(opened.map(|opened| opened.into_listing(plan, encoder)))
    }

    pub async fn call(
        &mut self,
        invocation: &Invocation,
        conditions: &Conditions,
    ) -> Result<Called> {
        let (catalog, max_bytes) = (self.catalog, self.engine.write_options.max_answer_bytes);
        let transaction = match self.is_atomic {
            true => self.transaction(!invocation.callable.writes).await?,
            false => &mut self.engine.database.begin_read().await?,
        };
        match call::run(transaction, invocation, max_bytes).await {
            Ok(called) => conditions.check_count(called.count).map(|()| called),
            Err(error) if invocation.callable.writes => {
                let mut run =
                    write::Run { transaction, catalog, shown: None, is_last_attempt: true };
                Err(run.blame_one(error, write::Subject::Unknown).await)
            }
            Err(error) => Err(error),
        }
    }

    pub fn showing<'s>(&self, selection: &'s Selection, encoder: Box<dyn Encoder>) -> Shown<'s> {
        Shown::new(selection, encoder, self.engine.write_options.max_answer_bytes)
    }

    pub async fn write(
        &mut self,
        plan: &WritePlan,
        conditions: &Conditions,
        shown: Option<&mut Shown<'_>>,
    ) -> Result<Written> {
        let (catalog, is_last_attempt) = (self.catalog, self.attempt == ATTEMPTS);
        let transaction = self.transaction(false).await?;
        write::Run { transaction, catalog, shown, is_last_attempt }.write(plan, conditions).await
    }

    /// Locks the entity of a write, which must meet its conditions.
    pub async fn lock(&mut self, plan: &WritePlan, conditions: &Conditions) -> Result<()> {
        let (catalog, Some(target)) = (self.catalog, plan.target()) else { return Ok(()) };
        let transaction = self.transaction(false).await?;
        write::Run { transaction, catalog, shown: None, is_last_attempt: true }
            .guard(target, &conditions.version)
            .await
    }

    /// Commits if all went well. `None` means that nothing was stored, and that the work
    /// should be done again.
    pub async fn conclude<T>(&mut self, outcome: Result<T>) -> Option<Result<T>> {
        let outcome = match (outcome, self.transaction.take()) {
            (Ok(answer), Some(transaction)) => self.commit(transaction).await.map(|()| answer),
            (outcome, _) => outcome,
        };
        let may_pass_next_time = |error: &Error| -> bool {
            (error.code == Code::Contention && self.attempt < ATTEMPTS)
                || (self.attempt == 1 && self.drops_stale_statements(error))
        };
        if !outcome.as_ref().is_err_and(may_pass_next_time) {
            return Some(outcome);
        }
        tokio::time::sleep((FIRST_PAUSE * (1 << (self.attempt - 1))).mul_f64(fastrand::f64()))
            .await;
        self.attempt += 1;
        None
    }

    async fn commit(&self, transaction: Transaction) -> Result<()> {
        match transaction.commit().await {
            Err(error) if error.violation.is_some() => {
                Err(match self.engine.database.begin_read_on_primary().await {
                    Ok(mut transaction) => {
                        write::explain(&mut transaction, self.catalog, error).await
                    }
                    Err(_) => error,
                })
            }
            outcome => outcome,
        }
    }

    async fn transaction(&mut self, is_for_reading: bool) -> Result<&mut Transaction> {
        let begun = match self.transaction.take() {
            Some(begun) => begun,
            None => self.engine.database.begin_write().await?,
        };
        let transaction = self.transaction.insert(begun);
        transaction.set_reading(is_for_reading).await?;
        Ok(transaction)
    }

    /// A change as small as a longer `varchar` spoils prepared statements, though the
    /// catalog, and so the plan, still serves.
    fn drops_stale_statements(&self, error: &Error) -> bool {
        let is_stale = error.code == Code::SchemaChanged;
        if is_stale {
            self.engine.database.forget_statements();
        }
        is_stale
    }
}
