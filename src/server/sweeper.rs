//! Has unlinked files deleted now and then. Every gateway that takes writes does, one at a time.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::Gateway;
use crate::engine::files::Swept;
use crate::error::Result;

const LONGEST_PAUSE: Duration = Duration::from_secs(3_600);
/// A reload may change the lifetime.
const LOOK: Duration = Duration::from_secs(1);

pub async fn run(gateway: Arc<Gateway>) {
    // By chance early, so that gateways that are often restarted still get to it.
    let (mut last, mut share) = (Instant::now(), fastrand::f64());
    loop {
        sleep(LOOK).await;
        let engine = &gateway.live.snapshot().engine;
        if let Some(lifetime) = engine.file_lifetime()
            && last.elapsed() >= (lifetime / 2).min(LONGEST_PAUSE).mul_f64(share)
        {
            report(engine.sweep(lifetime).await);
            (last, share) = (Instant::now(), 1.0);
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
                tracing::warn!(files = pinned, "pinned files that a changed column may link to");
            }
        }
        Err(error) => tracing::warn!(
            error = error.in_full(),
            cause = error.cause,
            "cannot sweep the file store"
        ),
    }
}
