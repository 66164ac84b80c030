//! The servers that a connection string names, and how to reach them.

mod cancel;
mod conninfo;
mod driver_error;
mod explain;
mod files;
mod handshake;
mod login;
mod parse;
mod session_attrs;
mod socket;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::net::lookup_host;
use tokio::time::timeout;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, LoadBalanceHosts, SslMode};
use tokio_postgres::error::SqlState;

pub use driver_error::is_transient;
pub use login::{Driver, Login, LoginError, drive, unless_refused};
#[cfg(any(test, fuzzing))]
pub use socket::Io;
pub use socket::Stream;

use crate::database::SetupError;
use crate::tls::{ClientOptions, Mode};
use login::log_in;
use session_attrs::SessionAttrs;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// Not `Debug`, as it holds the password.
#[derive(Clone)]
pub struct Target {
    /// One for each host. Never empty.
    servers: Vec<Config>,
    tls: Arc<ClientOptions>,
    has_warned_of_plain_text: Arc<AtomicBool>,
    session_attrs: SessionAttrs,
    password_file: PathBuf,
}

impl Target {
    /// The indexes of the hosts, in the order in which to try them.
    pub(super) fn hosts(&self) -> Vec<usize> {
        let mut hosts: Vec<usize> = (0..self.servers.len()).collect();
        if self.servers[0].get_load_balance_hosts() == LoadBalanceHosts::Random {
            fastrand::shuffle(&mut hosts);
        }
        hosts
    }

    pub(super) fn has_several_hosts(&self) -> bool {
        self.servers.len() > 1
    }

    /// Whether a host of this kind is used only for want of a preferred one.
    pub(super) fn is_fallback(&self, is_standby: bool) -> bool {
        self.has_several_hosts() && self.session_attrs.is_fallback(is_standby)
    }

    pub(super) fn address(&self, host: usize) -> String {
        let (host, port) = socket::host_and_port(&self.servers[host]);
        format!("{host}:{port}")
    }

    pub fn addresses(&self) -> String {
        (0..self.servers.len()).map(|host| self.address(host)).collect::<Vec<_>>().join(",")
    }

    pub(super) fn application_name(&self) -> &str {
        self.servers[0].get_application_name().unwrap_or_default()
    }

    /// The connect timeout for one host.
    pub(super) fn timeout(&self) -> Duration {
        *self.servers[0].get_connect_timeout().unwrap_or(&CONNECT_TIMEOUT)
    }

    /// `error` is `None` if the attempt timed out.
    pub fn explain(&self, host: usize, error: Option<&LoginError>) -> SetupError {
        explain::explain(&self.servers[host], error)
    }

    /// `suffix` is added to the connection's `application_name`.
    pub(super) async fn connect(&self, host: usize, suffix: &str) -> Result<Login, LoginError> {
        let mut server = self.servers[host].clone();
        server.application_name(format!("{}{suffix}", self.application_name()));
        if server.get_password().is_none()
            && let Some(password) = self.password(&server)
        {
            server.password(password);
        }
        let mut others = routes(&server).await;
        let last = others.pop().unwrap_or(server);
        for route in others {
            // An address that is silent must leave time for the next.
            match timeout(self.timeout() / 2, self.connect_by(route)).await {
                Ok(Err(LoginError::Failed(error)))
                    if !is_transient(&error) && error.as_db_error().is_some() =>
                {
                    return Err(error.into());
                }
                Ok(Ok(connected)) => return Ok(connected),
                _ => {}
            }
        }
        self.connect_by(last).await
    }

    async fn connect_by(&self, mut config: Config) -> Result<Login, LoginError> {
        let (first, second) = match self.tls.mode {
            _ if matches!(config.get_hosts(), [Host::Unix(_)]) => (SslMode::Disable, None),
            Mode::Disable => (SslMode::Disable, None),
            Mode::Allow => (SslMode::Disable, Some(SslMode::Prefer)),
            Mode::Prefer => (SslMode::Prefer, Some(SslMode::Disable)),
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => (SslMode::Require, None),
        };
        let is_about_tls = |error: &LoginError| {
            matches!(error, LoginError::Failed(error)
                if error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
                    || driver_error::is_handshake_error(error))
        };
        let (login, failure) =
            match (log_in(config.ssl_mode(first), &self.tls, self.session_attrs).await, second) {
                (Err(error), Some(second)) if is_about_tls(&error) => {
                    match log_in(config.ssl_mode(second), &self.tls, self.session_attrs).await {
                        Ok(login) => (login, Some(error)),
                        Err(later) => return Err(if is_about_tls(&later) { error } else { later }),
                    }
                }
                (outcome, _) => (outcome?, None),
            };
        if first == SslMode::Prefer && !login.is_secured {
            self.warn_of_plain_text(&login, failure.as_ref());
        }
        Ok(login)
    }

    /// A server on this machine that offers no TLS is nothing to warn of.
    fn warn_of_plain_text(&self, login: &Login, failure: Option<&LoginError>) {
        let peer = login.socket.peer_addr().ok().and_then(|address| address.as_socket());
        let reason = match failure {
            Some(error) => explain::explain(&login.route, Some(error)).to_string(),
            None if peer.is_some_and(|peer| peer.ip().is_loopback()) => return,
            None => "the server does not offer TLS".into(),
        };
        if !self.has_warned_of_plain_text.swap(true, Ordering::Relaxed) {
            tracing::warn!(
                reason,
                "sslmode=prefer has fallen back to plain text, with no TLS to PostgreSQL; set sslmode=require to insist on TLS, or sslmode=disable to accept plain text"
            );
        }
    }

    fn password(&self, server: &Config) -> Option<String> {
        let (host, port) = socket::host_and_port(server);
        let user = server.get_user().unwrap_or_default();
        let find = |host: &str| {
            files::password(
                &self.password_file,
                [host, &port.to_string(), server.get_dbname().unwrap_or(user), user],
            )
        };
        match find(&host) {
            None if host.starts_with('/') => find("localhost"),
            found => found,
        }
    }
}

/// One configuration for each address of the host's name. If there is no address, connecting by the
/// name gives the reason.
async fn routes(server: &Config) -> Vec<Config> {
    let ([Host::Tcp(name)], []) = (server.get_hosts(), server.get_hostaddrs()) else {
        return Vec::new();
    };
    let found = lookup_host((&**name, 0)).await.into_iter().flatten();
    let mut routes: Vec<Config> =
        found.map(|address| server.clone().hostaddr(address.ip()).clone()).collect();
    if server.get_load_balance_hosts() == LoadBalanceHosts::Random {
        fastrand::shuffle(&mut routes);
    }
    routes
}
