//! One request's use of the database: reads that each stand alone, or one transaction.

use std::time::Duration;

use super::call::{self, Called};
use super::write::{self, Conditions, Run, Shown, Written};
use super::{Engine, ListOptions, Listing, list, parent_is_absent};
use crate::catalog::{Callable, Catalog, SetKind};
use crate::database::Transaction;
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::memory::Account;
use crate::operation::CountMode;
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
    mode: Mode,
    /// Begun at its first use, so that what is refused before then takes no connection.
    transaction: Option<Transaction>,
    /// What is deferred must wait while other operations follow.
    pub is_at_last_operation: bool,
    /// Its last write is done, and nothing has been read since.
    has_just_written: bool,
    attempt: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// Each read has a transaction of its own.
    Separate,
    /// All reads have one snapshot.
    Snapshot,
    /// One transaction with writes, and the reads around them.
    Write,
}

impl<'a> Session<'a> {
    pub fn reading(engine: &'a Engine) -> Self {
        Self {
            engine,
            catalog: &engine.catalog,
            mode: Mode::Separate,
            transaction: None,
            is_at_last_operation: true,
            has_just_written: false,
            attempt: 1,
        }
    }

    /// All that it does stands or falls with [`conclude`](Self::conclude).
    pub fn atomic(engine: &'a Engine) -> Self {
        Self { mode: Mode::Write, ..Self::reading(engine) }
    }

    /// The same for several operations. If none of them writes, they have one snapshot.
    pub fn batch(engine: &'a Engine, writes: bool) -> Self {
        Self { mode: if writes { Mode::Write } else { Mode::Snapshot }, ..Self::reading(engine) }
    }

    pub async fn one(&mut self, plan: &ReadPlan) -> Result<Option<Row>> {
        let statement = sql::rows(plan, Window::ALL);
        let transaction = match self.has_one_transaction() {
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
        let (engine, stands_alone) = (self.engine, !self.has_one_transaction());
        let transaction = match stands_alone {
            true => &mut engine.database.begin_read().await?,
            false => self.transaction(true).await?,
        };
        // A small table does not repay the extra flight that identifies the snapshot.
        let set = plan.selection.set();
        let may_reuse = stands_alone && (set.is_large || set.kind == SetKind::View);
        let counter = may_reuse.then(|| engine.counter(transaction, plan, CountMode::Exact));
        let count = match counter.flatten() {
            Some(counter) => counter.count(transaction).await?.number(),
            None if plan.parent.is_some() => transaction.scalar(&sql::count(plan, None)).await?,
            None => {
                transaction.query_last(&sql::count(plan, None)).await?;
                transaction.only_value().await?
            }
        };
        Ok((!parent_is_absent(transaction, plan, count).await?).then_some(count))
    }

    /// `None` if the plan's parent is absent.
    pub async fn list(
        &mut self,
        plan: ReadPlan,
        mut encoder: Box<dyn Encoder>,
        options: ListOptions,
    ) -> Result<Option<Listing>> {
        if self.has_one_transaction() {
            let shown = self.showing(&plan.selection, encoder);
            return list::whole(self.transaction(true).await?, &plan, shown, options.count).await;
        }
        let opened = list::open(self.engine, &plan, encoder.as_mut(), options).await?;
        Ok(opened.map(|opened| opened.into_listing(plan, encoder)))
    }

    pub async fn call(
        &mut self,
        invocation: &Invocation,
        conditions: &Conditions,
    ) -> Result<Called> {
        let Callable { name, writes, allows_dry_run, .. } = &*invocation.callable;
        // Or a caller could take the answer, and undo what it is charged for it.
        if *writes && !allows_dry_run && self.engine.database.is_dry_run() {
            let detail = format!("`{name}` may write, and cannot be rolled back on request.");
            return Err(Error::new(Code::InvalidParameter, detail)
                .hint("The operator can allow that with `dry_run = true` in its definition."));
        }
        let (catalog, max_bytes) = (self.catalog, self.engine.write_options.max_answer_bytes);
        let transaction = match self.has_one_transaction() {
            true => self.transaction(!invocation.callable.writes).await?,
            false => &mut self.engine.database.begin_read().await?,
        };
        match call::run(transaction, invocation, max_bytes).await {
            Ok(called) => conditions.check_count(called.count).map(|()| called),
            Err(error) if invocation.callable.writes => {
                Err(Run::new(transaction, catalog).blame_one(error, write::Subject::Unknown).await)
            }
            Err(error) => Err(error),
        }
    }

    pub fn showing<'s>(&self, selection: &'s Selection, encoder: Box<dyn Encoder>) -> Shown<'s> {
        Shown::new(
            selection,
            encoder,
            self.engine.write_options.max_answer_bytes,
            self.answer_memory(),
        )
    }

    pub fn answer_memory(&self) -> &Account {
        let memory = self.engine.database.memory();
        if self.mode == Mode::Write { &memory.answer_to_write } else { &memory.answer }
    }

    pub async fn write(
        &mut self,
        plan: &WritePlan,
        conditions: &Conditions,
        shown: Option<&mut Shown<'_>>,
    ) -> Result<Written> {
        let (catalog, is_last_attempt) = (self.catalog, self.attempt == ATTEMPTS);
        let is_last_write = self.mode == Mode::Write && self.is_at_last_operation;
        let run = Run::new(self.transaction(false).await?, catalog);
        let written =
            Run { shown, is_last_attempt, is_last_write, ..run }.write(plan, conditions).await?;
        self.has_just_written = is_last_write;
        Ok(written)
    }

    /// Locks the entity of a write, which must meet its conditions.
    pub async fn lock(&mut self, plan: &WritePlan, conditions: &Conditions) -> Result<()> {
        let (catalog, Some(target)) = (self.catalog, plan.target()) else { return Ok(()) };
        let transaction = self.transaction(false).await?;
        Run::new(transaction, catalog).guard(target, &conditions.version).await
    }

    /// Commits if all went well. `None` means that nothing was stored, and that the work
    /// should be done again.
    pub async fn conclude<T>(&mut self, outcome: Result<T>) -> Option<Result<T>> {
        self.has_just_written = false;
        let transaction = self.transaction.take().filter(|_| self.mode != Mode::Snapshot);
        let has_one_snapshot = transaction.as_ref().is_some_and(Transaction::has_one_snapshot);
        let outcome = match (outcome, transaction) {
            (Ok(answer), Some(transaction)) => self.commit(transaction).await.map(|()| answer),
            // It may have found nothing only because a rewritten table looked empty.
            (Err(error), Some(mut transaction)) => match transaction.verify_snapshot().await {
                Err(stale) if stale.code == Code::Contention => Err(stale),
                _ => Err(error),
            },
            (outcome, None) => outcome,
        };
        let may_pass_next_time = |error: &Error| -> bool {
            match error.code {
                Code::Contention => self.attempt < ATTEMPTS,
                // So may a foreign key or a policy, after whose error the snapshot cannot be verified.
                Code::BrokenReference | Code::Forbidden => has_one_snapshot && self.attempt == 1,
                _ => self.attempt == 1 && self.drops_stale_statements(error),
            }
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

    fn has_one_transaction(&self) -> bool {
        self.mode != Mode::Separate
    }

    async fn transaction(&mut self, is_for_reading: bool) -> Result<&mut Transaction> {
        let (database, writes) = (&self.engine.database, self.mode != Mode::Snapshot);
        let begun = match self.transaction.take() {
            Some(begun) => begun,
            None if writes => database.begin_write().await?,
            None => database.begin_snapshot().await?,
        };
        let transaction = self.transaction.insert(begun);
        if std::mem::take(&mut self.has_just_written) && is_for_reading {
            Run::new(transaction, self.catalog).run_deferred_triggers().await?;
        }
        if writes {
            transaction.set_reading(is_for_reading).await?;
        }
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
