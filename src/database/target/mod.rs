//! The servers that a connection string names, and how to reach them.

mod cancel;
mod conninfo;
mod explain;
mod files;
mod login;
mod settle;
mod socket;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use rustls::ClientConfig;
use tokio::net::lookup_host;
use tokio::time::timeout;
use tokio_postgres::Config;
use tokio_postgres::config::{Host, LoadBalanceHosts, SslMode, TargetSessionAttrs};
use tokio_postgres::error::SqlState;
use tokio_postgres::tls::MakeTlsConnect;
use tokio_postgres_rustls::MakeRustlsConnect;

pub use explain::is_passing;
pub use login::{Driver, Login, LoginError, drive};
pub use socket::Stream;

use crate::tls::{ClientOptions, Mode};
use login::log_in;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

type Connector = <MakeRustlsConnect as MakeTlsConnect<Stream>>::TlsConnect;

/// Not `Debug`, as it holds the password.
#[derive(Clone)]
pub struct Target {
    /// There is at least one.
    servers: Vec<Config>,
    tls: Tls,
    password_file: PathBuf,
}

#[derive(Clone)]
pub struct Tls(Arc<ClientOptions>);

impl Target {
    /// Their indexes, in the order in which to try them.
    pub(super) fn hosts(&self) -> Vec<usize> {
        let mut hosts: Vec<usize> = (0..self.servers.len()).collect();
        if self.servers[0].get_load_balance_hosts() == LoadBalanceHosts::Random {
            fastrand::shuffle(&mut hosts);
        }
        hosts
    }

    /// Whether a standby among its hosts is only the second choice.
    pub(super) fn seeks_primary(&self) -> bool {
        self.servers.len() > 1
            && self.servers[0].get_target_session_attrs() == TargetSessionAttrs::Any
    }

    pub(super) fn address(&self, host: usize) -> String {
        let (host, port) = explain::host_and_port(&self.servers[host]);
        format!("{host}:{port}")
    }

    pub fn addresses(&self) -> String {
        (0..self.servers.len()).map(|host| self.address(host)).collect::<Vec<_>>().join(",")
    }

    pub(super) fn application_name(&self) -> &str {
        self.servers[0].get_application_name().unwrap_or_default()
    }

    /// For one host.
    pub(super) fn timeout(&self) -> Duration {
        *self.servers[0].get_connect_timeout().unwrap_or(&CONNECT_TIMEOUT)
    }

    /// `suffix` is added to the name that it has in `pg_stat_activity`.
    pub(super) async fn connect(&self, host: usize, suffix: &str) -> Result<Login, LoginError> {
        let mut server = self.servers[host].clone();
        server.application_name(format!("{}{suffix}", self.application_name()));
        if let Some(password) =
            server.get_password().is_none().then(|| self.password(&server)).flatten()
        {
            server.password(password);
        }
        let mut others = routes(&server).await;
        let last = others.pop().unwrap_or(server);
        for route in others {
            // An address that is silent must leave time for the next.
            match timeout(self.timeout() / 2, self.connect_by(route)).await {
                Ok(Err(LoginError::Failed(error)))
                    if !is_passing(&error) && error.as_db_error().is_some() =>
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
        let (first, second) = match self.tls.0.mode {
            _ if matches!(config.get_hosts(), [Host::Unix(_)]) => (SslMode::Disable, None),
            Mode::Disable => (SslMode::Disable, None),
            Mode::Allow => (SslMode::Disable, Some(SslMode::Prefer)),
            Mode::Prefer => (SslMode::Prefer, Some(SslMode::Disable)),
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => (SslMode::Require, None),
        };
        let is_about_tls = |error: &LoginError| {
            matches!(error, LoginError::Failed(error)
                if error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
                    || explain::is_of_handshake(error))
        };
        match (log_in(config.ssl_mode(first), &self.tls).await, second) {
            (Err(error), Some(second)) if is_about_tls(&error) => {
                let outcome = log_in(config.ssl_mode(second), &self.tls).await;
                outcome.map_err(|later| if is_about_tls(&later) { error } else { later })
            }
            (outcome, _) => outcome,
        }
    }

    fn password(&self, server: &Config) -> Option<String> {
        let (host, port) = explain::host_and_port(server);
        let user = server.get_user().unwrap_or_default();
        let find = |host: &str| {
            files::password(
                &self.password_file,
                [host, &port.to_string(), server.get_dbname().unwrap_or(user), user],
            )
        };
        find(&host).or_else(|| host.starts_with('/').then(|| find("localhost")).flatten())
    }
}

/// One for each address of the host's name. If there is none, connecting by the name tells why.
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

impl Tls {
    fn connector(&self, host: &str) -> Result<Connector, String> {
        let mut maker = MakeRustlsConnect::new(self.config(host)?);
        let Ok(connector) = MakeTlsConnect::<Stream>::make_tls_connect(&mut maker, host);
        Ok(connector)
    }

    /// A cancel needs one even where it will not use it, so that must not fail.
    fn config(&self, host: &str) -> Result<ClientConfig, String> {
        match self.0.mode {
            mode if mode == Mode::Disable || host.is_empty() => ClientOptions::distrustful(),
            Mode::Allow | Mode::Prefer => self.0.config().or_else(|reason| {
                tracing::warn!(reason, "cannot use TLS to PostgreSQL");
                ClientOptions::distrustful()
            }),
            _ => self.0.config(),
        }
    }
}
