//! The engine as one caller: all that a dialect can do with the database.

use std::sync::Arc;

use tokio::sync::Mutex;

use super::Outcome;
use super::context::Context;
use super::live::capture;
use super::work::{Isolation, Work};
use crate::catalog::{Catalog, EntitySet, NarrowedCatalog, Property};
use crate::database::Identity;
use crate::error::{Code, Error, Result};
use crate::format::Encoder;
use crate::future::boxed;
use crate::memory::{Account, Charge};
use crate::operation::relational::RelationalOperation;
use crate::operation::{CountMode, Operation, Read, Verb};
use crate::plan::write::Tally;
use crate::plan::{Plan, Selection};

/// No field and no method of a session leads to a connection or a transaction.
#[derive(Clone)]
pub struct Session {
    pub(super) context: Arc<Context>,
    catalog: Arc<Catalog>,
    /// Set inside [`transaction`](Self::transaction).
    batch: Option<Batch>,
}

#[derive(Clone)]
struct Batch {
    /// `None` once the transaction has ended, so that a session that outlives it can run no plan.
    work: Arc<Mutex<Option<Work>>>,
    isolation: Isolation,
    is_at_last_operation: bool,
}

/// A plan that a session has made, which is therefore within the caller's catalog and limits.
pub struct Prepared {
    plan: Plan,
    /// No session with another catalog may run the plan.
    catalog: Arc<Catalog>,
    /// For a list that is to be followed, the properties that tell its rows apart.
    live_key: Vec<Arc<Property>>,
}

impl Prepared {
    /// Whether the plan runs as a write, as a read of some views and functions does too.
    pub fn writes(&self) -> bool {
        self.plan.writes()
    }

    /// What each row will have, for an encoder to work out its layout.
    pub fn selection(&self) -> Result<&Selection> {
        self.plan
            .selection()
            .ok_or_else(|| Error::new(Code::Internal, "The operation shows no rows."))
    }
}

impl Session {
    pub(super) fn new(context: Context, catalog: Arc<Catalog>) -> Self {
        Self { context: Arc::new(context), catalog, batch: None }
    }

    /// Does no I/O. The plan does not borrow the operation's body, which can be freed before the run.
    pub fn plan(&self, mut operation: Operation<'_>) -> Result<Prepared> {
        let keys = operation.keys;
        let is_live =
            self.context.live.is_some() && matches!(operation.verb, Verb::Read(Read::List));
        if is_live {
            capture::prepare(
                &mut operation,
                &self.catalog,
                self.context.options.read.max_live_rows,
            )?;
        }
        let plan = self.context.planner(&self.catalog).plan(operation)?;
        let live_key = match plan.selection() {
            Some(selection) if is_live => keys.of(selection.set()).to_vec(),
            _ => Vec::new(),
        };
        Ok(Prepared { plan, catalog: self.catalog.clone(), live_key })
    }

    pub fn plan_relational(&self, mut operation: RelationalOperation<'_>) -> Result<Prepared> {
        if self.context.live.is_some() {
            capture::prepare_relational(
                &mut operation,
                &self.catalog,
                self.context.options.read.max_live_rows,
            );
        }
        let plan = self.context.planner(&self.catalog).plan_relational(operation)?;
        let live_key = plan
            .selection()
            .filter(|_| self.context.live.is_some())
            .map(capture::relational_key)
            .transpose()?
            .unwrap_or_default();
        Ok(Prepared { plan, catalog: self.catalog.clone(), live_key })
    }

    /// Outside a [`transaction`](Self::transaction), a write that succeeds has been committed.
    pub async fn run(
        &self,
        prepared: &Prepared,
        mut encoder: Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        let plan = self.own_plan(prepared)?;
        if let Some(claim) = &self.context.claim {
            claim.shown.lock().add(plan, encoder.is_some(), &self.catalog);
        }
        if let Some(live) = &self.context.live
            && (plan.writes()
                || matches!(plan, Plan::Read { kind: Read::List, .. } | Plan::Statement(_)))
        {
            return boxed(|| {
                capture::run(
                    self.work(Isolation::Separate),
                    live,
                    plan,
                    &prepared.live_key,
                    encoder,
                )
            })
            .await;
        }
        match plan {
            Plan::Read { read, .. } if read.writes => {
                self.context.require_writes().map_err(explain_writing_read)?
            }
            _ if plan.writes() => self.context.require_writes()?,
            Plan::Read { kind, read, .. } => self
                .context
                .notes
                .lock()
                .add_read(read, matches!(kind, Read::List | Read::ListHead)),
            Plan::Statement(plan) if plan.explain.is_none() => {
                self.context.notes.lock().add_read(&plan.read, true)
            }
            _ => {}
        }
        // Batches and writes are boxed, so that they do not make the future of every read larger.
        match &self.batch {
            Some(batch) => boxed(|| batch.run(plan, &mut encoder)).await,
            None if plan.writes() => boxed(|| self.run_write(plan, &mut encoder)).await,
            None => self.work(Isolation::Separate).run(plan, &mut encoder).await,
        }
    }

    /// Calls `operations` with a session whose plans all run in one transaction. Without `writes`,
    /// the reads share one snapshot. After a conflict, or at a read that writes, `operations` is called
    /// again.
    pub async fn transaction<T, F>(&self, writes: bool, operations: impl Fn(Self) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let _open = self.context.open_transaction()?;
        let isolation = if writes { Isolation::Write } else { Isolation::Snapshot };
        let mut work = self.work(isolation);
        loop {
            let isolation = work.isolation;
            let shared = Arc::new(Mutex::new(Some(work)));
            let batch = Batch { work: shared.clone(), isolation, is_at_last_operation: false };
            let outcome = operations(Self { batch: Some(batch), ..self.clone() }).await;
            work = shared.lock().await.take().ok_or_else(transaction_ended)?;
            if let Some(outcome) = work.conclude(outcome).await {
                return outcome;
            }
        }
    }

    /// Says that the next operation is the last of its transaction. Deferred triggers then run
    /// before that operation reads back, so that the answer shows their changes.
    pub fn expect_last_operation(&mut self) {
        if let Some(batch) = &mut self.batch {
            batch.is_at_last_operation = true;
        }
    }

    /// The caller's catalog, which has only what its role can use.
    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.catalog
    }

    /// For a dialect that serves less than the catalog has.
    pub fn narrowed_to(&self, narrowed: &NarrowedCatalog) -> Result<Self> {
        Ok(Self { catalog: narrowed.of(&self.catalog)?.clone(), ..self.clone() })
    }

    /// A session whose writes run in full, and are then undone.
    pub fn dry_run(&self) -> Result<Self> {
        self.context.require_no_transaction()?;
        Ok(Self::new(self.context.rolling_back(), self.catalog.clone()))
    }

    pub fn is_dry_run(&self) -> bool {
        self.context.database.is_dry_run()
    }

    /// `None` for the gateway's own login.
    pub fn identity(&self) -> Option<&Identity> {
        self.context.database.identity()
    }

    /// Lets a dialect refuse a write before it reads the body. `run` refuses it in any case.
    pub fn require_writes(&self) -> Result<()> {
        self.context.require_writes()
    }

    pub fn may_explain(&self) -> bool {
        self.context.may_explain
    }

    pub fn takes_idempotency_keys(&self) -> bool {
        self.context.options.write.takes_idempotency_keys
    }

    /// Whether a delete takes its dependants with it, unless the request says otherwise.
    pub fn cascades_by_default(&self) -> bool {
        self.context.options.write.cascades
    }

    pub fn default_count(&self) -> CountMode {
        self.context.options.read.count
    }

    /// The most entities of a set that one answer may have.
    pub fn most_rows(&self, set: &EntitySet) -> Option<i64> {
        self.context.planner(&self.catalog).most_rows(set)
    }

    /// Counts the nested entities of a body that a dialect takes apart by itself.
    pub fn tally(&self) -> Tally {
        self.context.planner(&self.catalog).tally()
    }

    pub fn body_memory(&self) -> &Account {
        &self.context.database.memory().body
    }

    /// The limit in bytes and the memory charge for an answer that a dialect joins from several
    /// parts.
    pub fn room_for_answer(&self) -> (usize, Charge) {
        let isolation = self.batch.as_ref().map_or(Isolation::Separate, |batch| batch.isolation);
        let account = isolation.answer_account(self.context.database.memory());
        (self.context.options.write.max_answer_bytes, account.charge())
    }

    pub(super) fn has_committed(&self) -> bool {
        self.context.has_committed()
    }

    pub(super) fn own_plan<'p>(&self, prepared: &'p Prepared) -> Result<&'p Plan> {
        if !Arc::ptr_eq(&prepared.catalog, &self.catalog) {
            return Err(Error::new(Code::Internal, "The plan was made for another catalog."));
        }
        Ok(&prepared.plan)
    }

    pub(super) fn work(&self, isolation: Isolation) -> Work {
        Work::new(self.context.clone(), self.catalog.clone(), isolation)
    }

    async fn run_write(
        &self,
        plan: &Plan,
        encoder: &mut Option<Box<dyn Encoder>>,
    ) -> Result<Outcome> {
        self.context.require_no_transaction()?;
        let mut work = self.work(Isolation::Write);
        loop {
            let outcome = work.run(plan, encoder).await;
            if let Some(outcome) = work.conclude(outcome).await {
                return outcome;
            }
        }
    }
}

impl Batch {
    async fn run(&self, plan: &Plan, encoder: &mut Option<Box<dyn Encoder>>) -> Result<Outcome> {
        let mut work = self.work.lock().await;
        let work = work.as_mut().ok_or_else(transaction_ended)?;
        work.is_at_last_operation = self.is_at_last_operation;
        work.run(plan, encoder).await
    }
}

fn explain_writing_read(error: Error) -> Error {
    error.with(|it| {
        it.detail = format!("The request reads a set that writes when it is read. {}", it.detail);
        it.facts.allowed_methods = Some(String::new());
    })
}

fn transaction_ended() -> Error {
    Error::new(Code::Internal, "The transaction has ended.")
}
