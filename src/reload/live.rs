//! The snapshot that is in force, and the way to ask for a new one.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::sync::{mpsc, oneshot};

use super::Snapshot;
use crate::engine::{Engine, Reload};

/// For a request that waits for the catalog to catch up with a migration.
const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(5);

/// Why a reload has kept something old, if it has.
pub type Outcome = Result<(), Vec<String>>;

pub struct Live {
    current: Arc<ArcSwap<Snapshot>>,
    orders: mpsc::UnboundedSender<Order>,
}

/// The other ends of a [`Live`], for the reloader.
pub struct Handover {
    pub(super) current: Arc<ArcSwap<Snapshot>>,
    pub(super) orders: mpsc::UnboundedReceiver<Order>,
}

/// It is answered after a look that began later than it was given, so no change is missed.
pub(super) struct Order {
    /// If not, the fingerprint decides.
    pub is_forced: bool,
    pub done: oneshot::Sender<Outcome>,
}

impl Live {
    pub fn new(snapshot: Arc<Snapshot>) -> (Self, Handover) {
        let (current, (sender, orders)) =
            (Arc::new(ArcSwap::new(snapshot)), mpsc::unbounded_channel());
        (Self { current: current.clone(), orders: sender }, Handover { current, orders })
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.current.load_full()
    }

    pub async fn reload(&self) -> Outcome {
        self.order(true).await
    }

    async fn order(&self, is_forced: bool) -> Outcome {
        let (done, outcome) = oneshot::channel();
        let _ = self.orders.send(Order { is_forced, done });
        outcome.await.unwrap_or_else(|_| Err(vec!["the gateway is stopping".into()]))
    }
}

impl Reload for Live {
    async fn catch_up(&self) -> Arc<Engine> {
        self.snapshot().engine.database.forget_statements();
        let _ = tokio::time::timeout(CATCH_UP_TIMEOUT, self.order(false)).await;
        self.snapshot().engine.clone()
    }

    async fn newer_than(&self, seen: &Engine) -> Option<Arc<Engine>> {
        let is_polling = !self.snapshot().settings.poll_interval.is_zero();
        if is_polling && seen.database.primary().health().is_up {
            let _ = tokio::time::timeout(CATCH_UP_TIMEOUT, self.order(false)).await;
        }
        let current = self.snapshot().engine.clone();
        (!Arc::ptr_eq(&current.catalogs, &seen.catalogs)).then_some(current)
    }
}
