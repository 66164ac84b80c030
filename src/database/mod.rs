//! The only stage that talks to PostgreSQL.

mod alarm;
mod determinism;
mod doubts;
mod endpoint;
mod exports;
mod failure;
mod health;
mod identity;
mod introspect;
mod lag;

mod lease;
mod monitor;
mod node;
mod options;
mod own;
mod pool;
mod pooled;
mod refusal;
mod rows;
mod session;
mod snapshot;
mod store;
mod target;
mod transaction;
mod usage;
mod waiting;
mod wire;
mod writing;

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::{sleep, timeout};

pub use exports::ExportPass;
pub use failure::timed_out;
pub use identity::Identity;
pub use introspect::Schemas;
pub use monitor::Monitor;
pub use options::{PoolOptions, Pooling};
pub use refusal::contention;
pub use snapshot::{SettingNames, SnapshotId};
pub use target::Target;
pub use transaction::Transaction;
pub use usage::{Spent, Usage};
#[cfg(fuzzing)]
pub use wire::fuzzing::server_messages;

use crate::catalog::introspection::{Grants, Introspection};
use crate::error::{Code, Error, Result};
use crate::memory::Memory;
use endpoint::Endpoint;
use exports::Exports;
use introspect::IntrospectionError;
use node::Node;
use usage::Meter;

const OLDEST_VERSION: i32 = 14;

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
}

/// What holds for all the transactions of one request.
#[derive(Clone, Default)]
pub struct RequestScope {
    /// `None` for the gateway's own login.
    pub identity: Option<Arc<Identity>>,
    pub reads: Reads,
    pub writes: Writes,
    pub usage: Arc<Usage>,
    pub memory: Memory,
}

/// What becomes of writes.
#[derive(Clone, Default, PartialEq, Eq)]
pub enum Writes {
    #[default]
    Committed,
    /// Each runs in full, and is then undone.
    RolledBack,
    /// None begins, for this reason.
    Refused(String),
}

/// Where reads may go.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Reads {
    Anywhere,
    #[default]
    NotOnReplicas,
    /// Not even on a standby that stands in for the primary.
    Current,
}

#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    /// A server that is starting looks so.
    #[error("{0}")]
    Away(String),
    /// It has no room for another connection.
    #[error("{0}")]
    Full(String),
    #[error("{0}")]
    Refused(String),
    #[error("PostgreSQL {0} is too old: rowgate needs {OLDEST_VERSION} or later")]
    TooOld(i32),
    #[error(transparent)]
    Introspect(#[from] IntrospectionError),
}

impl SetupError {
    pub fn may_pass(&self) -> bool {
        match self {
            Self::Away(_) | Self::Full(_) => true,
            Self::Introspect(error) => target::is_passing(&error.0),
            Self::Refused(_) | Self::TooOld(_) => false,
        }
    }
}

impl Database {
    /// Connections are opened as they are needed.
    pub fn new(primary: Target, replicas: Vec<Target>, options: PoolOptions) -> Self {
        let node = |target: Target, is_replica: bool| {
            Arc::new(Node::new(Endpoint::new(target, options.pooling), is_replica, options))
        };
        let replicas = replicas.into_iter().map(|target| node(target, true)).collect();
        Self {
            nodes: Arc::new(Nodes { primary: node(primary, false), replicas }),
            exports: Arc::new(Exports::new(options.exports())),
            options,
            scope: RequestScope::default(),
        }
    }

    pub fn with_options(&self, options: PoolOptions) -> Self {
        self.nodes().for_each(|node| node.set_options(options));
        let exports = match options.exports() == self.options.exports() {
            true => self.exports.clone(),
            false => Arc::new(Exports::new(options.exports())),
        };
        Self { options, exports, ..self.clone() }
    }

    pub fn preparing_nothing(self) -> Self {
        Self { options: PoolOptions { cached_statements: 0, ..self.options }, ..self }
    }

    pub fn scoped(&self, scope: RequestScope) -> Self {
        let (nodes, exports) = (self.nodes.clone(), self.exports.clone());
        Self { nodes, exports, options: self.options, scope }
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
        if self.scope.reads == Reads::Current && is_on_standby {
            return Err(Error::new(Code::DatabaseUnavailable, "There is no primary just now."));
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
        if let Writes::Refused(reason) = &self.scope.writes {
            return Err(Error::new(Code::InvalidParameter, reason));
        }
        let mut transaction = self.begin_read_on_primary().await?;
        transaction.writing = Some(writing::Writing::new(self.is_dry_run()));
        transaction.large_rows.account = self.scope.memory.answer_to_write.clone();
        Ok(transaction)
    }

    pub fn is_dry_run(&self) -> bool {
        self.scope.writes == Writes::RolledBack
    }

    pub fn spare_export_pass(&self) -> Option<ExportPass> {
        self.exports.spare_pass()
    }

    /// Whoever waits for one must hold no connection.
    pub async fn export_pass(&self) -> Result<ExportPass> {
        self.scope.usage.waiting_for(self.exports.pass(self.options)).await
    }

    pub async fn grants_of(&self, role: &str, found: &Introspection) -> Result<Grants> {
        let mut lease = self.primary().lease().await?;
        let limit = self.options.statement_timeout;
        let reading = timeout(limit, lease.connection().grants_of(role, found));
        reading.await.map_err(|_| failure::timed_out(limit))?.map_err(|error| {
            failure::of_statement(&(&error).into(), None, failure::Hazards::default(), false)
        })
    }

    /// Chooses among the hosts of the connection string. From then on, [`watch`](Self::watch) does.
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
        Monitor::new(self.primary().endpoint.clone())
    }

    pub fn forget_statements(&self) {
        self.nodes().for_each(|node| node.pool.forget_statements());
    }

    /// Whether reads can be served, however long they would have to wait.
    pub async fn is_reachable(&self) -> bool {
        self.replicas().iter().any(|replica| replica.health().is_usable)
            || self.primary().check_now().await.is_usable
    }

    /// Waits until no statement runs, nor is being cancelled.
    pub async fn fall_idle(&self) {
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

    pub fn exports_in_progress(&self) -> usize {
        self.exports.in_progress()
    }

    fn nodes(&self) -> impl Iterator<Item = &Arc<Node>> {
        [self.primary()].into_iter().chain(self.replicas())
    }

    /// The least busy, and among equals any.
    fn replica(&self) -> Option<&Arc<Node>> {
        let usable =
            |node: &&Arc<Node>| self.scope.reads == Reads::Anywhere && node.health().is_usable;
        self.replicas()
            .iter()
            .filter(usable)
            .min_by_key(|node| (node.pool.load(), fastrand::u32(..)))
    }

    async fn begin_on(&self, node: &Arc<Node>) -> Result<Transaction> {
        let RequestScope { identity, usage, memory, .. } = &self.scope;
        usage.spent().replica.clone_from(&node.replica_name);
        let lease = usage.waiting_for(node.lease()).await?;
        let meter = Meter::start(usage.clone());
        Ok(Transaction::new(lease, self.options, identity.clone(), meter, memory.answer.clone()))
    }
}
