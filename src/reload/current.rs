//! The snapshot that is in force, and the way to ask for a new one.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::sync::{mpsc, oneshot};

use super::Snapshot;
use crate::engine::{Engine, Reload};

/// How long a request waits for the catalog to catch up with a migration.
const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(5);

/// The errors that have made a reload keep old settings, definitions or catalogs.
pub type Outcome = Result<(), Vec<String>>;

pub struct CurrentSnapshot {
    current: Arc<ArcSwap<Snapshot>>,
    requests: mpsc::UnboundedSender<ReloadRequest>,
}

/// The other ends of a [`CurrentSnapshot`], for the reloader.
pub struct ReloaderEnds {
    pub(super) current: Arc<ArcSwap<Snapshot>>,
    pub(super) requests: mpsc::UnboundedReceiver<ReloadRequest>,
}

/// A request is answered after a check that began later than the request, so no change is missed.
pub(super) struct ReloadRequest {
    /// Reload even if the files and the fingerprint of the schema are unchanged.
    pub is_forced: bool,
    pub done: oneshot::Sender<Outcome>,
}

impl CurrentSnapshot {
    pub fn new(snapshot: Arc<Snapshot>) -> (Self, ReloaderEnds) {
        let current = Arc::new(ArcSwap::new(snapshot));
        let (sender, requests) = mpsc::unbounded_channel();
        (Self { current: current.clone(), requests: sender }, ReloaderEnds { current, requests })
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.current.load_full()
    }

    pub async fn reload(&self) -> Outcome {
        self.request_reload(true).await
    }

    async fn request_reload(&self, is_forced: bool) -> Outcome {
        let (done, outcome) = oneshot::channel();
        let _ = self.requests.send(ReloadRequest { is_forced, done });
        outcome.await.unwrap_or_else(|_| Err(vec!["the gateway is stopping".into()]))
    }
}

impl Reload for CurrentSnapshot {
    async fn catch_up(&self) -> Arc<Engine> {
        self.snapshot().engine.database.forget_statements();
        let _ = tokio::time::timeout(CATCH_UP_TIMEOUT, self.request_reload(false)).await;
        self.snapshot().engine.clone()
    }

    async fn newer_than(&self, seen: &Engine) -> Option<Arc<Engine>> {
        let is_polling = !self.snapshot().settings.poll_interval.is_zero();
        if is_polling && seen.database.primary().health().is_up {
            let _ = tokio::time::timeout(CATCH_UP_TIMEOUT, self.request_reload(false)).await;
        }
        let current = self.snapshot().engine.clone();
        (!Arc::ptr_eq(&current.catalogs, &seen.catalogs)).then_some(current)
    }
}
