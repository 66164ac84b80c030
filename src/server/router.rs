//! From a request to the dialect or the probe that answers it.

use std::sync::Arc;

use bytes::Bytes;
use http::header::{CONTENT_LENGTH, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, Version};
use hyper::body::Incoming;
use tower_http::compression::CompressionBody;

use super::body::Body;
use super::compress::compress;
use super::forwarded::Forwarded;
use super::listener::{Audience, Peer};
use super::retry::{Retries, Retry};
use super::{Gateway, admin, cors, gate, host};
use crate::auth::Caller;
use crate::database::{Reads, Visit};
use crate::dialect::Dialect;
use crate::dialect::kit::openapi::Scope;
use crate::dialect::kit::{self, Limits, PREFERENCE_APPLIED, Preferences, RequestBody, Response};
use crate::engine::Content;
use crate::error::{Code, Error, Result};
use crate::explorer;
use crate::memory::Memory;
use crate::reload::Snapshot;
use crate::telemetry::{Exchange, REQUEST_ID};

struct Routing<'a> {
    gateway: &'a Gateway,
    snapshot: Arc<Snapshot>,
    request: &'a Parts,
    exchange: Exchange,
    /// They go with the answer, whatever it is.
    headers: HeaderMap,
    /// So do the preferences that hold for every dialect.
    applied: Vec<String>,
}

pub async fn route(
    gateway: Arc<Gateway>,
    peer: Peer,
    request: http::Request<Incoming>,
) -> http::Response<CompressionBody<Body>> {
    let (request, body) = request.into_parts();
    if let Some(response) = admin::operational(&gateway, &peer, &request).await {
        return compress(&request, response.map(|content| Body::new(content, None))).await;
    }

    let snapshot = gateway.live.snapshot();
    let settings = &snapshot.settings;
    let forwarded = Forwarded::read(&request.headers, peer.remote.ip(), &settings.trusted_proxies);
    // From here on the request is logged and counted, even if the client hangs up.
    let exchange = Exchange::begin(
        &request,
        forwarded.client,
        settings.slow_request,
        gateway.metrics.requests(),
    );
    let mut routing = Routing {
        gateway: &gateway,
        snapshot,
        request: &request,
        exchange,
        headers: HeaderMap::new(),
        applied: Vec::new(),
    };
    let outcome = routing.answer(&peer, &forwarded, body).await;
    let Routing { mut exchange, headers: added, applied, snapshot, .. } = routing;
    let mut response = outcome.unwrap_or_else(|error| {
        let mounted = snapshot.settings.mounts.find(request.uri.path(), &snapshot.engine.catalog);
        let dialect = mounted.map_or(Dialect::DataService, |(dialect, _)| dialect);
        let response =
            dialect.failure(&snapshot.settings.mounts, &error, &request.headers, exchange.id());
        exchange.error = Some(error);
        response
    });
    exchange.status = Some(response.status());
    if let (&Method::HEAD, &Content::Generated { length, .. }) = (&request.method, response.body())
    {
        // The body would never be asked for, and so the log would call the answer cut off.
        response.headers_mut().insert(CONTENT_LENGTH, length.into());
        *response.body_mut() = Content::Omitted;
    }
    let headers = response.headers_mut();
    added.iter().for_each(|(name, value)| _ = headers.append(name, value.clone()));
    add_applied(headers, applied);
    headers.insert(REQUEST_ID, exchange.id_header());
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    compress(&request, response.map(|content| Body::new(content, Some(exchange)))).await
}

impl Routing<'_> {
    async fn answer(
        &mut self,
        peer: &Peer,
        forwarded: &Forwarded<'_>,
        body: Incoming,
    ) -> Result<Response> {
        let (request, settings) = (self.request, &self.snapshot.settings);
        if peer.is_surplus {
            return Err(Error::new(
                Code::TooManyConnections,
                "The gateway has as many connections as it takes.",
            ));
        }
        let origin = host::origin(request, peer, forwarded, settings)?;
        if peer.audience == Audience::Admin {
            return Err(no_route().hint(
                "This is the admin listener, with /metrics, /livez, /readyz and POST /reload.",
            ));
        }
        if let Some(preflight) = cors::check(request, forwarded, settings, &mut self.headers)? {
            return Ok(preflight);
        }
        check_target_length(request, peer.limits.target_bytes)?;
        if settings.has_explorer
            && let Some(page) =
                explorer::answer(request, || host::prefix(&origin, request, forwarded))
        {
            self.exchange.dialect = "explorer";
            return page;
        }
        let (outcome, is_anonymous) =
            match gate::admit(&self.snapshot, forwarded.client, request, &mut self.headers).await {
                Ok(caller) => {
                    (self.dispatch(&caller, origin, body).await, caller.account.is_none())
                }
                Err(error) => (Err(error), false),
            };
        outcome.map_err(|error| {
            gate::challenge(error, is_anonymous, &self.snapshot, request, &mut self.headers)
        })
    }

    async fn dispatch(
        &mut self,
        caller: &Caller,
        origin: String,
        incoming: Incoming,
    ) -> Result<Response> {
        let path = self.request.uri.path();
        if let Some(base_path) =
            self.snapshot.settings.mounts.described_at(path, &self.snapshot.engine.catalog)
        {
            return Box::pin(self.describe(caller, &origin, base_path)).await;
        }
        let (dialect, prefix) =
            (self.snapshot.settings.mounts.find(path, &self.snapshot.engine.catalog))
                .ok_or_else(|| no_route().hint(format!("The sets are listed at {origin}/api")))?;
        self.exchange.dialect = dialect.name();
        self.exchange.identity.clone_from(&caller.identity);
        let limits = self.snapshot.settings.limits;
        let request = kit::Request {
            method: &self.request.method,
            prefix: &path[..prefix.len()],
            path: &path[prefix.len()..],
            query: self.request.uri.query().unwrap_or_default(),
            headers: &self.request.headers,
            base_url: origin + prefix,
            limits: Limits {
                depth: self.snapshot.settings.read.max_depth,
                nesting: limits.nesting,
                query_bytes: limits.query_bytes,
                body_bytes: limits.body_bytes,
                batch_requests: limits.batch_requests,
                upload_bytes: limits.upload_bytes,
            },
        };
        let memory =
            self.gateway.budgets.for_request(limits.all_bodies_bytes, limits.all_answers_bytes);
        let mut body = RequestBody::new(incoming, limits.receive_timeout, memory.body.charge());
        let outcome = self.attempt(dialect, caller, &request, &mut body, &memory).await;
        self.exchange.received_bytes = body.received_bytes;
        let (mut response, is_committed) = (outcome?, self.exchange.usage.spent().has_sent_commit);
        match response.body_mut() {
            Content::Whole(bytes) => *bytes = memory.settle(std::mem::take(bytes), is_committed)?,
            _ => _ = memory.settle(Bytes::new(), is_committed)?,
        }
        Ok(response)
    }

    async fn describe(
        &mut self,
        caller: &Caller,
        origin: &str,
        base_path: &str,
    ) -> Result<Response> {
        self.exchange.dialect = "openapi";
        self.exchange.identity.clone_from(&caller.identity);
        if ![Method::GET, Method::HEAD].contains(&self.request.method) {
            return Err(Error::takes_only("GET, HEAD"));
        }
        let visit = Visit { identity: caller.identity.clone(), ..Visit::default() };
        let (settings, catalog) =
            (&self.snapshot.settings, self.snapshot.engine_for(visit).await?.catalog);
        let scope = kit::description::described_scope(
            self.request.uri.query().unwrap_or_default(),
            &catalog,
        )?;
        let (access, documents) = (settings.access(), &self.gateway.documents);
        let make = || settings.mounts.describe(base_path, &catalog, access, &scope);
        let document = match scope {
            Scope::Whole => documents.whole(&catalog, access, base_path, make).await,
            Scope::Only(_) => documents.partial(make).await,
        };
        kit::description::description(document, &format!("{origin}{base_path}"))
    }

    /// Until there is an answer nothing has been sent, so the client need not know of a retry.
    async fn attempt(
        &mut self,
        dialect: Dialect,
        caller: &Caller,
        request: &kit::Request<'_>,
        body: &mut RequestBody,
        memory: &Memory,
    ) -> Result<Response> {
        let (usage, mut retries) = (self.exchange.usage.clone(), Retries::default());
        let preferences = Preferences::of(request.headers);
        if preferences.is_strict() {
            preferences.check()?;
        }
        for (name, value) in [("read", "primary"), ("tx", "rollback"), ("handling", "strict")] {
            if preferences.is(name, value) {
                self.applied.push(format!("{name}={value}"));
            }
        }
        let mut reads =
            if preferences.is("read", "primary") { Reads::Current } else { Reads::Anywhere };
        loop {
            let engine = self.snapshot.engine_for(Visit {
                identity: caller.identity.clone(),
                reads,
                writes: preferences.writes(),
                usage: usage.clone(),
                memory: memory.clone(),
            });
            let outcome = match engine.await {
                Ok(engine) => {
                    dialect
                        .handle(
                            &self.snapshot.settings.mounts,
                            &engine,
                            request,
                            body,
                            &mut self.exchange.labels,
                        )
                        .await
                }
                Err(error) => Err(error),
            };
            let error = outcome.as_ref().err().filter(|_| body.can_be_read_again());
            let retry = error.and_then(|error| retries.after(error, &usage.spent()));
            match retry {
                Some(Retry::WithNewCatalog) => self.snapshot = self.gateway.live.catch_up().await,
                Some(Retry::IfCatalogIsStale) => {
                    match self.gateway.live.newer_than(&self.snapshot).await {
                        Some(newer) => self.snapshot = newer,
                        None => return outcome,
                    }
                }
                Some(Retry::OnNewConnection) => self.exchange.is_retried = true,
                None => return outcome,
            }
            if reads == Reads::Anywhere {
                reads = Reads::NotOnReplicas;
            }
        }
    }
}

/// In one line with those that the dialect has applied, as many clients read only the first.
fn add_applied(headers: &mut HeaderMap, mut applied: Vec<String>) {
    if applied.is_empty() {
        return;
    }
    let own = headers.get(PREFERENCE_APPLIED).and_then(|line| line.to_str().ok());
    applied.splice(0..0, own.map(str::to_owned));
    if let Ok(line) = HeaderValue::try_from(applied.join(", ")) {
        headers.insert(PREFERENCE_APPLIED, line);
    }
}

fn no_route() -> Error {
    Error::new(Code::UnknownRoute, "There is no such route.")
}

/// Counts every part of the target, as the mender does: one that it has cut must not pass.
fn check_target_length(request: &Parts, limit: usize) -> Result<()> {
    let uri = &request.uri;
    let before_path = uri.scheme_str().map_or(0, |scheme| scheme.len() + "://".len())
        + uri.authority().map_or(0, |authority| authority.as_str().len());
    let length = uri.path_and_query().map_or(0, |rest| rest.as_str().len())
        + if request.version == Version::HTTP_2 { 0 } else { before_path };
    if length <= limit {
        return Ok(());
    }
    let detail = format!("The request target is over {limit} bytes once percent-encoded.");
    Err(Error::new(Code::TargetTooLong, detail).hint("POST a long query to the set's /$query."))
}
