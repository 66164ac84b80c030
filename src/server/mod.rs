//! Listeners, routing, limits and the life cycle.

mod admin;
mod body;
mod compress;
mod cors;
mod gate;
mod host;
mod http1;
mod http2;
mod listener;
pub mod mend;
mod router;
mod socket;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::net::TcpListener;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::reload::{Live, Loaded, Reloader};
use crate::telemetry::Metrics;
use listener::Audience;

/// How long the requests in flight get to finish once the listeners have closed.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(25);

/// What every request shares.
struct Gateway {
    live: Live,
    metrics: Arc<Metrics>,
    is_draining: AtomicBool,
    /// Cancelled when the listeners close.
    stop: CancellationToken,
}

pub struct Server {
    gateway: Arc<Gateway>,
    reloader: Reloader,
    public: TcpListener,
    admin: TcpListener,
}

/// Registered before anything starts, as each of these would otherwise kill the process.
pub struct Signals {
    reload: Signal,
    interrupt: Signal,
    terminate: Signal,
}

impl Signals {
    pub fn register() -> io::Result<Self> {
        Ok(Self {
            reload: signal(SignalKind::hangup())?,
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
        })
    }

    pub async fn stop_requested(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
    }
}

impl Server {
    pub async fn bind(loaded: Loaded) -> io::Result<Self> {
        let public = listener::bind(loaded.snapshot.settings.listen, "--listen").await?;
        let admin = listener::bind(loaded.snapshot.settings.admin_listen, "--admin-listen").await?;
        raise_descriptor_limit();
        let metrics = Arc::new(Metrics::new().map_err(io::Error::other)?);
        let (reloader, live) = Reloader::new(loaded);
        let gateway = Gateway {
            live,
            metrics,
            is_draining: AtomicBool::new(false),
            stop: CancellationToken::new(),
        };
        Ok(Self { gateway: Arc::new(gateway), reloader, public, admin })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.public.local_addr()
    }

    /// Serves until SIGTERM or SIGINT.
    pub async fn run(self, signals: Signals) -> io::Result<()> {
        let Signals { reload, mut interrupt, mut terminate } = signals;
        let Self { gateway, reloader, public, admin } = self;
        let (listen, admin_listen) = (public.local_addr()?, admin.local_addr()?);
        let tasks = TaskTracker::new();
        for (socket, audience) in [(public, Audience::Public), (admin, Audience::Admin)] {
            tasks.spawn(listener::accept(socket, audience, gateway.clone()));
        }
        tokio::spawn(reload_on(reload, gateway.clone()));
        let mut reloading = tokio::spawn(reloader.run(gateway.metrics.clone()));
        let sets = gateway.live.snapshot().engine.catalog.sets().count();
        let scheme = if gateway.live.snapshot().guards.tls.is_some() { "https" } else { "http" };
        tracing::info!(url = %format_args!("{scheme}://{listen}/api"), %admin_listen, sets, "serving");
        if sets == 0 {
            tracing::warn!("no table or view can be read; check the grants, or try --db-schema");
        }

        let delay = tokio::select! {
            _ = interrupt.recv() => Duration::ZERO,
            _ = terminate.recv() => gateway.live.snapshot().settings.drain_delay,
            // With no reloads, what is hidden from now on would stay exposed.
            ended = &mut reloading => return Err(io::Error::other(format!("reloading has stopped: {ended:?}"))),
        };
        tracing::info!("stopping");
        gateway.is_draining.store(true, Ordering::Relaxed);
        let drain = async {
            tokio::time::sleep(delay).await;
            gateway.stop.cancel();
            tasks.close();
            tokio::time::timeout(SHUTDOWN_GRACE, tasks.wait()).await
        };
        tokio::select! {
            _ = drain => {}
            _ = interrupt.recv() => {}
        }
        Ok(())
    }
}

/// A signal that comes during a reload is kept, and starts the next.
async fn reload_on(mut signal: Signal, gateway: Arc<Gateway>) {
    while signal.recv().await.is_some() {
        let _ = gateway.live.reload().await;
    }
}

/// The usual soft limit of 1,024 would be reached before `limits.connections`, with no clear refusal.
fn raise_descriptor_limit() {
    if let Ok((_, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, hard, hard);
    }
}
