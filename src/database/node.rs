//! The primary or a replica: its pool, and what is known of its health.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{Notify, watch};
use tokio::time::timeout;

use super::doubts::Doubts;
use super::endpoint::Endpoint;
use super::lease::Lease;
use super::pool::{Pool, PoolState};
use super::{PoolOptions, failure};
use crate::error::{Code, Result};

/// Less than a load balancer gives its probe.
const PROBE_PATIENCE: Duration = Duration::from_millis(500);

pub struct Node {
    pub(super) endpoint: Arc<Endpoint>,
    pub(super) pool: Pool,
    /// Its hosts and ports. `None` for the primary.
    pub replica_name: Option<Arc<str>>,
    pub(super) health: watch::Sender<Health>,
    /// Asks for a check before the next is due.
    pub(super) demand: Notify,
    /// The pool cannot log in, so a connection from before proves nothing.
    pub(super) is_doubted: AtomicBool,
    pub(super) doubts: Doubts,
    options: Mutex<PoolOptions>,
}

#[derive(Clone, Copy, Default)]
pub struct Health {
    pub is_up: bool,
    /// It is up and, if it is a replica, near enough to the primary.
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
            demand: Notify::new(),
            is_doubted: AtomicBool::new(false),
            doubts: Doubts::default(),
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

    /// The host in use is only a second choice.
    pub(super) fn is_stand_in(&self) -> bool {
        let Health { is_up, is_standby, .. } = self.health();
        self.replica_name.is_none() && is_up && self.endpoint.target.is_second_choice(is_standby)
    }

    pub(super) async fn check_now(&self) -> Health {
        let mut reports = self.health.subscribe();
        self.demand.notify_one();
        let _ = timeout(PROBE_PATIENCE, reports.changed()).await;
        self.health()
    }

    pub(super) fn options(&self) -> PoolOptions {
        *self.options.lock()
    }

    pub(super) fn set_options(&self, options: PoolOptions) {
        *self.options.lock() = options;
        self.pool.resize(options.size);
    }

    /// It fails at once for a server that is known to be down, or as soon as that is known.
    pub(super) async fn lease(self: &Arc<Self>) -> Result<Lease> {
        if !self.health().is_up {
            return Err(failure::unavailable());
        }
        let goes_down =
            async { self.health.subscribe().wait_for(|health| !health.is_up).await.is_ok() };
        let object = tokio::select! {
            biased;
            object = self.pool.get(self.options()) => object,
            _ = goes_down => Err(failure::unavailable()),
        };
        if object.as_ref().is_err_and(|error| error.code == Code::DatabaseUnavailable)
            && !self.pool.has_connections()
        {
            self.is_doubted.store(true, Ordering::Relaxed);
            self.demand.notify_one();
        }
        Ok(Lease::new(object?, self.clone()))
    }
}
