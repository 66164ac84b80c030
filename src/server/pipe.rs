//! Serves a client that has started the process, and so needs no listener and no credentials.

use std::error::Error;
use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::StatusCode;
use http::request::Parts;

use super::dispatch::HttpJob;
use super::{Signals, request_context};
use crate::auth::Authenticated;
use crate::dialect::kit::{Request, RequestBody, RequestOptions, Response};
use crate::engine::{Caller, Content, Identity};
use crate::error::{self, Code};
use crate::reload::{CurrentSnapshot, Loaded, Reloader, Snapshot};
use crate::telemetry::{Exchange, Metrics};

/// How long the exit waits for the statements of abandoned requests to be cancelled.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(1);

pub struct Pipe {
    current: CurrentSnapshot,
    metrics: Arc<Metrics>,
    dialect: &'static str,
    identity: Option<Arc<Identity>>,
}

impl Pipe {
    /// Keeps up with the database and the files until `serve_client` ends, or a signal comes.
    pub async fn run(
        loaded: Loaded,
        mut signals: Signals,
        dialect: &'static str,
        identity: Option<Identity>,
        serve_client: impl AsyncFnOnce(Arc<Self>) -> Result<(), Box<dyn Error>>,
    ) -> Result<(), Box<dyn Error>> {
        let database = loaded.snapshot.engine.database.clone();
        let (current, reloader_ends) = CurrentSnapshot::new(loaded.snapshot.clone());
        let metrics = Arc::new(Metrics::new()?);
        let reloader = Reloader::new(loaded, reloader_ends, metrics.clone());
        tokio::spawn(database.clone().watch());
        let outcome = tokio::select! {
            outcome = serve_client(Arc::new(Self { current, metrics, dialect, identity: identity.map(Arc::new) })) => outcome,
            () = signals.stop_requested() => Ok(()),
            () = reloader.run() => Err("reloading has stopped".into()),
        };
        let _ = tokio::time::timeout(CANCEL_TIMEOUT, database.wait_until_idle()).await;
        outcome
    }

    pub fn max_body_bytes(&self) -> usize {
        self.current.snapshot().settings.request_limits().body_bytes
    }

    /// The answer to a request that the caller has made up, with the limits and the log of any other.
    pub async fn handle(&self, head: Parts, body: String) -> (StatusCode, Bytes) {
        let snapshot = self.current.snapshot();
        let client = Ipv4Addr::LOCALHOST.into();
        let mut exchange =
            Exchange::begin(&head, client, snapshot.settings.slow_request, self.metrics.requests());
        exchange.dialect = self.dialect;
        exchange.set_caller(self.identity.clone(), &snapshot.settings.logged_claims);
        let response = match self.serve(&snapshot, &head, body, &mut exchange).await {
            Ok(response) => response,
            Err(error) => {
                let dialect =
                    snapshot.services.named(self.dialect).unwrap_or(snapshot.services.main());
                let (error, response) = dialect.render(error, &head.headers, exchange.id());
                exchange.error = Some(error);
                response
            }
        };
        let status = response.status();
        let bytes =
            if let Content::Whole(bytes) = response.into_body() { bytes } else { Bytes::new() };
        (exchange.status, exchange.sent_bytes, exchange.is_complete) =
            (Some(status), bytes.len(), true);
        (status, bytes)
    }

    async fn serve(
        &self,
        snapshot: &Snapshot,
        head: &Parts,
        body: String,
        exchange: &mut Exchange,
    ) -> error::Result<Response> {
        let Snapshot { settings, services, security, engine, .. } = snapshot;
        let dialect = services.named(self.dialect).unwrap_or(services.main());
        let role = self.identity.as_ref().map_or(&engine.catalogs.login, |it| &it.role);
        if let Some(limiter) = security.limiters.of_role(Some(role))
            && let Err(wait) = limiter.admit(None, Ipv4Addr::LOCALHOST.into())
        {
            let error =
                error::Error::new(Code::RateLimited, "The caller has made too many requests.");
            return Err(error.hint(format!("Try again in {} s.", wait.as_secs() + 1)));
        }
        let RequestOptions { writes, .. } = dialect.request_options(head, engine.catalog())?;
        let context = settings
            .sql_rules
            .has_request_context
            .then(|| Arc::new(request_context::of(head, &Authenticated::default())));
        let caller = Caller {
            identity: self.identity.clone(),
            writes,
            context,
            usage: exchange.usage.clone(),
            ..Caller::default()
        };
        let request = &Request::new(head, head.uri.path(), "", settings.request_limits());
        let body = &mut RequestBody::of_text(body);
        engine
            .serve(
                &self.current,
                caller,
                &mut HttpJob {
                    dialect,
                    request,
                    body,
                    labels: &mut exchange.labels,
                    is_personal: true,
                },
            )
            .await
    }
}
