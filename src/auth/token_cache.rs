//! Tokens that have been verified, so that a caller's next request skips the signature check.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::Arc;

use jsonwebtoken::get_current_timestamp;
use lru::LruCache;
use parking_lot::Mutex;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::caller::Authenticated;
use super::signing_keys::SigningKey;

const MAX_TOKEN_BYTES: usize = 4 << 10;

/// The keys last fetched from `auth.jwt.jwks_url`, if any.
pub type IssuerKeys = Option<Arc<Vec<SigningKey>>>;

/// The cache is replaced along with the settings and the key files that its tokens were checked
/// against.
pub struct TokenCache(Option<Mutex<State>>);

struct State {
    entries: LruCache<[u8; 32], Entry>,
    counts: TokenCacheCounts,
}

#[derive(Clone, Copy, Default)]
pub struct TokenCacheCounts {
    pub requests: u64,
    pub hits: u64,
    pub evictions: u64,
}

struct Entry {
    caller: Authenticated,
    /// From `nbf` to `exp`, with no leeway. Outside this range, the full check decides.
    valid_seconds: Range<u64>,
    issuer_keys: IssuerKeys,
}

impl TokenCache {
    pub fn new(capacity: usize) -> Self {
        Self(NonZeroUsize::new(capacity).map(|it| {
            Mutex::new(State { entries: LruCache::sparse(it), counts: TokenCacheCounts::default() })
        }))
    }

    pub fn counts(&self) -> TokenCacheCounts {
        self.0.as_ref().map(|it| it.lock().counts).unwrap_or_default()
    }

    /// Once the issuer's keys have been fetched again, every token is checked again.
    pub fn get(&self, token: &str, issuer_keys: &IssuerKeys) -> Option<Authenticated> {
        let digest = digest(token);
        let now = get_current_timestamp();
        let address = |keys: &IssuerKeys| keys.as_ref().map(Arc::as_ptr);
        let State { entries, counts } = &mut *self.0.as_ref()?.lock();
        counts.requests += 1;
        let entry = entries.get(&digest)?;
        let is_current = entry.valid_seconds.contains(&now)
            && address(&entry.issuer_keys) == address(issuer_keys);
        counts.hits += u64::from(is_current);
        if is_current { Some(entry.caller.clone()) } else { None }
    }

    /// `issuer_keys` must have been read before the token was checked, so that a fetch during the check
    /// invalidates the entry.
    pub fn insert(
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
        if let Some(cache) = &self.0
            && token.len() <= MAX_TOKEN_BYTES
            && let Some(start) = time("nbf", f64::ceil, 0)
            && let Some(end) = time("exp", f64::floor, u64::MAX)
        {
            let digest = digest(token);
            let entry = Entry { caller: caller.clone(), valid_seconds: start..end, issuer_keys };
            let State { entries, counts } = &mut *cache.lock();
            counts.evictions +=
                u64::from(entries.push(digest, entry).is_some_and(|(old, _)| old != digest));
        }
    }
}

fn digest(token: &str) -> [u8; 32] {
    Sha256::digest(token).into()
}
