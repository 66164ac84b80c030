//! A connection that serves requests.

use std::net::Shutdown;

use tokio::time::Instant;
use tokio_postgres::{CancelToken, Config};
use tokio_util::sync::{CancellationToken, DropGuard};

use super::endpoint::major_version;
use super::generation::{Generation, NewConnection};
use super::timer::DeadlineTimer;

use super::session::Session;
use super::target::Login;
use super::wire::Wire;

pub struct PooledConnection {
    pub wire: Wire,
    pub session: Session,
    pub timer: DeadlineTimer,
    pub generation: Generation,
    /// `None` behind a pooler.
    pub backend_pid: Option<i32>,
    /// The server's major version.
    pub server_version: Option<i32>,
    /// When the last flight ended.
    pub last_answer: Option<Instant>,
    /// The pool's schema version when this connection's statements were prepared.
    pub schema_version: u64,
    pub cancel_token: CancelToken,
    pub route: Config,
    closed: DropGuard,
}

impl PooledConnection {
    /// Takes the stream from the driver for good. The driver is dropped without another poll, so it
    /// sends no Terminate.
    pub fn new(
        NewConnection { login, generation, is_behind_pooler, backend_pid }: NewConnection,
        session: Session,
        schema_version: u64,
    ) -> Self {
        let Login { client, driver, stream, socket, route, .. } = login;
        let server_version = driver.parameter("server_version").and_then(major_version);
        let stream = stream.take().expect("a login leaves its stream with the driver");
        let closed = CancellationToken::new();
        let aborted = generation.aborted.clone();
        tokio::spawn(closed.clone().run_until_cancelled_owned(async move {
            aborted.cancelled().await;
            socket.shutdown(Shutdown::Both)
        }));
        Self {
            wire: Wire::new(stream, is_behind_pooler),
            session,
            timer: DeadlineTimer::new(),
            generation,
            backend_pid,
            server_version,

            last_answer: None,
            schema_version,
            cancel_token: client.cancel_token(),
            route,
            closed: closed.drop_guard(),
        }
    }

    /// A token that is cancelled when the connection is dropped.
    pub fn closed(&self) -> CancellationToken {
        self.closed.token().clone()
    }

    pub fn is_reusable(&mut self) -> bool {
        !self.generation.is_retired() && self.wire.is_idle_and_alive()
    }

    /// Whether the server may be running a statement of this connection.
    pub fn is_working(&self) -> bool {
        self.wire.is_in_flight() && !self.wire.is_lost()
    }
}
