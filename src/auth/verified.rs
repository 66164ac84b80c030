//! Tokens whose signatures have been checked, so that a caller's next request need not pay for that.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::Arc;

use jsonwebtoken::get_current_timestamp;
use lru::LruCache;
use parking_lot::Mutex;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::Authenticated;
use super::signing_keys::SigningKey;

const MOST_TOKENS: NonZeroUsize = NonZeroUsize::new(4_096).expect("it is not zero");
const LONGEST_TOKEN: usize = 4 << 10;

/// Those that the issuer had published, if any.
pub type IssuerKeys = Option<Arc<Vec<SigningKey>>>;

/// It lasts as long as the settings and the key files that it goes by.
pub struct Verified(Mutex<LruCache<[u8; 32], Entry>>);

struct Entry {
    caller: Authenticated,
    /// With no leeway: near either end, the whole check decides.
    seconds: Range<u64>,
    issuer_keys: IssuerKeys,
}

impl Verified {
    pub fn new() -> Self {
        Self(Mutex::new(LruCache::sparse(MOST_TOKENS)))
    }

    /// Once the issuer's keys have been fetched again, every token is checked again.
    pub fn get(&self, token: &str, issuer_keys: &IssuerKeys) -> Option<Authenticated> {
        let (digest, now) = (digest(token), get_current_timestamp());
        let identity = |keys: &IssuerKeys| keys.as_ref().map(Arc::as_ptr);
        let mut entries = self.0.lock();
        let entry = entries.get(&digest)?;
        (entry.seconds.contains(&now) && identity(&entry.issuer_keys) == identity(issuer_keys))
            .then(|| entry.caller.clone())
    }

    /// `issuer_keys` are those from before the check.
    pub fn keep(
        &self,
        token: &str,
        claims: &Value,
        issuer_keys: IssuerKeys,
        caller: &Authenticated,
    ) {
        let time = |name: &str, round: fn(f64) -> f64, otherwise: u64| match claims.get(name) {
            None => Some(otherwise),
            Some(claim) => claim.as_f64().map(|seconds| round(seconds) as u64),
        };
        if let (Some(start), Some(end)) =
            (time("nbf", f64::ceil, 0), time("exp", f64::floor, u64::MAX))
            && token.len() <= LONGEST_TOKEN
        {
            let (digest, caller) = (digest(token), caller.clone());
            self.0.lock().put(digest, Entry { caller, seconds: start..end, issuer_keys });
        }
    }
}

fn digest(token: &str) -> [u8; 32] {
    Sha256::digest(token).into()
}
