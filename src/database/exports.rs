//! An export keeps its connection for as long as its client reads, so only some may run at once.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::PoolOptions;
use crate::error::Remedy;
use crate::error::{Code, Error, Result};

pub type ExportPermit = OwnedSemaphorePermit;

pub struct Exports {
    limit: usize,
    passes: Arc<Semaphore>,
    /// Each request that waits holds a clone.
    queue: Arc<()>,
}

impl Exports {
    pub fn new(limit: usize) -> Self {
        Self { limit, passes: Arc::new(Semaphore::new(limit)), queue: Arc::default() }
    }

    pub fn spare_pass(&self) -> Option<ExportPermit> {
        self.passes.clone().try_acquire_owned().ok()
    }

    pub async fn pass(&self, options: PoolOptions) -> Result<ExportPermit> {
        let place = self.queue.clone();
        let waiting = Arc::strong_count(&place) - 1;
        let pass = if waiting <= options.queue {
            let acquiring = timeout(options.wait, self.passes.clone().acquire_owned());
            acquiring.await.ok().and_then(|pass| pass.ok())
        } else {
            self.spare_pass()
        };
        pass.ok_or_else(|| {
            Error::new(
                Code::PoolExhausted,
                "The gateway is already sending as many long lists and files as it allows at one time.",
            )
            .remedy(Remedy::ReadInPages)
        })
    }

    pub fn in_progress(&self) -> usize {
        self.limit - self.passes.available_permits()
    }
}
