//! Listeners, routing, limits and the life cycle.

mod admin;

mod body;
mod compress;
mod cors;
mod dispatch;
pub mod escape;
mod forwarded;
mod gate;
mod host;
mod http1;
mod http2;
mod listener;

mod router;
mod signals;
mod socket;
mod sweeper;

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::net::TcpListener;
use tokio::signal::unix::Signal;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

pub use signals::Signals;

use crate::dialect::kit::openapi::Documents;
use crate::engine::Engine;

use crate::reload::{Handover, Live, Loaded, Reloader};
use crate::telemetry::Metrics;

use listener::Audience;

/// For the statements of requests that were cut off to be cancelled.
const CANCEL_GRACE: Duration = Duration::from_secs(1);

/// What every request shares.
struct Gateway {
    live: Live,
    metrics: Arc<Metrics>,

    documents: Documents,
    is_draining: AtomicBool,
    /// Cancelled when the public listener closes.
    stop: CancellationToken,
    /// Cancelled when the requests in flight have had their time.
    abort: CancellationToken,
}

pub struct Server {
    gateway: Arc<Gateway>,
    loaded: Loaded,
    handover: Handover,
    public: TcpListener,
    admin: TcpListener,
}

impl Server {
    pub async fn bind(loaded: Loaded) -> io::Result<Self> {
        let public = listener::bind(loaded.snapshot.settings.listen, "--listen").await?;
        let admin = listener::bind(loaded.snapshot.settings.admin_listen, "--admin-listen").await?;
        raise_descriptor_limit();
        let (live, handover) = Live::new(loaded.snapshot.clone());
        let gateway = Gateway {
            live,
            metrics: Arc::new(Metrics::new().map_err(io::Error::other)?),

            documents: Documents::default(),
            is_draining: AtomicBool::new(false),
            stop: CancellationToken::new(),
            abort: CancellationToken::new(),
        };
        Ok(Self { gateway: Arc::new(gateway), loaded, handover, public, admin })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.public.local_addr()
    }

    /// Serves until SIGTERM or SIGINT. While it waits for the database, it answers probes.
    pub async fn run(self, mut signals: Signals) -> Result<(), Box<dyn Error>> {
        let Self { gateway, mut loaded, handover, public, admin } = self;
        let (listen, admin_listen) = (public.local_addr()?, admin.local_addr()?);
        let serving = tokio::spawn(listener::accept(public, Audience::Public, gateway.clone()));
        tokio::spawn(listener::accept(admin, Audience::Admin, gateway.clone()));
        tokio::select! {
            outcome = loaded.await_database() => outcome?,
            () = signals.stop_requested() => return Ok(()),
        }

        let (Signals { reload, interrupt, terminate }, engine) =
            (signals, loaded.snapshot.engine.clone());
        let scheme = if loaded.snapshot.guards.tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{listen}{}", loaded.snapshot.services.home());
        let reloader = Reloader::new(loaded, handover, gateway.metrics.clone());
        tokio::spawn(engine.database.clone().watch());
        tokio::spawn(sweeper::run(gateway.clone()));
        tokio::spawn(reload_on(reload, gateway.clone()));
        announce(&url, admin_listen, &engine);

        // Every catalog is made on this thread, as the allocator gives what a thread has had only to that one.
        tokio::select! {
            stopped = tokio::spawn(gateway.stop_on(interrupt, terminate, serving)) => Ok(stopped?),
            () = reloader.run() => Err("reloading has stopped".into()),
        }
    }
}

impl Gateway {
    fn is_draining(&self) -> bool {
        self.is_draining.load(Ordering::Relaxed)
    }

    /// Probes and scrapes are answered to the end.
    fn closing(&self, audience: Audience) -> &CancellationToken {
        match audience {
            Audience::Public => &self.stop,
            Audience::Admin => &self.abort,
        }
    }

    async fn stop_on(
        self: Arc<Self>,
        mut interrupt: Signal,
        mut terminate: Signal,
        serving: JoinHandle<()>,
    ) {
        let delay = tokio::select! {
            _ = interrupt.recv() => Duration::ZERO,
            _ = terminate.recv() => self.live.snapshot().settings.drain_delay,
        };
        tracing::info!("stopping");
        tokio::select! {
            () = self.drain(delay, serving) => {}
            _ = interrupt.recv() => {}
        }
        self.abort.cancel();
        let _ = timeout(CANCEL_GRACE, self.live.snapshot().engine.database.wait_until_idle()).await;
    }

    async fn drain(&self, delay: Duration, serving: JoinHandle<()>) {
        self.is_draining.store(true, Ordering::Relaxed);
        sleep(delay).await;
        self.stop.cancel();
        if timeout(self.live.snapshot().settings.shutdown_timeout, serving).await.is_err() {
            tracing::warn!("cutting off the requests that have outlasted server.shutdown_timeout");
        }
    }
}

fn announce(url: &str, admin_listen: SocketAddr, engine: &Engine) {
    let sets = engine.catalog().sets().count();
    let pooler = engine.database.primary().has_pooler().then_some(true);
    tracing::info!(url = %url, %admin_listen, sets, pooler, "serving");
    if sets == 0 {
        tracing::warn!("no table or view can be read; check the grants, or try --db-schema");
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
