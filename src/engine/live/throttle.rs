//! Keeps the reruns of live queries from starving ordinary requests.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio::time::sleep;

use crate::database::{Database, ServerId};

/// Reruns get one in this many of a pool's connections.
const POOL_SHARE: usize = 3;

#[derive(Default)]
pub struct Throttle {
    /// With the number of its permits, which a reload may change.
    permits: Mutex<Option<(usize, Arc<Semaphore>)>>,
    pub reruns: AtomicU64,
}

impl Throttle {
    pub async fn run<T>(
        &self,
        database: &Database,
        server: ServerId,
        rerun: impl Future<Output = T>,
    ) -> T {
        let node = database.node(server);
        let permit =
            self.semaphore((node.pool_state().max_size / POOL_SHARE).max(1)).acquire_owned().await;
        self.reruns.fetch_add(1, Ordering::Relaxed);
        let started = Instant::now();
        let outcome = rerun.await;
        // While requests wait for a connection, reruns get it at most half of the time.
        if node.pool_state().waiting > 0 {
            tokio::spawn(async move {
                sleep(started.elapsed()).await;
                drop(permit);
            });
        }
        outcome
    }

    fn semaphore(&self, size: usize) -> Arc<Semaphore> {
        let mut permits = self.permits.lock();
        permits.take_if(|(own, _)| *own != size);
        permits.get_or_insert_with(|| (size, Arc::new(Semaphore::new(size)))).1.clone()
    }
}
