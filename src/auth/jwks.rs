//! The keys that an issuer publishes. While the issuer is unreachable, the keys last fetched stay
//! in use.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwapOption;
use http::Uri;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};
use ureq::{Agent, Proxy};

use super::signing_keys::SigningKey;
use crate::tls::client_settings;

/// The least time between fetches that tokens trigger, since anyone can make up a `kid`.
const MIN_REFETCH_INTERVAL: Duration = Duration::from_secs(2);
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_RESPONSE_BYTES: u64 = 1 << 20;

pub struct Jwks {
    pub url: Uri,
    pub refresh: Duration,
    keys: ArcSwapOption<Vec<SigningKey>>,
    /// When the last fetch that a token triggered ended. The lock is held during every fetch.
    last_refetch: Arc<Mutex<Option<Instant>>>,
}

impl Jwks {
    /// Fetches the keys now and after every `refresh`, so that a key that the issuer withdraws
    /// stops working. The task ends when the `Jwks` is dropped.
    pub fn start(url: Uri, refresh: Duration) -> Arc<Self> {
        let jwks = Arc::new(Self {
            url,
            refresh,
            keys: ArcSwapOption::empty(),
            last_refetch: Arc::default(),
        });
        let weak = Arc::downgrade(&jwks);
        tokio::spawn(async move {
            while let Some(jwks) = weak.upgrade() {
                let guard = jwks.last_refetch.clone().lock_owned().await;
                jwks.fetch().await;
                drop(guard);
                sleep(refresh).await;
            }
        });
        jwks
    }

    /// `None` until a fetch has succeeded.
    pub fn keys(&self) -> Option<Arc<Vec<SigningKey>>> {
        self.keys.load_full()
    }

    /// Fetches the keys for a token that no known key matches. Tokens that arrive meanwhile wait
    /// for the same fetch.
    pub async fn refetch(self: &Arc<Self>) {
        let mut last_refetch = self.last_refetch.clone().lock_owned().await;
        if last_refetch.is_none_or(|at| at.elapsed() >= MIN_REFETCH_INTERVAL) {
            let jwks = self.clone();
            // The fetch has its own task. Otherwise a client could start one fetch after another by
            // disconnecting.
            let _ = tokio::spawn(async move {
                jwks.fetch().await;
                *last_refetch = Some(Instant::now());
            })
            .await;
        }
    }

    async fn fetch(self: Arc<Self>) {
        let url = self.url.clone();
        let fetched = tokio::task::spawn_blocking(move || download(&url))
            .await
            .unwrap_or_else(|error| Err(error.to_string()));
        match fetched.and_then(|text| SigningKey::from_jwks(&text)) {
            Ok(keys) => self.keys.store(Some(Arc::new(keys))),
            Err(reason) => tracing::warn!(
                reason,
                "cannot fetch auth.jwt.jwks_url; any keys fetched earlier stay in use"
            ),
        }
    }
}

fn download(url: &Uri) -> Result<String, String> {
    let is_secure = url.scheme_str() == Some("https");
    let agent: Agent = Agent::config_builder()
        .tls_config(client_settings(is_secure))
        .proxy(if is_secure { Proxy::try_from_env() } else { None })
        .https_only(is_secure)
        .max_redirects(if is_secure { 3 } else { 0 })
        .timeout_global(Some(FETCH_TIMEOUT))
        .build()
        .into();
    let mut response = agent.get(url).call().map_err(|error| error.to_string())?;
    if response.status().is_redirection() {
        return Err(format!(
            "the server answered {}, and redirects are followed only over https",
            response.status()
        ));
    }
    response
        .body_mut()
        .with_config()
        .limit(MAX_RESPONSE_BYTES)
        .read_to_string()
        .map_err(|error| error.to_string())
}
