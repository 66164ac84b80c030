//! The outcome of authentication: a caller, or a 401.

use std::sync::Arc;
use std::time::SystemTime;

use crate::database::Identity;
use crate::error::{Code, CredentialFault, Error};

#[derive(Clone, Default)]
pub struct Authenticated {
    /// `None` runs as the gateway's own login, which only happens while no credentials are configured.
    pub identity: Option<Arc<Identity>>,
    /// The key under which the rate limit counts this caller. `None` for an anonymous caller.
    pub account: Option<String>,
    /// The credentials are an API key or a password, and not a token.
    pub has_lasting_secret: bool,
    /// A token's `exp`.
    pub expires_at: Option<SystemTime>,
}

pub fn unauthorized(detail: &str) -> Error {
    refused(CredentialFault::Unreadable, detail)
}

pub fn refused(fault: CredentialFault, detail: &str) -> Error {
    Error::new(Code::Unauthorized, detail).with(|it| it.facts.credentials = Some(fault))
}
