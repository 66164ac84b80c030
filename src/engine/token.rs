//! What the engine needs in order to sign a caller in.

use std::time::Duration;

use crate::error::Result;

pub trait TokenIssuer: Send + Sync {
    /// `claims` is a JSON object with no repeated member.
    fn issue(&self, claims: &str) -> Result<Token>;
}

pub struct Token {
    pub text: String,
    pub lifetime: Duration,
}
