//! Tells the kinds of the driver's errors apart.

use std::error::Error as _;

use tokio_postgres::Error;

/// Whether a server that is starting, stopping or full may be the cause.
pub fn is_transient(error: &Error) -> bool {
    // PgBouncer has one code for all that it refuses.
    const OF_POOLER: [&str; 5] =
        ["cannot connect", "has been failing", "timeout", "no more connections", "crashed"];
    match error.as_db_error().map(|refusal| (refusal.code().code(), refusal.message())) {
        Some(("08P01", message)) => OF_POOLER.iter().any(|words| message.contains(words)),
        Some((state, _)) => ["57P01", "57P02", "57P03", "53300"].contains(&state),
        None => {
            error.is_closed()
                || (!is_handshake_error(error)
                    && error.source().is_some_and(|cause| cause.is::<std::io::Error>()))
        }
    }
}

/// The driver tells the kinds of its errors only in words.
pub fn is_handshake_error(error: &Error) -> bool {
    error.to_string().contains("TLS handshake")
}
