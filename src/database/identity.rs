//! Who a transaction is for. Role and claims are local to it, so nothing stays for the next.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::catalog::introspect::set_role;

pub struct Identity {
    pub role: String,
    pub(super) claims: String,
    pub(super) set_role: String,
    /// A comment that keeps each role's prepared statements apart. A plan is not always made again
    /// for another role's policies, and never checks the rights on a schema again.
    pub(super) mark: String,
}

impl Identity {
    pub fn new(role: &str, claims: String) -> Self {
        let digest = Sha256::digest(role);
        let mark = format!(
            "/* {:x} */ ",
            digest[..16].iter().fold(0_u128, |all, &byte| all << 8 | u128::from(byte))
        );
        Self { role: role.to_owned(), claims, set_role: set_role(role), mark }
    }

    pub fn subject(&self) -> Option<String> {
        match self.parsed_claims().remove("sub")? {
            Value::String(name) => Some(name),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    }

    /// What stays the same from one of a caller's tokens to the next, and differs for another caller.
    pub fn digest(&self) -> String {
        let mut claims = self.parsed_claims();
        let has_subject = self.subject().is_some();
        claims.retain(|name, _| match has_subject {
            true => ["iss", "sub"].contains(&name.as_str()),
            false => !["exp", "iat", "nbf", "jti"].contains(&name.as_str()),
        });
        BASE64_STANDARD.encode(Sha256::digest(serde_json::json!([self.role, claims]).to_string()))
    }

    fn parsed_claims(&self) -> BTreeMap<String, Value> {
        serde_json::from_str(&self.claims).unwrap_or_default()
    }
}
