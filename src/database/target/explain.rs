//! One plain line on why a connection could not be made.

use std::error::Error as _;

use tokio_postgres::config::Host;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Config, Error};

use super::{LoginError, Target};
use crate::database::SetupError;

/// By a word in the error of the handshake.
const ADVICE: [(&str, &str); 11] = [
    ("UnknownIssuer", "; no certificate in sslrootcert has issued the server's"),
    (
        "BadSignature",
        "; no certificate in sslrootcert has issued the server's, or its chain has an RSA key of under 2,048 bits, which rustls refuses",
    ),
    ("NotValidForName", "; the server's certificate is for another host"),
    ("ExpiredRevocationList", "; the revocation list in sslcrl has expired, or is not valid yet"),
    (
        "Expired",
        "; the server's certificate, or one that has issued it, has expired or is not valid yet",
    ),
    (
        "InvalidPurpose",
        "; a certificate in the server's chain is not for this use, or has constraints that cannot be checked",
    ),
    ("UnknownRevocationStatus", "; sslcrl has no list from each issuer in the server's chain"),
    (
        "UnsupportedSignatureAlgorithm",
        "; the server's chain is signed by an algorithm that rustls lacks, such as SHA-1",
    ),
    (
        "HandshakeFailure",
        "; rustls shares no cipher or signature scheme with the server. It needs ECDHE with AES-GCM or ChaCha20, and cannot use a server's key that is RSA-PSS, P-521 or Ed448",
    ),
    ("ProtocolVersion", "; the two sides share no version of TLS, and rustls has only 1.2 and 1.3"),
    (
        "ServerTlsVersion",
        "; the two sides share no version of TLS, and rustls has only 1.2 and 1.3",
    ),
];

impl Target {
    /// With no `error`, the attempt timed out.
    pub fn explain(&self, host: usize, error: Option<&LoginError>) -> SetupError {
        self.explain_for(&self.servers[host], error)
    }

    pub(super) fn explain_for(&self, config: &Config, error: Option<&LoginError>) -> SetupError {
        let (host, port) = host_and_port(config);
        let server = format!("{host}:{port}");
        let user = config.get_user().unwrap_or_default();
        let database = config.get_dbname().unwrap_or(user);
        let error = match error {
            None => return SetupError::Away(format!("PostgreSQL at {server} does not answer")),
            Some(LoginError::Unreachable(cause)) => {
                return SetupError::Away(format!("cannot reach PostgreSQL at {server}: {cause}"));
            }
            Some(error @ LoginError::NoCertificate) => {
                return SetupError::Refused(format!("cannot use PostgreSQL at {server}: {error}"));
            }
            Some(LoginError::Failed(error)) => error,
        };
        let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        let kind = match error.code() {
            Some(&SqlState::TOO_MANY_CONNECTIONS) => SetupError::Full,
            _ if is_passing(error) => SetupError::Away,
            _ => SetupError::Refused,
        };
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
