//! One plain line on why a connection could not be made.

use std::error::Error as _;

use tokio_postgres::config::Host;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Config, Error};

use super::Target;
use crate::database::SetupError;

const ADVICE: [(&str, &str); 4] = [
    ("UnknownIssuer", "; no certificate in sslrootcert has issued the server's"),
    ("BadSignature", "; no certificate in sslrootcert has issued the server's"),
    (
        "UnsupportedCertVersion",
        "; a certificate of version 1 must come straight from one in sslrootcert",
    ),
    ("NotValidForName", "; the server's certificate is for another host"),
];

impl Target {
    /// With no `error`, the attempt timed out.
    pub fn explain(&self, error: Option<&Error>) -> SetupError {
        let servers =
            self.servers.iter().map(host_and_port).map(|(host, port)| format!("{host}:{port}"));
        let (server, config) = (servers.collect::<Vec<_>>().join(", "), &self.servers[0]);
        let user = config.get_user().unwrap_or_default();
        let database = config.get_dbname().unwrap_or(user);
        let Some(error) = error else {
            return SetupError::Connect(format!("PostgreSQL at {server} does not answer"));
        };
        let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        SetupError::Connect(match error.as_db_error() {
            Some(refusal) if *refusal.code() == SqlState::INVALID_PASSWORD => {
                format!("wrong password for user `{user}` at {server}, or no such user")
            }
            Some(refusal) if *refusal.code() == SqlState::INVALID_CATALOG_NAME => {
                format!("there is no database `{database}` at {server}")
            }
            Some(refusal) => format!("PostgreSQL at {server} refuses: {}", refusal.message()),
            None if cause == "password missing" => {
                format!(
                    "user `{user}` at {server} needs a password: put it in the URL, in PGPASSWORD or in ~/.pgpass"
                )
            }
            None if is_of_handshake(error) => {
                let advice = ADVICE
                    .iter()
                    .find(|(fault, _)| cause.contains(fault))
                    .map_or("", |(_, advice)| advice);
                format!("no TLS to PostgreSQL at {server}: {cause}{advice}")
            }
            None => format!("cannot reach PostgreSQL at {server}: {cause}"),
        })
    }
}

/// The driver tells the kinds of its errors only in words.
pub fn is_of_handshake(error: &Error) -> bool {
    error.to_string().contains("TLS handshake")
}

pub fn host_and_port(server: &Config) -> (String, u16) {
    let host = match server.get_hosts().first() {
        Some(Host::Tcp(name)) => name.clone(),
        Some(Host::Unix(directory)) => directory.display().to_string(),
        None => String::new(),
    };
    (host, server.get_ports().first().copied().unwrap_or(5432))
}
