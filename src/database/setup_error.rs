//! Why the gateway cannot connect to the database or read its schema.

use super::introspect::IntrospectionError;
use super::target;

pub const OLDEST_VERSION: i32 = 14;

#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    /// The server cannot be reached, or is starting or stopping.
    #[error("{0}")]
    Unavailable(String),
    /// The server has no room for another connection.
    #[error("{0}")]
    Full(String),
    #[error("{0}")]
    Refused(String),
    #[error("PostgreSQL {0} is too old: rowgate needs {OLDEST_VERSION} or later")]
    TooOld(i32),
    #[error(transparent)]
    Introspect(#[from] IntrospectionError),
}

impl SetupError {
    pub fn is_transient(&self) -> bool {
        match self {
            Self::Unavailable(_) | Self::Full(_) => true,
            Self::Introspect(error) => target::is_transient(&error.0),
            Self::Refused(_) | Self::TooOld(_) => false,
        }
    }
}
