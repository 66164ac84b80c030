//! The state that all connections share, and its shutdown.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::signal::unix::Signal;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

use super::peer::Audience;
use crate::dialect::kit::openapi::Documents;
use crate::engine::LiveQueries;
use crate::reload::CurrentSnapshot;
use crate::telemetry::Metrics;

/// How long the shutdown waits for the statements of aborted requests to be cancelled.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(1);

pub struct Gateway {
    pub current: CurrentSnapshot,
    pub metrics: Arc<Metrics>,
    pub documents: Documents,
    pub live_queries: Arc<LiveQueries>,
    /// Cancelled when the gateway stops being ready, before `server.drain_delay`.
    pub draining: CancellationToken,
    /// The same, for a check that takes no lock.
    is_draining: AtomicBool,
    /// Cancelled when the public listener closes.
    pub stop: CancellationToken,
    /// Cancelled when the requests in flight have had their time.
    pub abort: CancellationToken,
}

impl Gateway {
    pub fn new(current: CurrentSnapshot, metrics: Metrics) -> Self {
        Self {
            current,
            metrics: Arc::new(metrics),
            documents: Documents::default(),
            is_draining: AtomicBool::new(false),
            draining: CancellationToken::new(),
            live_queries: Arc::default(),
            stop: CancellationToken::new(),
            abort: CancellationToken::new(),
        }
    }

    pub fn is_draining(&self) -> bool {
        self.is_draining.load(Ordering::Relaxed)
    }

    /// The token that closes a listener. The admin listener answers probes and scrapes to the end.
    pub fn closing(&self, audience: Audience) -> &CancellationToken {
        match audience {
            Audience::Public => &self.stop,
            Audience::Admin => &self.abort,
        }
    }

    pub async fn stop_on(
        self: Arc<Self>,
        mut interrupt: Signal,
        mut terminate: Signal,
        serving: JoinHandle<()>,
    ) {
        let delay = tokio::select! {
            _ = interrupt.recv() => Duration::ZERO,
            _ = terminate.recv() => self.current.snapshot().settings.drain_delay,
        };
        tracing::info!("stopping");
        tokio::select! {
            () = self.drain(delay, serving) => {}
            _ = interrupt.recv() => {}
        }
        self.abort.cancel();
        let _ = timeout(CANCEL_TIMEOUT, self.current.snapshot().engine.database.wait_until_idle())
            .await;
    }

    async fn drain(&self, delay: Duration, serving: JoinHandle<()>) {
        self.is_draining.store(true, Ordering::Relaxed);
        self.draining.cancel();
        sleep(delay).await;
        self.stop.cancel();
        if timeout(self.current.snapshot().settings.shutdown_timeout, serving).await.is_err() {
            tracing::warn!(
                "cutting off the requests that are still running after server.shutdown_timeout"
            );
        }
    }
}
