//! Keeps the catalog and the settings in step with the database and the files.

mod catalogs;
mod directory;
mod inputs;
mod load;
mod reloader;
mod renewal;
mod roles;
mod snapshot;
mod watch;

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::sync::{mpsc, oneshot};

pub use directory::definition_paths;
pub use inputs::Inputs;
pub use load::Loaded;
pub use reloader::Reloader;
pub use snapshot::Snapshot;

/// For a request that waits for the catalog to catch up with a migration.
const PATIENCE: Duration = Duration::from_secs(5);

/// Why a reload has kept something old, if it has.
pub type Outcome = Result<(), Vec<String>>;

pub struct Live {
    current: Arc<ArcSwap<Snapshot>>,
    orders: mpsc::UnboundedSender<Order>,
}

/// The other ends of a [`Live`], for the reloader.
pub struct Handover {
    current: Arc<ArcSwap<Snapshot>>,
    orders: mpsc::UnboundedReceiver<Order>,
}

/// It is answered after a look that began later than it was given, so no change is missed.
struct Order {
    /// If not, the fingerprint decides.
    is_forced: bool,
    done: oneshot::Sender<Outcome>,
}

impl Live {
    pub fn new(snapshot: Snapshot) -> (Self, Handover) {
        let (current, (sender, orders)) =
            (Arc::new(ArcSwap::from_pointee(snapshot)), mpsc::unbounded_channel());
        (Self { current: current.clone(), orders: sender }, Handover { current, orders })
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.current.load_full()
    }

    pub async fn reload(&self) -> Outcome {
        self.order(true).await
    }

    /// For a request that has found the schema changed.
    pub async fn catch_up(&self) -> Arc<Snapshot> {
        self.snapshot().engine.database.forget_statements();
        let _ = tokio::time::timeout(PATIENCE, self.order(false)).await;
        self.snapshot()
    }

    /// For a request that `seen` has refused. `None` unless the database has a newer catalog.
    pub async fn newer_than(&self, seen: &Snapshot) -> Option<Arc<Snapshot>> {
        if !seen.settings.poll_interval.is_zero() && seen.engine.database.primary().health().is_up {
            let _ = tokio::time::timeout(PATIENCE, self.order(false)).await;
        }
        let current = self.snapshot();
        (!Arc::ptr_eq(&current.catalogs, &seen.catalogs)).then_some(current)
    }

    async fn order(&self, is_forced: bool) -> Outcome {
        let (done, outcome) = oneshot::channel();
        let _ = self.orders.send(Order { is_forced, done });
        outcome.await.unwrap_or_else(|_| Err(vec!["the gateway is stopping".into()]))
    }
}
