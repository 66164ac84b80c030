//! The only stage that talks to PostgreSQL.

mod connect;
mod connect_error;
mod conninfo;
mod failure;
mod lease;
mod monitor;
mod parameter;
mod refusal;
mod transaction;
mod writing;

use std::sync::Arc;
use std::time::Duration;

use deadpool_postgres::{Manager, ManagerConfig, Object, Pool, PoolError, Runtime, Timeouts};
use tokio_postgres::tls::NoTlsStream;
use tokio_postgres::{Client, Config, Connection, NoTls, Socket};

pub use conninfo::connection_config;
pub use monitor::Monitor;
pub use refusal::contention;
pub use transaction::Transaction;

use crate::catalog::introspect::IntrospectionError;
use crate::error::Result;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);
const OLDEST_VERSION: i32 = 14;

#[derive(Clone, Copy, Debug)]
pub struct PoolOptions {
    pub size: usize,
    pub wait: Duration,
    pub statement_timeout: Duration,
    /// For each connection.
    pub cached_statements: usize,
}

/// A clone shares the pool.
#[derive(Clone)]
pub struct Database {
    config: Arc<Config>,
    pool: Pool,
    options: PoolOptions,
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
    pub fn new(config: Config, options: PoolOptions) -> std::result::Result<Self, SetupError> {
        let pool = Pool::builder(Manager::from_connect(
            config.clone(),
            connect::Connector,
            ManagerConfig::default(),
        ))
        .runtime(Runtime::Tokio1)
        .max_size(options.size)
        .create_timeout(Some(connect_timeout(&config)))
        .build()
        .map_err(|error| SetupError::Connect(error.to_string()))?;
        Ok(Self { config: Arc::new(config), pool, options })
    }

    pub fn with_options(&self, options: PoolOptions) -> Self {
        if options.size != self.options.size {
            self.pool.resize(options.size);
        }
        Self { options, ..self.clone() }
    }

    pub async fn begin_read(&self) -> Result<Transaction> {
        Ok(Transaction::new(lease::Lease::new(self.connection().await?), self.options))
    }

    pub async fn begin_write(&self) -> Result<Transaction> {
        self.begin_read().await?.begin_writing().await
    }

    pub fn monitor(&self) -> Monitor {
        Monitor::new(&self.config)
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
            let mut lease = lease::Lease::new(self.connection().await.ok()?);
            lease.start_work().check_connection().await.ok()?;
            lease.end_work();
            Some(())
        };
        matches!(tokio::time::timeout(PROBE_TIMEOUT, probe).await, Ok(Some(())))
    }

    pub fn pool_status(&self) -> deadpool_postgres::Status {
        self.pool.status()
    }

    async fn connection(&self) -> Result<Object> {
        let timeouts = Timeouts { wait: Some(self.options.wait), ..self.pool.timeouts() };
        self.pool.timeout_get(&timeouts).await.map_err(|error: PoolError| failure::of_pool(&error))
    }
}

/// Outside the pool.
async fn connect_apart(
    config: &Config,
) -> std::result::Result<(Client, Connection<Socket, NoTlsStream>), SetupError> {
    let (client, connection) =
        match tokio::time::timeout(connect_timeout(config), config.connect(NoTls)).await {
            Ok(Ok(connected)) => connected,
            Ok(Err(error)) => return Err(connect_error::explain(config, Some(&error))),
            Err(_) => return Err(connect_error::explain(config, None)),
        };
    match connection.parameter("server_version").and_then(major_version) {
        Some(version) if version < OLDEST_VERSION => Err(SetupError::TooOld(version)),
        _ => Ok((client, connection)),
    }
}

fn connect_timeout(config: &Config) -> Duration {
    let hosts = u32::try_from(config.get_hosts().len()).unwrap_or(1).max(1);
    config.get_connect_timeout().unwrap_or(&CONNECT_TIMEOUT).saturating_mul(hosts)
}

fn major_version(version: &str) -> Option<i32> {
    version.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
