//! Deletes unlinked files periodically. Every gateway that takes writes does so, one gateway at a
//! time.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::gateway::Gateway;
use crate::engine::files::Swept;
use crate::error::Result;

const MAX_SWEEP_INTERVAL: Duration = Duration::from_secs(3_600);
/// How often to check whether a sweep is due, because a reload may change the lifetime of files.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

pub async fn run(gateway: Arc<Gateway>) {
    // The first sweep comes after a random share of the interval, so that a gateway that is often
    // restarted still sweeps.
    let mut share = fastrand::f64();
    let mut last = Instant::now();
    loop {
        sleep(CHECK_INTERVAL).await;
        let engine = &gateway.live.snapshot().engine;
        if let Some(lifetime) = engine.file_lifetime()
            && last.elapsed() >= (lifetime / 2).min(MAX_SWEEP_INTERVAL).mul_f64(share)
        {
            report(engine.sweep(lifetime).await);
            last = Instant::now();
            share = 1.0;
        }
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
