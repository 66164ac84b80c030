//! The one connection on which the gateway reads the catalog and listens for NOTIFY. The monitor and
//! the reads of grants take turns on it. It is outside the pool of requests, so a busy pool cannot
//! hold up a reload.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use deadpool::managed::{self, Metrics, PoolError, RecycleError, RecycleResult};
use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::timeout;

use super::SetupError;
use super::control::ControlConnection;
use super::endpoint::{Endpoint, Purpose};
use crate::text::quote_identifier;

const LISTEN_TIMEOUT: Duration = Duration::from_secs(10);

/// Dropping a connection returns it to the pool. Use [`close`] after a failure.
pub type CatalogConnection = managed::Object<Manager>;

/// A clone shares the connection.
#[derive(Clone)]
pub struct CatalogPool(managed::Pool<Manager>);

pub struct Manager {
    endpoint: Arc<Endpoint>,
    notified: Arc<Notify>,
    has_connected: AtomicBool,
    /// A channel to listen on besides our own.
    channel: Mutex<Option<String>>,
}

impl CatalogPool {
    pub fn new(endpoint: Arc<Endpoint>) -> Self {
        let manager = Manager {
            endpoint,
            notified: Arc::default(),
            has_connected: AtomicBool::new(false),
            channel: Mutex::default(),
        };
        let pool = managed::Pool::builder(manager).max_size(1).build();
        Self(pool.expect("only a pool with timeouts can fail to build"))
    }

    /// Waits until the connection is free, and connects again if it has been lost or retired.
    pub async fn get(&self) -> Result<CatalogConnection, SetupError> {
        self.0.get().await.map_err(|error| match error {
            PoolError::Backend(error) => error,
            other => SetupError::Unavailable(other.to_string()),
        })
    }

    /// Takes effect with the next connection. Returns whether the channel has changed.
    pub fn set_channel(&self, name: Option<&str>) -> bool {
        std::mem::replace(&mut *self.0.manager().channel.lock(), name.map(str::to_owned)).as_deref()
            != name
    }

    /// Whether a connection has been opened since the last call.
    pub fn take_has_connected(&self) -> bool {
        self.0.manager().has_connected.swap(false, Ordering::Relaxed)
    }

    pub async fn notified(&self) {
        self.0.manager().notified.notified().await;
    }

    pub fn has_pooler(&self) -> bool {
        self.0.manager().endpoint.has_pooler()
    }
}

pub fn close(connection: CatalogConnection) {
    drop(CatalogConnection::take(connection));
}

pub fn no_answer() -> SetupError {
    SetupError::Unavailable("the database does not answer".into())
}

impl managed::Manager for Manager {
    type Type = ControlConnection;
    type Error = SetupError;

    async fn create(&self) -> Result<ControlConnection, SetupError> {
        let connection = self.endpoint.open(Purpose::Monitor(self.notified.clone())).await?;
        if !connection.is_behind_pooler {
            let other = self
                .channel
                .lock()
                .as_ref()
                .map(|name| format!("; listen {}", quote_identifier(name)));
            let commands = format!("listen rowgate{}", other.unwrap_or_default());
            let listening = connection.client.batch_execute(&commands);
            // A standby cannot listen, and is polled all the same.
            if let Err(error) = timeout(LISTEN_TIMEOUT, listening).await.map_err(|_| no_answer())? {
                tracing::debug!(%error, "cannot listen for NOTIFY");
            }
        }
        self.has_connected.store(true, Ordering::Relaxed);
        Ok(connection)
    }

    async fn recycle(
        &self,
        connection: &mut ControlConnection,
        _: &Metrics,
    ) -> RecycleResult<SetupError> {
        if connection.client.is_closed() || connection.generation.is_retired() {
            return Err(RecycleError::message("closed or retired"));
        }
        Ok(())
    }
}
