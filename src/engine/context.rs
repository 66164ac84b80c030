//! What all the operations of one attempt at a request share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::Options;
use super::count::{CountCache, Counter};
use super::idempotency::claim::Claim;
use super::live::options::LiveOptions;
use super::notes::Notes;
use super::token::TokenIssuer;
use crate::catalog::{Catalog, OwnKeys};
use crate::database::{Database, Transaction};
use crate::error::{Code, Error, Result};
use crate::future::boxed;
use crate::operation::{Conventions, CountMode};
use crate::plan::{PlanLimits, Planner, ReadPlan};

pub struct Context {
    /// Begins every transaction as the caller.
    pub database: Database,
    pub options: Options,
    pub may_explain: bool,
    pub notes: Mutex<Notes>,
    pub issuer: Option<Arc<dyn TokenIssuer>>,
    /// Set if the request has an idempotency key.
    pub claim: Option<Box<Claim>>,
    /// Set if the request's list is to be followed.
    pub live: Option<Box<LiveOptions>>,
    counts: Option<Arc<CountCache>>,
    has_committed: AtomicBool,
    /// A transaction of several operations is under way.
    has_transaction: AtomicBool,
}

/// Marks a transaction of several operations as under way, until it is dropped.
pub struct OpenTransaction<'a>(&'a Context);

impl Drop for OpenTransaction<'_> {
    fn drop(&mut self) {
        self.0.has_transaction.store(false, Ordering::Relaxed);
    }
}

impl Context {
    pub fn new(
        database: Database,
        options: Options,
        counts: Option<Arc<CountCache>>,
        may_explain: bool,
    ) -> Self {
        Self {
            database,
            options,
            may_explain,
            notes: Mutex::default(),
            issuer: None,
            claim: None,
            live: None,
            counts,
            has_committed: AtomicBool::new(false),
            has_transaction: AtomicBool::new(false),
        }
    }

    pub fn rolling_back(&self) -> Self {
        Self::new(self.database.rolling_back(), self.options, self.counts.clone(), self.may_explain)
    }

    /// Fails if the gateway is read-only.
    pub fn require_writes(&self) -> Result<()> {
        if self.options.write.is_enabled {
            return Ok(());
        }
        Err(Error::new(Code::MethodNotAllowed, "This gateway is read-only.")
            .hint("Whoever runs the gateway can start it with --allow-writes."))
    }

    /// What cannot be part of a transaction must not run beside it, or a retry would repeat it.
    pub fn require_no_transaction(&self) -> Result<()> {
        if self.has_transaction.load(Ordering::Relaxed) {
            return Err(Error::new(
                Code::Internal,
                "This operation cannot run while the request has a transaction open.",
            ));
        }
        Ok(())
    }

    pub fn open_transaction(&self) -> Result<OpenTransaction<'_>> {
        self.require_no_transaction()?;
        self.has_transaction.store(true, Ordering::Relaxed);
        Ok(OpenTransaction(self))
    }

    pub async fn begin_write(&self) -> Result<Transaction> {
        self.require_writes()?;
        match &self.claim {
            Some(claim) => boxed(|| claim.begin_write(&self.database)).await,
            None => self.database.begin_write().await,
        }
    }

    /// The write of a request with an idempotency key is committed later, together with its answer.
    pub async fn commit(&self, transaction: Transaction) -> Result<()> {
        match &self.claim {
            Some(claim) if !self.database.is_dry_run() => boxed(|| claim.park(transaction)).await,
            _ => self.commit_now(transaction).await,
        }
    }

    pub async fn commit_now(&self, transaction: Transaction) -> Result<()> {
        transaction.commit().await?;
        self.has_committed.store(true, Ordering::Relaxed);
        Ok(())
    }

    pub fn has_committed(&self) -> bool {
        self.has_committed.load(Ordering::Relaxed)
    }

    pub fn planner<'a>(&'a self, catalog: &'a Catalog) -> Planner<'a> {
        let Options { read, write, .. } = self.options;
        Planner {
            catalog,
            limits: PlanLimits {
                max_depth: read.max_depth,
                max_rows: read.max_rows,
                max_expansion_bytes: read.max_expansion_bytes,
                max_nested_entities: write.max_nested_entities,
            },
            body_memory: &self.database.memory().body,
            cascades_by_default: write.cascades,
            keys: &OwnKeys,
            conventions: Conventions::default(),
        }
    }

    /// `None` if the count is not to be remembered.
    pub fn counter<'a>(
        &'a self,
        transaction: &Transaction,
        plan: &'a ReadPlan,
        mode: CountMode,
    ) -> Option<Counter<'a>> {
        Counter::new(self.counts.as_ref()?, transaction, plan, mode)
    }
}
