//! Deletes unlinked files and expired idempotency keys periodically. Every gateway that takes writes does so.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::gateway::Gateway;
use crate::engine::files::Swept;
use crate::error::Result;

const MAX_SWEEP_INTERVAL: Duration = Duration::from_secs(3_600);
/// How often to check whether a sweep is due, because a reload may change a lifetime.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// When one kind of sweep is due.
struct Schedule {
    last: Instant,
    /// The first sweep comes after a random share of the interval, so that a gateway that is often
    /// restarted still sweeps.
    share: f64,
}

pub async fn run(gateway: Arc<Gateway>) {
    let [mut files, mut keys] =
        [(); 2].map(|()| Schedule { last: Instant::now(), share: fastrand::f64() });
    loop {
        sleep(CHECK_INTERVAL).await;
        let engine = &gateway.current.snapshot().engine;
        if let Some(lifetime) = engine.file_lifetime()
            && files.is_due(lifetime)
        {
            report(engine.sweep(lifetime).await);
            files.restart();
        }
        if engine.key_lifetime().is_some_and(|lifetime| keys.is_due(lifetime)) {
            if let Err(error) = engine.sweep_keys().await {
                tracing::warn!(
                    error = error.in_full(),
                    cause = error.cause,
                    "cannot delete the expired idempotency keys"
                );
            }
            keys.restart();
        }
    }
}

impl Schedule {
    fn is_due(&self, lifetime: Duration) -> bool {
        self.last.elapsed() >= (lifetime / 2).min(MAX_SWEEP_INTERVAL).mul_f64(self.share)
    }

    fn restart(&mut self) {
        *self = Self { last: Instant::now(), share: 1.0 };
    }
}

fn report(outcome: Result<Swept>) {
    match outcome {
        Ok(Swept { deleted, pinned }) => {
            if deleted > 0 {
                tracing::info!(files = deleted, "deleted files that nothing links to");
            }
            if pinned > 0 {
                tracing::warn!(
                    files = pinned,
                    "pinned files so that they do not expire, because a changed column may still link to them"
                );
            }
        }
        Err(error) => tracing::warn!(
            error = error.in_full(),
            cause = error.cause,
            "cannot sweep the file store"
        ),
    }
}
