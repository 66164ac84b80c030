//! The primary or a replica: its pool, and what is known of its health.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{Notify, watch};
use tokio::time::timeout;

use super::endpoint::Endpoint;
use super::overdue::OverdueSessions;

use super::pool::{Pool, PoolState};
use super::{PoolOptions, failure};
use crate::error::{Code, Result};

/// Shorter than a load balancer's timeout for its probe.
const PROBE_TIMEOUT: Duration = Duration::from_millis(500);

pub struct Node {
    pub(super) endpoint: Arc<Endpoint>,
    pub(super) pool: Pool,
    /// The replica's hosts and ports. `None` for the primary.
    pub replica_name: Option<Arc<str>>,
    pub(super) health: watch::Sender<Health>,
    /// Asks for a health check before the next one is due.
    pub(super) check_requested: Notify,
    /// A login has failed, so the next health check must not rely on its old connection.
    pub(super) must_reconnect: AtomicBool,
    pub(super) overdue: OverdueSessions,
    options: Mutex<PoolOptions>,
}

#[derive(Clone, Copy, Default)]
pub struct Health {
    pub is_up: bool,
    /// The server is up and, if it is a replica, does not lag too far.
    pub is_usable: bool,
    pub is_standby: bool,
    pub lag: Option<Duration>,
}

impl Node {
    pub(super) fn new(endpoint: Endpoint, is_replica: bool, options: PoolOptions) -> Self {
        let endpoint = Arc::new(endpoint);
        Self {
            pool: Pool::new(endpoint.clone(), options.size),
            replica_name: is_replica.then(|| endpoint.target.addresses().into()),
            health: watch::Sender::new(Health {
                is_up: !is_replica,
                is_usable: !is_replica,
                ..Health::default()
            }),
            check_requested: Notify::new(),
            must_reconnect: AtomicBool::new(false),
            overdue: OverdueSessions::default(),
            options: Mutex::new(options),
            endpoint,
        }
    }

    pub fn health(&self) -> Health {
        *self.health.borrow()
    }

    pub fn pool_state(&self) -> PoolState {
        self.pool.state()
    }

    pub fn has_pooler(&self) -> bool {
        self.endpoint.has_pooler()
    }

    /// Whether the host in use serves only for want of a preferred one.
    pub(super) fn is_on_fallback_host(&self) -> bool {
        let Health { is_up, is_standby, .. } = self.health();
        self.replica_name.is_none() && is_up && self.endpoint.target.is_fallback(is_standby)
    }

    pub(super) async fn check_now(&self) -> Health {
        let mut reports = self.health.subscribe();
        self.check_requested.notify_one();
        let _ = timeout(PROBE_TIMEOUT, reports.changed()).await;
        self.health()
    }

    pub(super) fn options(&self) -> PoolOptions {
        *self.options.lock()
    }

    pub(super) fn set_options(&self, options: PoolOptions) {
        *self.options.lock() = options;
        self.pool.resize(options.size);
    }

    /// Waits for a connection. The wait fails as soon as the server is known to be down. `connecting` is borrowed, because
    /// a future that owns another has room for it twice.
    pub(super) async fn connect_unless_down<T>(
        &self,
        connecting: Pin<&mut impl Future<Output = Result<T>>>,
    ) -> Result<T> {
        if !self.health().is_up {
            return Err(failure::unavailable());
        }
        let goes_down =
            async { self.health.subscribe().wait_for(|health| !health.is_up).await.is_ok() };
        let outcome = tokio::select! {
            biased;
            outcome = connecting => outcome,
            _ = goes_down => Err(failure::unavailable()),
        };
        if outcome.as_ref().is_err_and(|error| error.code == Code::DatabaseUnavailable)
            && !self.pool.has_connections()
        {
            self.must_reconnect.store(true, Ordering::Relaxed);
            self.check_requested.notify_one();
        }
        outcome
    }
}
