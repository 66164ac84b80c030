//! The keys that an issuer publishes. Those last fetched stay while it is away.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwapOption;
use http::Uri;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Proxy};

use super::signing_keys::SigningKey;
use crate::tls::{provider, system_roots};

/// Between fetches that tokens set off, since anyone can make up a `kid`.
const SHORTEST_GAP: Duration = Duration::from_secs(2);
const TIMEOUT: Duration = Duration::from_secs(5);
const MOST_BYTES: u64 = 1 << 20;

pub struct Jwks {
    pub url: Uri,
    pub refresh: Duration,
    keys: ArcSwapOption<Vec<SigningKey>>,
    /// When the last fetch for a token ended. It is held during any fetch.
    asked: Arc<Mutex<Option<Instant>>>,
}

impl Jwks {
    /// It fetches at once and then regularly, so that a key that is withdrawn goes, until it is dropped.
    pub fn start(url: Uri, refresh: Duration) -> Arc<Self> {
        let jwks =
            Arc::new(Self { url, refresh, keys: ArcSwapOption::empty(), asked: Arc::default() });
        let watched = Arc::downgrade(&jwks);
        tokio::spawn(async move {
            while let Some(jwks) = watched.upgrade() {
                let turn = jwks.asked.clone().lock_owned().await;
                jwks.fetch().await;
                drop(turn);
                sleep(refresh).await;
            }
        });
        jwks
    }

    /// `None` until a fetch has succeeded.
    pub fn keys(&self) -> Option<Arc<Vec<SigningKey>>> {
        self.keys.load_full()
    }

    /// For a token that no known key fits. Those that come meanwhile wait for the same fetch.
    pub async fn look_again(self: &Arc<Self>) {
        let mut asked = self.asked.clone().lock_owned().await;
        if asked.is_none_or(|at| at.elapsed() >= SHORTEST_GAP) {
            let jwks = self.clone();
            // In a task of its own, or a client that hangs up could start one after another.
            let _ = tokio::spawn(async move {
                jwks.fetch().await;
                *asked = Some(Instant::now());
            })
            .await;
        }
    }

    async fn fetch(self: Arc<Self>) {
        let url = self.url.clone();
        let fetched = tokio::task::spawn_blocking(move || download(&url))
            .await
            .unwrap_or_else(|error| Err(error.to_string()));
        match fetched.and_then(|text| SigningKey::of_issuer(&text)) {
            Ok(keys) => self.keys.store(Some(Arc::new(keys))),
            Err(reason) => tracing::warn!(
                reason,
                "cannot fetch auth.jwt.jwks_url; the keys fetched before stay"
            ),
        }
    }
}

fn download(url: &Uri) -> Result<String, String> {
    let is_secure = url.scheme_str() == Some("https");
    let roots: Vec<Certificate<'static>> = is_secure
        .then(system_roots)
        .iter()
        .flatten()
        .map(|root| Certificate::from_der(root).to_owned())
        .collect();

    let tls = TlsConfig::builder()
        .root_certs(RootCerts::new_with_certs(&roots))
        .unversioned_rustls_crypto_provider(provider());
    let agent: Agent = Agent::config_builder()
        .tls_config(tls.build())
        .proxy(Proxy::try_from_env().filter(|_| is_secure))
        .https_only(is_secure)
        .max_redirects(if is_secure { 3 } else { 0 })
        .timeout_global(Some(TIMEOUT))
        .build()
        .into();
    let mut answer = agent.get(url).call().map_err(|error| error.to_string())?;
    if answer.status().is_redirection() {
        return Err(format!(
            "the answer is {}, and redirects are followed only over https",
            answer.status()
        ));
    }
    answer
        .body_mut()
        .with_config()
        .limit(MOST_BYTES)
        .read_to_string()
        .map_err(|error| error.to_string())
}
