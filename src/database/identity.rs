//! Who a transaction is for. Role and claims are local to it, so nothing stays for the next.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::wire::Flight;
use crate::value::json_text;

/// As a parameter, the claims show in no statement's text.
const ASSUME: &str = "SELECT pg_catalog.set_config('role', $1, true), \
                      pg_catalog.set_config('request.jwt.claims', $2, true)";

/// The claims that differ from one of a caller's tokens to the next.
const PER_TOKEN_CLAIMS: [&str; 4] = ["exp", "iat", "nbf", "jti"];

#[derive(PartialEq, Eq, Hash)]
pub struct Identity {
    pub role: String,
    claims: String,
}

impl Identity {
    pub fn new(role: &str, claims: String) -> Self {
        Self { role: role.to_owned(), claims }
    }

    /// This command is a query, so it takes the transaction's snapshot.
    pub(super) fn assume(&self, flight: &mut Flight<'_>) {
        flight.command(ASSUME, &[&self.role, &self.claims]);
    }

    pub fn subject(&self) -> Option<String> {
        match self.parsed_claims().remove("sub")? {
            Value::String(name) => Some(name),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    }

    /// Those of the claims that have one of these names, as a JSON object. `None` if there are none.
    pub fn claims_named(&self, names: &[String]) -> Option<String> {
        let members = json_text::members(self.claims.trim_start())?
            .filter(|(name, _)| names.iter().any(|it| it == name));
        let members =
            Vec::from_iter(members.map(|(name, value)| {
                format!("{}:{}", Value::from(name), json_text::minify(value))
            }));
        (!members.is_empty()).then(|| format!("{{{}}}", members.join(",")))
    }

    /// A digest that stays the same from one of a caller's tokens to the next, and differs between
    /// callers.
    pub fn digest(&self) -> String {
        let mut claims = self.parsed_claims();
        let has_subject = self.subject().is_some();
        if has_subject {
            claims.retain(|name, _| ["iss", "sub"].contains(&name.as_str()));
        } else {
            claims.retain(|name, _| !PER_TOKEN_CLAIMS.contains(&name.as_str()));
        }
        BASE64_STANDARD.encode(Sha256::digest(serde_json::json!([self.role, claims]).to_string()))
    }

    /// A digest of all the claims but those that differ from one of a caller's tokens to the next.
    pub fn claims_digest(&self) -> String {
        let members = json_text::members(self.claims.trim_start()).into_iter().flatten();
        // A number keeps its digits, which a parsed value would round.
        let lasting = members
            .filter(|(name, _)| !PER_TOKEN_CLAIMS.contains(&&**name))
            .map(|(name, value)| (name, json_text::canonical(value)));
        BASE64_STANDARD
            .encode(Sha256::digest(serde_json::json!(BTreeMap::from_iter(lasting)).to_string()))
    }

    pub(super) fn is_same_caller(&self, other: &Self) -> bool {
        self.role == other.role
            && (self.claims == other.claims || self.claims_digest() == other.claims_digest())
    }

    fn parsed_claims(&self) -> BTreeMap<String, Value> {
        serde_json::from_str(&self.claims).unwrap_or_default()
    }
}
