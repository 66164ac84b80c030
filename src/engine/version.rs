//! The version of an entity, for conditional requests.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use sha2::{Digest, Sha256};

use crate::error::Result;
use crate::value::Row;

/// What a write requires of the version. In both lists, `*` is any.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Expectation {
    pub one_of: Option<Vec<String>>,
    pub none_of: Vec<String>,
}

impl Expectation {
    pub fn is_met_by(&self, version: &str) -> bool {
        let has = |list: &Vec<String>| list.iter().any(|item| item == version || item == "*");
        self.one_of.as_ref().is_none_or(has) && !has(&self.none_of)
    }
}

/// Hashed, as the database's own would tell how many transactions it runs.
pub fn version_at(row: &Row, index: usize) -> Result<String> {
    Ok(fingerprint(row.cell(index)?.bytes.unwrap_or_default()))
}

pub fn fingerprint(bytes: &[u8]) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(&Sha256::digest(bytes)[..12])
}
