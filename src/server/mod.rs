//! Listeners, routing, limits and the life cycle.

mod admin;
mod amend;
mod body;
mod compress;
mod cors;
mod dispatch;
pub mod escape;
mod forwarded;
mod gate;
mod gateway;
mod host;
mod http1;
mod http2;
mod idempotency;
mod listener;
mod live;
mod peer;
mod pipe;
mod request_context;
mod resource_metadata;
mod router;
mod signals;
mod socket;
mod sweeper;

use std::error::Error;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use tokio::net::TcpListener;
use tokio::signal::unix::Signal;

pub use pipe::Pipe;
pub use signals::Signals;

use crate::engine::Engine;
use crate::reload::{CurrentSnapshot, Loaded, Reloader, ReloaderEnds};
use crate::telemetry::{self, Metrics};
use gateway::Gateway;
use peer::Audience;

pub struct Server {
    gateway: Arc<Gateway>,
    loaded: Loaded,
    reloader_ends: ReloaderEnds,
    public: TcpListener,
    admin: Option<TcpListener>,
}

impl Server {
    pub fn bind(loaded: Loaded) -> io::Result<Self> {
        let settings = &loaded.snapshot.settings;
        let public = listener::bind(settings.listen, settings.reuses_port, "--listen")?;
        let admin = settings
            .admin_listen
            .map(|address| listener::bind(address, false, "--admin-listen"))
            .transpose()?;
        raise_descriptor_limit();
        let (current, reloader_ends) = CurrentSnapshot::new(loaded.snapshot.clone());
        let gateway = Gateway::new(current, Metrics::new().map_err(io::Error::other)?);
        Ok(Self { gateway: Arc::new(gateway), loaded, reloader_ends, public, admin })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.public.local_addr()
    }

    /// Serves until SIGTERM or SIGINT. Probes are answered while the gateway waits for the
    /// database.
    pub async fn run(self, mut signals: Signals) -> Result<(), Box<dyn Error>> {
        let Self { gateway, mut loaded, reloader_ends, public, admin } = self;
        let listen = public.local_addr()?;
        let admin_listen = admin.as_ref().map(TcpListener::local_addr).transpose()?;
        let serving = tokio::spawn(listener::accept(public, Audience::Public, gateway.clone()));
        if let Some(admin) = admin {
            tokio::spawn(listener::accept(admin, Audience::Admin, gateway.clone()));
        }
        tokio::select! {
            outcome = loaded.await_database() => outcome?,
            () = signals.stop_requested() => return Ok(()),
        }

        let Signals { reload, interrupt, terminate } = signals;
        let engine = loaded.snapshot.engine.clone();
        let scheme = if loaded.snapshot.security.tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{listen}{}", loaded.snapshot.services.home());
        let reloader = Reloader::new(loaded, reloader_ends, gateway.metrics.clone());
        tokio::spawn(engine.database.clone().watch());
        tokio::spawn(sweeper::run(gateway.clone()));
        for signal in reload {
            tokio::spawn(reload_on(signal, gateway.clone()));
        }
        announce(&url, admin_listen, &engine);
        telemetry::set_log_level(gateway.current.snapshot().settings.log_level);

        // The reloader stays on this thread, because the allocator reuses the memory of one catalog
        // build only on the thread that freed it.
        tokio::select! {
            stopped = tokio::spawn(gateway.stop_on(interrupt, terminate, serving)) => Ok(stopped?),
            () = reloader.run() => Err("reloading has stopped".into()),
        }
    }
}

fn announce(url: &str, admin_listen: Option<SocketAddr>, engine: &Engine) {
    let sets = engine.catalog().sets().count();
    let pooler = engine.database.primary().has_pooler().then_some(true);
    tracing::info!(url = %url, admin_listen = admin_listen.map(tracing::field::display), sets, pooler, "serving");
    if sets == 0 {
        tracing::warn!(
            "no table or view can be read; check the grants, and the schemas that --db-schema or the settings name"
        );
    }
}

/// A signal that comes during a reload is kept, and starts the next reload.
async fn reload_on(mut signal: Signal, gateway: Arc<Gateway>) {
    while signal.recv().await.is_some() {
        let _ = gateway.current.reload().await;
    }
}

/// The usual soft limit of 1,024 would be reached before `limits.connections`, with no clear refusal.
fn raise_descriptor_limit() {
    if let Ok((_, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, hard, hard);
    }
}
