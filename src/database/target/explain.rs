//! One plain line on why a connection could not be made.

use std::error::Error as _;

use tokio_postgres::config::Host;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Config, Error};

use super::{LoginError, Target};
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
    pub fn explain(&self, host: usize, error: Option<&LoginError>) -> SetupError {
        let (server, config) = (self.address(host), &self.servers[host]);
        let user = config.get_user().unwrap_or_default();
        let database = config.get_dbname().unwrap_or(user);
        let error = match error {
            None => return SetupError::Away(format!("PostgreSQL at {server} does not answer")),
            Some(LoginError::Unreachable(cause)) => {
                return SetupError::Away(format!("cannot reach PostgreSQL at {server}: {cause}"));
            }
            Some(LoginError::Failed(error)) => error,
        };
        let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        let kind = if is_passing(error) { SetupError::Away } else { SetupError::Refused };
        kind(match error.as_db_error() {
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
            // Under `prefer`, files that are of no use make the handshake fail in a way of its own.
            None if is_of_handshake(error)
                && let Err(reason) = self.tls.0.config() =>
            {
                format!("no TLS to PostgreSQL at {server}: {reason}")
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

/// Whether a server that is starting, stopping or full may be the cause.
pub fn is_passing(error: &Error) -> bool {
    // PgBouncer has one code for all that it refuses.
    const OF_POOLER: [&str; 5] =
        ["cannot connect", "has been failing", "timeout", "no more connections", "crashed"];
    match error.as_db_error().map(|refusal| (refusal.code().code(), refusal.message())) {
        Some(("08P01", message)) => OF_POOLER.iter().any(|words| message.contains(words)),
        Some((state, _)) => ["57P01", "57P02", "57P03", "53300"].contains(&state),
        None => {
            error.is_closed()
                || (!is_of_handshake(error)
                    && error.source().is_some_and(|cause| cause.is::<std::io::Error>()))
        }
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
