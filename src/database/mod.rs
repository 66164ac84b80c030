//! The only stage that talks to PostgreSQL.

mod connect;
mod failure;
mod identity;
mod lease;
mod monitor;
mod parameter;
mod refusal;
mod target;
mod transaction;
mod writing;

use std::sync::Arc;
use std::time::Duration;

use deadpool_postgres::{Manager, ManagerConfig, Pool, Runtime, Timeouts};
use tokio_postgres::Config;

pub use identity::Identity;
pub use monitor::Monitor;
pub use refusal::contention;
pub use target::Target;
pub use transaction::Transaction;

use crate::catalog::introspect::{Grants, Introspection, IntrospectionError};
use crate::error::{Code, Error, Result};
use lease::Lease;

const PROBE_TIMEOUT: Duration = Duration::from_secs(2);
const OLDEST_VERSION: i32 = 14;

#[derive(Clone, Copy, Debug)]
pub struct PoolOptions {
    pub size: usize,
    pub wait: Duration,
    /// How many requests may wait.
    pub queue: usize,
    pub statement_timeout: Duration,
    /// For each connection.
    pub cached_statements: usize,
}

/// A clone shares the pool.
#[derive(Clone)]
pub struct Database {
    target: Arc<Target>,
    pool: Pool,
    options: PoolOptions,
    /// `None` for the gateway's own login.
    identity: Option<Arc<Identity>>,
}

#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    #[error("{0}")]
    Connect(String),
    #[error("PostgreSQL {0} is too old: rowgate needs {OLDEST_VERSION} or later")]
    TooOld(i32),
    #[error(transparent)]
    Introspect(#[from] IntrospectionError),
}

impl Database {
    /// Connections are opened as they are needed.
    pub fn new(target: Target, options: PoolOptions) -> std::result::Result<Self, SetupError> {
        let pool = Pool::builder(Manager::from_connect(
            Config::new(),
            connect::Connector(target.clone()),
            ManagerConfig::default(),
        ))
        .runtime(Runtime::Tokio1)
        .max_size(options.size)
        .create_timeout(Some(target.timeout()))
        .build()
        .map_err(|error| SetupError::Connect(error.to_string()))?;
        Ok(Self { target: Arc::new(target), pool, options, identity: None })
    }

    pub fn with_options(&self, options: PoolOptions) -> Self {
        if options.size != self.options.size {
            self.pool.resize(options.size);
        }
        Self { options, ..self.clone() }
    }

    /// Every transaction that it begins is the caller's.
    pub fn acting_as(&self, identity: Option<Arc<Identity>>) -> Self {
        Self { identity, ..self.clone() }
    }

    pub async fn begin_read(&self) -> Result<Transaction> {
        Ok(Transaction::new(self.lease().await?, self.options, self.identity.clone()))
    }

    pub async fn grants_of(&self, role: &str, found: &Introspection) -> Result<Grants> {
        let mut lease = self.lease().await?;
        let reading = tokio::time::timeout(
            self.options.statement_timeout,
            Grants::of_role(lease.start_work(), role, found),
        );
        let grants =
            reading.await.map_err(|_| failure::timed_out(self.options.statement_timeout))?;
        let grants = grants.map_err(|error| {
            failure::of_statement(&error, None, failure::Exposure::default(), false)
        })?;
        lease.end_work();
        Ok(grants)
    }

    pub async fn begin_write(&self) -> Result<Transaction> {
        self.begin_read().await?.begin_writing().await
    }

    pub fn monitor(&self) -> Monitor {
        Monitor::new(self.target.named("monitor"))
    }

    pub fn forget_statements(&self) {
        self.pool.manager().statement_caches.clear();
    }

    /// A pool whose connections are all at work counts as reachable.
    pub async fn is_reachable(&self) -> bool {
        let status = self.pool.status();
        if status.size == status.max_size && status.available == 0 {
            return true;
        }
        let probe = async {
            let mut lease = self.lease().await.ok()?;
            lease.start_work().check_connection().await.ok()?;
            lease.end_work();
            Some(())
        };
        matches!(tokio::time::timeout(PROBE_TIMEOUT, probe).await, Ok(Some(())))
    }

    pub fn pool_status(&self) -> deadpool_postgres::Status {
        self.pool.status()
    }

    async fn lease(&self) -> Result<Lease> {
        let status = self.pool.status();
        if status.size >= status.max_size
            && status.available == 0
            && status.waiting >= self.options.queue
        {
            return Err(Error::new(
                Code::PoolExhausted,
                "Too many requests are waiting for a database connection.",
            ));
        }
        let timeouts = Timeouts { wait: Some(self.options.wait), ..self.pool.timeouts() };
        let connection =
            self.pool.timeout_get(&timeouts).await.map_err(|error| failure::of_pool(&error))?;
        Ok(Lease::new(connection, self.target.tls.clone()))
    }
}
