//! The only stage that talks to PostgreSQL.

mod catalog_pool;
mod control;
mod determinism;
mod endpoint;
mod exports;
mod failure;
mod generation;
mod grants;
mod health;
mod identity;
mod introspect;
mod lag;
mod large_rows;
mod lease;
mod monitor;
mod node;
mod options;
mod overdue;
mod pool;
mod pooled;
mod raised;
mod refusal;
mod rows;
mod rules;
mod search_path;
mod session;
mod setup_error;
mod snapshot;
mod store;
mod target;
mod timer;
mod transaction;
mod usage;
mod waiting;
mod wire;
mod write_state;
mod writing;

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::sleep;

pub use exports::ExportPermit;
pub use failure::timed_out;
pub use identity::Identity;
pub use introspect::Schemas;
pub use monitor::Monitor;
pub use options::{PoolOptions, Pooling};
pub use refusal::contention;
pub use rules::{
    PreRequest, RequestContext, RequestRules, RequestSettings, ResponseSettings, RoleSettings,
    SqlRules, check_headers,
};
pub use setup_error::SetupError;
pub use snapshot::{SettingNames, SnapshotId};
pub use target::Target;
pub use transaction::Transaction;
pub use usage::{Usage, UsageTotals};
#[cfg(fuzzing)]
pub use wire::fuzzing::server_messages;

use crate::catalog::introspection::{Grants, Introspection};
use crate::error::{Code, Error, Result};
use crate::future::boxed;
use crate::memory::Memory;
use catalog_pool::CatalogPool;
use endpoint::Endpoint;
use exports::Exports;
use lease::Lease;
use node::Node;
use usage::Meter;

/// A clone shares the pools.
#[derive(Clone)]
pub struct Database {
    nodes: Arc<Nodes>,
    exports: Arc<Exports>,
    options: PoolOptions,
    scope: RequestScope,
}

struct Nodes {
    primary: Arc<Node>,
    replicas: Vec<Arc<Node>>,
    /// The catalog is always read on the primary.
    catalog_pool: CatalogPool,
}

/// The settings that all the transactions of one request share.
#[derive(Clone, Default)]
pub struct RequestScope {
    /// `None` for the gateway's own login.
    pub identity: Option<Arc<Identity>>,
    pub reads: ReadRouting,
    pub writes: WriteMode,
    /// `None` while no rule in SQL is switched on.
    pub rules: Option<Arc<RequestRules>>,
    pub usage: Arc<Usage>,
    pub memory: Memory,
}

/// What becomes of writes.
#[derive(Clone, Default, PartialEq, Eq)]
pub enum WriteMode {
    #[default]
    Committed,
    /// Each write runs in full, and is then undone.
    RolledBack,
    /// No write begins. The text is the reason.
    Refused(String),
}

/// The primary or one of the replicas.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ServerId(usize);

/// Where reads may go.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum ReadRouting {
    Anywhere,
    /// This server while it is usable, and else the primary.
    On(ServerId),
    #[default]
    NotOnReplicas,
    /// Not on a replica, nor on a standby that stands in for the primary.
    Current,
}

impl Database {
    /// Connections are opened as they are needed.
    pub fn new(primary: Target, replicas: Vec<Target>, options: PoolOptions) -> Self {
        let node = |target: Target, is_replica: bool| {
            Arc::new(Node::new(Endpoint::new(target, options.pooling), is_replica, options))
        };
        let replicas = replicas.into_iter().map(|target| node(target, true)).collect();
        let primary = node(primary, false);
        let catalog_pool = CatalogPool::new(primary.endpoint.clone());
        Self {
            nodes: Arc::new(Nodes { primary, replicas, catalog_pool }),
            exports: Arc::new(Exports::new(options.exports())),
            options,
            scope: RequestScope::default(),
        }
    }

    pub fn with_options(&self, options: PoolOptions) -> Self {
        for node in self.nodes() {
            node.set_options(options);
        }
        let exports = if options.exports() == self.options.exports() {
            self.exports.clone()
        } else {
            Arc::new(Exports::new(options.exports()))
        };
        Self { options, exports, ..self.clone() }
    }

    pub fn without_statement_cache(self) -> Self {
        Self { options: PoolOptions { cached_statements: 0, ..self.options }, ..self }
    }

    pub fn scoped(&self, scope: RequestScope) -> Self {
        Self {
            nodes: self.nodes.clone(),
            exports: self.exports.clone(),
            options: self.options,
            scope,
        }
    }

    pub fn statement_timeout(&self) -> Duration {
        self.options.statement_timeout
    }

    pub fn set_statement_timeout(&mut self, timeout: Duration) {
        self.options.statement_timeout = timeout;
    }

    pub fn rules(&self) -> Option<&RequestRules> {
        self.scope.rules.as_deref()
    }

    /// Whether the end of a read may bring a status or headers for the answer.
    pub fn has_request_context(&self) -> bool {
        self.rules().is_some_and(|rules| rules.context.is_some())
    }

    /// Runs `database.pre_request` for a request that has needed no transaction.
    pub async fn run_pre_request_if_due(&self) -> Result<()> {
        if !self.rules().is_some_and(RequestRules::is_pre_request_due) {
            return Ok(());
        }
        let running = async || {
            let mut transaction = self.begin_read().await?;
            transaction.begin(&[transaction::BEGIN_ONE]).await?;
            transaction.read_response().await
        };
        boxed(running).await
    }

    pub fn identity(&self) -> Option<&Identity> {
        self.scope.identity.as_deref()
    }

    pub fn memory(&self) -> &Memory {
        &self.scope.memory
    }

    pub async fn begin_read(&self) -> Result<Transaction> {
        let primary = self.primary();
        let is_on_standby =
            primary.health().is_standby && primary.endpoint.target.has_several_hosts();
        if self.scope.reads == ReadRouting::Current && is_on_standby {
            return Err(Error::new(
                Code::DatabaseUnavailable,
                "There is no primary database server at the moment.",
            ));
        }
        self.begin_on(self.replica().unwrap_or(primary)).await
    }

    pub async fn begin_read_on_primary(&self) -> Result<Transaction> {
        self.begin_on(self.primary()).await
    }

    /// For several reads that must agree with each other.
    pub async fn begin_snapshot(&self) -> Result<Transaction> {
        let mut transaction = self.begin_read_on_primary().await?;
        transaction.stays_open = true;
        Ok(transaction)
    }

    pub async fn begin_write(&self) -> Result<Transaction> {
        if let WriteMode::Refused(reason) = &self.scope.writes {
            return Err(Error::new(Code::InvalidParameter, reason));
        }
        let role = self.rules().map(RequestRules::role_settings).unwrap_or_default();
        if role.is_read_only {
            return Err(Error::new(
                Code::Forbidden,
                "The database allows the caller's role only to read.",
            ));
        }
        if let Some(rules) = self.rules() {
            // What an attempt that was rolled back has said of the answer no longer holds.
            rules.take_response();
        }
        let mut transaction = self.begin_read_on_primary().await?;
        transaction.writing = Some(write_state::WriteState {
            is_dry_run: self.is_dry_run(),
            wanted_isolation: role.isolation,
            ..Default::default()
        });
        transaction.large_rows.account = self.scope.memory.answer_to_write.clone();
        Ok(transaction)
    }

    /// The same, except that each write is undone.
    pub fn rolling_back(&self) -> Self {
        let mut database = self.clone();
        if database.scope.writes == WriteMode::Committed {
            database.scope.writes = WriteMode::RolledBack;
        }
        database
    }

    pub fn is_dry_run(&self) -> bool {
        self.scope.writes == WriteMode::RolledBack
    }

    pub fn try_export_permit(&self) -> Option<ExportPermit> {
        self.exports.spare_pass()
    }

    /// The caller must hold no connection while it waits.
    pub async fn acquire_export_permit(&self) -> Result<ExportPermit> {
        let _wait = self.scope.usage.start_waiting();
        self.exports.pass(self.options).await
    }

    pub async fn grants_of(&self, role: &str, found: &Arc<Introspection>) -> Result<Grants> {
        grants::of_role(self.primary(), &self.nodes.catalog_pool, self.options, role, found).await
    }

    /// Chooses the first host to use. Later moves are made by [`watch`](Self::watch).
    pub async fn locate(&self) -> std::result::Result<(), SetupError> {
        self.primary().endpoint.locate().await
    }

    /// Keeps track of the health of every server, for ever.
    pub async fn watch(self) {
        let history = lag::History::default();
        let history = (!self.replicas().is_empty()).then_some(&history);
        join_all(self.nodes().map(|node| health::watch(node, history))).await;
    }

    pub fn monitor(&self) -> Monitor {
        Monitor::new(self.nodes.catalog_pool.clone())
    }

    pub fn forget_statements(&self) {
        for node in self.nodes() {
            node.pool.forget_statements();
        }
    }

    /// Whether reads can be served, however long they would have to wait.
    pub async fn is_reachable(&self) -> bool {
        self.replicas().iter().any(|replica| replica.health().is_usable)
            || self.primary().check_now().await.is_usable
    }

    /// Waits until no pooled connection runs a statement or is being cancelled.
    pub async fn wait_until_idle(&self) {
        while self.nodes().any(|node| node.pool.load() > 0) {
            sleep(Duration::from_millis(10)).await;
        }
    }

    pub fn primary(&self) -> &Arc<Node> {
        &self.nodes.primary
    }

    pub fn replicas(&self) -> &[Arc<Node>] {
        &self.nodes.replicas
    }

    pub fn node(&self, ServerId(index): ServerId) -> &Arc<Node> {
        self.nodes().nth(index).unwrap_or(self.primary())
    }

    /// The server of a request's last transaction.
    pub fn server_of(&self, usage: &Usage) -> ServerId {
        let replica = usage.totals().replica.clone();
        ServerId(self.nodes().position(|node| node.replica_name == replica).unwrap_or_default())
    }

    pub fn exports_in_progress(&self) -> usize {
        self.exports.in_progress()
    }

    fn nodes(&self) -> impl Iterator<Item = &Arc<Node>> {
        [self.primary()].into_iter().chain(self.replicas())
    }

    /// The least busy of the usable replicas. Ties are broken at random.
    fn replica(&self) -> Option<&Arc<Node>> {
        if let ReadRouting::On(server) = self.scope.reads {
            return Some(self.node(server)).filter(|node| node.health().is_usable);
        }
        if self.scope.reads != ReadRouting::Anywhere {
            return None;
        }
        self.replicas()
            .iter()
            .filter(|node| node.health().is_usable)
            .min_by_key(|node| (node.pool.load(), fastrand::u32(..)))
    }

    async fn begin_on(&self, node: &Arc<Node>) -> Result<Transaction> {
        let RequestScope { identity, rules, usage, memory, .. } = &self.scope;
        usage.totals().replica.clone_from(&node.replica_name);
        let wait = usage.start_waiting();
        let lease = Lease::acquire(node).await?;
        drop(wait);
        let meter = Meter::start(usage.clone());
        Ok(Transaction::new(
            lease,
            self.options,
            identity.clone(),
            rules.clone(),
            meter,
            memory.answer.clone(),
        ))
    }
}
