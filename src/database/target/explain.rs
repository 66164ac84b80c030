//! One plain line on why a connection could not be made.

use std::error::Error as _;

use tokio_postgres::Config;
use tokio_postgres::error::SqlState;

use super::driver_error::{is_handshake_error, is_transient};
use super::login::LoginError;
use super::socket::host_and_port;
use crate::database::SetupError;

/// Advice for a failed TLS handshake, by a word in its error.
const ADVICE: [(&str, &str); 11] = [
    ("UnknownIssuer", "; no certificate in sslrootcert has issued the server's certificate"),
    (
        "BadSignature",
        "; no certificate in sslrootcert has issued the server's certificate, or the server's chain has an RSA key of under 2,048 bits, which rowgate's TLS library (rustls) refuses",
    ),
    ("NotValidForName", "; the server's certificate is for another host"),
    ("ExpiredRevocationList", "; the revocation list in sslcrl has expired, or is not valid yet"),
    (
        "Expired",
        "; the server's certificate, or a certificate in its chain, has expired or is not valid yet",
    ),
    (
        "InvalidPurpose",
        "; a certificate in the server's chain is not meant for this purpose, or has constraints that cannot be checked",
    ),
    (
        "UnknownRevocationStatus",
        "; sslcrl must have a revocation list from each issuer in the server's chain",
    ),
    (
        "UnsupportedSignatureAlgorithm",
        "; the server's chain is signed by an algorithm that rowgate's TLS library (rustls) lacks, such as SHA-1",
    ),
    (
        "HandshakeFailure",
        "; rowgate's TLS library (rustls) shares no cipher or signature scheme with the server. The library needs ECDHE with AES-GCM or ChaCha20, and cannot use a server's key that is RSA-PSS, P-521 or Ed448",
    ),
    (
        "ProtocolVersion",
        "; rowgate and the server share no version of TLS, and rowgate's TLS library (rustls) supports only 1.2 and 1.3",
    ),
    (
        "ServerTlsVersion",
        "; rowgate and the server share no version of TLS, and rowgate's TLS library (rustls) supports only 1.2 and 1.3",
    ),
];

/// `error` is `None` if the attempt timed out.
pub fn explain(config: &Config, error: Option<&LoginError>) -> SetupError {
    let (host, port) = host_and_port(config);
    let server = format!("{host}:{port}");
    let user = config.get_user().unwrap_or_default();
    let database = config.get_dbname().unwrap_or(user);
    let error = match error {
        None => return SetupError::Unavailable(format!("PostgreSQL at {server} does not answer")),
        Some(LoginError::Unreachable(cause)) => {
            return SetupError::Unavailable(format!(
                "cannot reach PostgreSQL at {server}: {cause}"
            ));
        }
        Some(error @ LoginError::NoCertificate) => {
            return SetupError::Refused(format!("cannot use PostgreSQL at {server}: {error}"));
        }
        Some(LoginError::Failed(error)) => error,
    };
    let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
    let kind = match error.code() {
        Some(&SqlState::TOO_MANY_CONNECTIONS) => SetupError::Full,
        _ if is_transient(error) => SetupError::Unavailable,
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
        None if is_handshake_error(error) => {
            let advice = ADVICE
                .iter()
                .find(|(fault, _)| cause.contains(fault))
                .map_or("", |(_, advice)| advice);
            format!("no TLS connection to PostgreSQL at {server} could be made: {cause}{advice}")
        }
        None => format!("cannot reach PostgreSQL at {server}: {cause}"),
    })
}
