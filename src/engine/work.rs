//! A unit of work: reads that each stand alone, or one transaction that is tried until it commits.

use std::sync::Arc;
use std::time::Duration;

use super::Outcome;
use super::context::Context;
use super::options::ReadOptions;
use super::query_plan::QueryPlan;
use super::write::{self, Executor};
use crate::catalog::Catalog;
use crate::database::Transaction;
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::future::boxed;
use crate::memory::{Account, Memory};
use crate::plan::Plan;
use crate::sql::Statement;

const MAX_ATTEMPTS: u32 = 5;
/// The longest pause before the second attempt. It doubles for each attempt after that.
const FIRST_BACKOFF: Duration = Duration::from_millis(20);

pub struct Work {
    pub context: Arc<Context>,
    pub catalog: Arc<Catalog>,
    pub isolation: Isolation,
    /// Deferred triggers must wait while other operations follow.
    pub is_at_last_operation: bool,
    /// The last write is done, and nothing has been read since.
    pub has_just_written: bool,
    /// Begun at its first use, so that a request that is refused earlier takes no connection.
    transaction: Option<Transaction>,
    /// An operation has failed or was abandoned, perhaps with some of its rows written.
    is_aborted: bool,
    /// A transaction that was begun for reads has met a read that writes.
    must_write: bool,
    attempt: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Isolation {
    /// Each read has a transaction of its own.
    Separate,
    /// All reads have one snapshot.
    Snapshot,
    /// One transaction with writes, and the reads around them.
    Write,
}

impl Isolation {
    pub fn answer_account(self, memory: &Memory) -> &Account {
        if self == Self::Write { &memory.answer_to_write } else { &memory.answer }
    }
}

impl Work {
    pub fn new(context: Arc<Context>, catalog: Arc<Catalog>, isolation: Isolation) -> Self {
        Self {
            context,
            catalog,
            isolation,
            is_at_last_operation: true,
            has_just_written: false,
            transaction: None,
            is_aborted: false,
            must_write: false,
            attempt: 1,
        }
    }

    /// Goes on with a write that has begun. What it has done so far cannot be done again, so it has one attempt.
    pub fn continuing(self, transaction: Transaction) -> Self {
        Self { transaction: Some(transaction), attempt: MAX_ATTEMPTS, ..self }
    }

    /// A streamed list takes the encoder. Every other run leaves it for the next attempt.
    pub async fn run(
        &mut self,
        plan: &Plan,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        if self.is_aborted {
            return Err(aborted());
        }
        // The flag stays set if this run fails, or if its future is dropped.
        self.is_aborted = true;
        if plan.writes() && self.isolation != Isolation::Write {
            self.must_write = matches!(plan, Plan::Read { .. });
            return Err(Error::new(Code::Internal, "This transaction cannot write."));
        }
        let ReadOptions { count: default_count, max_cost, .. } = self.context.options.read;

        let outcome = match plan {
            Plan::Read { kind, read, count } => {
                let mut count = count.unwrap_or(default_count);
                if let Some(max_cost) = max_cost
                    && !read.is_by_key
                {
                    count = boxed(|| self.check_cost_of_read(*kind, read, count, max_cost)).await?;
                }
                self.read(*kind, read, Some(count), encoder).await?
            }
            Plan::Explain { kind, read, explain } => {
                boxed(|| self.explain(*kind, read, *explain)).await?
            }
            Plan::Change(change) => {
                if let Some(max_cost) = max_cost {
                    boxed(|| self.check_cost_of_write(change, encoder.is_some(), max_cost)).await?;
                }
                boxed(|| self.change(change, encoder)).await?
            }
            Plan::Call(call) => boxed(|| self.call(call, encoder)).await?,
            Plan::Statement(plan) => boxed(|| self.statement(plan, encoder)).await?,
        };
        self.is_aborted = false;
        Ok(outcome)
    }

    /// Commits if all went well. `None` means that nothing was stored, and that the work should be
    /// done again.
    pub async fn conclude<T>(&mut self, mut outcome: Result<T>) -> Option<Result<T>> {
        if std::mem::take(&mut self.is_aborted) && outcome.is_ok() {
            outcome = Err(aborted());
        }
        self.has_just_written = false;
        let mut had_one_snapshot = false;
        if let Some(transaction) = self.transaction.take()
            && self.isolation == Isolation::Write
        {
            had_one_snapshot = transaction.has_one_snapshot();
            outcome = self.end(transaction, outcome).await;
        }
        if std::mem::take(&mut self.must_write) {
            self.isolation = Isolation::Write;
            return None;
        }
        let Err(error) = &outcome else { return Some(outcome) };
        if !self.prepare_to_retry(error, had_one_snapshot) {
            return Some(outcome);
        }
        let max_backoff = FIRST_BACKOFF * (1 << (self.attempt - 1));
        tokio::time::sleep(max_backoff.mul_f64(fastrand::f64())).await;
        self.attempt += 1;
        None
    }

    pub fn is_last_attempt(&self) -> bool {
        self.attempt == MAX_ATTEMPTS
    }

    /// The transaction for a read. With [`Isolation::Separate`], a new transaction is stored in
    /// `own`, and ends when `own` is dropped.
    pub async fn for_reading<'t>(
        &'t mut self,
        own: &'t mut Option<Transaction>,
    ) -> Result<&'t mut Transaction> {
        match self.isolation {
            Isolation::Separate => Ok(own.insert(self.context.database.begin_read().await?)),
            _ => boxed(|| self.shared_transaction(true)).await,
        }
    }

    /// Runs an EXPLAIN.
    pub async fn query_plan(&mut self, explain: &Statement) -> Result<QueryPlan> {
        let mut own = None;
        let transaction = self.for_reading(&mut own).await?;
        transaction.query_last(explain).await?;
        transaction.only_value().await
    }

    pub async fn for_writing(&mut self) -> Result<&mut Transaction> {
        self.shared_transaction(false).await
    }

    async fn shared_transaction(&mut self, is_for_reading: bool) -> Result<&mut Transaction> {
        let writes = self.isolation == Isolation::Write;
        let begun = match self.transaction.take() {
            Some(begun) => begun,
            None if writes => self.context.begin_write().await?,
            None => self.context.database.begin_snapshot().await?,
        };
        let transaction = self.transaction.insert(begun);
        if std::mem::take(&mut self.has_just_written) && is_for_reading {
            Executor::new(transaction, &self.catalog).run_deferred_triggers().await?;
        }
        if writes {
            transaction.set_reading(is_for_reading).await?;
        }
        Ok(transaction)
    }

    async fn end<T>(&self, mut transaction: Transaction, outcome: Result<T>) -> Result<T> {
        match outcome {
            Ok(answer) => match self.context.commit(transaction).await {
                Ok(()) => Ok(answer),
                Err(error) => Err(self.explain_violation(error).await),
            },
            // The work may have found nothing only because a rewritten table looked empty.
            Err(error) => match transaction.verify_snapshot().await {
                Err(stale) if stale.code == Code::Contention => Err(stale),
                _ => Err(error),
            },
        }
    }

    /// A deferred constraint fails at the COMMIT, so its properties are looked up in a new transaction.
    async fn explain_violation(&self, error: Error) -> Error {
        if error.violation.is_some()
            && let Ok(mut transaction) = self.context.database.begin_read_on_primary().await
        {
            return write::explain(&mut transaction, &self.catalog, error).await;
        }
        error
    }

    /// Returns whether another attempt may succeed, and drops stale prepared statements before it.
    fn prepare_to_retry(&self, error: &Error, had_one_snapshot: bool) -> bool {
        match error.code {
            Code::Contention => !self.is_last_attempt(),
            // A foreign key or a policy may have seen a rewritten table as empty. After their
            // errors, the snapshot cannot be verified.
            Code::BrokenReference | Code::Forbidden => had_one_snapshot && self.attempt == 1,
            // A change as small as a longer `varchar` invalidates prepared statements, although the
            // catalog and the plan are still right.
            Code::SchemaChanged if self.attempt == 1 => {
                self.context.database.forget_statements();
                true
            }
            _ => false,
        }
    }
}

fn aborted() -> Error {
    Error::new(Code::Internal, "An operation has failed, so its transaction cannot go on.")
}
