//! The servers that a connection string names, and how to reach them.

mod conninfo;
mod explain;
mod files;
mod settle;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio_postgres::config::{Host, LoadBalanceHosts, SslMode};
use tokio_postgres::error::SqlState;
use tokio_postgres::tls::MakeTlsConnect;
use tokio_postgres::{Client, Config, Error, Socket};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::tls::{ClientOptions, Mode};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

pub type Connection = tokio_postgres::Connection<Socket, <Tls as MakeTlsConnect<Socket>>::Stream>;

/// Not `Debug`, as it holds the password.
#[derive(Clone)]
pub struct Target {
    /// There is at least one.
    servers: Vec<Config>,
    pub(super) tls: Tls,
    password_file: PathBuf,
}

#[derive(Clone)]
pub struct Tls(Arc<ClientOptions>);

impl Target {
    /// With a word added to the name that it has in `pg_stat_activity`.
    pub(super) fn named(&self, word: &str) -> Self {
        let mut target = self.clone();
        for server in &mut target.servers {
            server.application_name(format!(
                "{} {word}",
                server.get_application_name().unwrap_or_default()
            ));
        }
        target
    }

    pub(super) fn timeout(&self) -> Duration {
        self.servers
            .iter()
            .map(|server| *server.get_connect_timeout().unwrap_or(&CONNECT_TIMEOUT))
            .sum()
    }

    pub(super) async fn connect(&self) -> Result<(Client, Connection), Error> {
        let mut servers: Vec<&Config> = self.servers.iter().collect();
        if servers[0].get_load_balance_hosts() == LoadBalanceHosts::Random {
            fastrand::shuffle(&mut servers);
        }
        let mut outcome = self.connect_to(servers[0]).await;
        for server in &servers[1..] {
            if outcome.is_err() {
                outcome = self.connect_to(server).await;
            }
        }
        outcome
    }

    async fn connect_to(&self, server: &Config) -> Result<(Client, Connection), Error> {
        let mut config = server.clone();
        if let Some(password) =
            server.get_password().is_none().then(|| self.password(server)).flatten()
        {
            config.password(password);
        }
        let (first, second) = match self.tls.0.mode {
            _ if matches!(server.get_hosts(), [Host::Unix(_)]) => (SslMode::Disable, None),
            Mode::Disable => (SslMode::Disable, None),
            Mode::Allow => (SslMode::Disable, Some(SslMode::Prefer)),
            Mode::Prefer => (SslMode::Prefer, Some(SslMode::Disable)),
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => (SslMode::Require, None),
        };
        let is_about_tls = |error: &Error| {
            error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
                || explain::is_of_handshake(error)
        };
        match (config.ssl_mode(first).connect(self.tls.clone()).await, second) {
            (Err(error), Some(second)) if is_about_tls(&error) => {
                let outcome = config.ssl_mode(second).connect(self.tls.clone()).await;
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

impl MakeTlsConnect<Socket> for Tls {
    type Stream = <MakeRustlsConnect as MakeTlsConnect<Socket>>::Stream;
    type TlsConnect = <MakeRustlsConnect as MakeTlsConnect<Socket>>::TlsConnect;
    type Error = String;

    /// The driver asks for one even where it will not use it, so that must not fail.
    fn make_tls_connect(&mut self, host: &str) -> Result<Self::TlsConnect, String> {
        let config = match self.0.mode {
            mode if mode == Mode::Disable || host.is_empty() => ClientOptions::distrustful(),
            Mode::Allow | Mode::Prefer => self.0.config().or_else(|reason| {
                tracing::warn!(reason, "cannot use TLS to PostgreSQL");
                ClientOptions::distrustful()
            }),
            _ => self.0.config(),
        }?;
        let Ok(connect) =
            MakeTlsConnect::<Socket>::make_tls_connect(&mut MakeRustlsConnect::new(config), host);
        Ok(connect)
    }
}
