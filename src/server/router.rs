//! From a request to the dialect or the probe that answers it.

use std::sync::Arc;

use http::header::{
    ACCESS_CONTROL_EXPOSE_HEADERS, CONTENT_LENGTH, EXPECT, VARY, X_CONTENT_TYPE_OPTIONS,
};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, Version};
use http_body::Body as _;
use hyper::body::Incoming;

use super::body::Body;
use super::compress::{EncodedBody, compress};
use super::dispatch::{CatalogJob, HttpJob};
use super::forwarded::Forwarded;
use super::gateway::Gateway;
use super::peer::{Audience, Peer};
use super::{admin, cors, gate, host, idempotency, live, request_context, resource_metadata};
use crate::auth::Authenticated;
use crate::dialect::Mounted;
use crate::dialect::kit::openapi::{self, Scope};
use crate::dialect::kit::{Request, RequestBody, RequestOptions, Response, methods, response};
use crate::engine::{Caller, Content};
use crate::error::{Code, Error, Remedy, Result};
use crate::explorer;
use crate::future::boxed;
use crate::reload::Snapshot;
use crate::telemetry::{Exchange, REQUEST_ID};

/// A longer answer is sent at once. To hold it back would cost memory and latency.
const MAX_DEFERRED_BYTES: u64 = 16 << 10;

struct Routing<'a> {
    gateway: &'a Arc<Gateway>,
    snapshot: &'a Snapshot,
    request: &'a Parts,
    exchange: Box<Exchange>,
    /// These headers go with the answer, even if it is an error.
    headers: HeaderMap,
    /// The preferences that the engine has applied, which go with any answer too.
    applied: Vec<String>,
}

pub async fn route(
    gateway: &Arc<Gateway>,
    peer: Peer,
    request: http::Request<Incoming>,
) -> http::Response<EncodedBody> {
    let (mut request, body) = request.into_parts();
    if let Some(response) = admin::answer(gateway, &peer, &request).await {
        return compress(&request, response.map(|content| Body::new(content, None))).await;
    }
    let snapshot = gateway.current.snapshot();
    let settings = &snapshot.settings;
    let mut headers = HeaderMap::new();
    if let Some(name) =
        snapshot.services.mount_of(request.uri.path()).and_then(|it| it.token_header)
    {
        gate::take_token(name, &mut request.headers, &mut headers);
    }
    let forwarded = Forwarded::read(&request.headers, peer.remote.ip(), &settings.trusted_proxies);
    // From here on the request is logged and counted, even if the client hangs up.
    let exchange = Exchange::begin(
        &request,
        forwarded.client,
        settings.slow_request,
        gateway.metrics.requests(),
    );
    let mut routing = Routing {
        gateway,
        snapshot: &snapshot,
        request: &request,
        exchange,
        headers,
        applied: Vec::new(),
    };
    let mut body = RequestBody::new(Some(body), settings.limits.receive_timeout);
    let outcome = routing.answer(&peer, &forwarded, &mut body).await;
    if !request.headers.contains_key(EXPECT) {
        body.skip_rest().await;
    }
    drop(body);
    let has_used_database = routing.exchange.usage.totals().waited.is_some();
    let response = routing.finish(outcome);
    let is_short =
        response.body().size_hint().upper().is_some_and(|bytes| bytes <= MAX_DEFERRED_BYTES);
    let response = compress(&request, response).await;
    // Sending wakes the client, which may take this core and empty its caches. So the other requests
    // that have heard from the database make their answers first.
    if has_used_database && is_short {
        tokio::task::yield_now().await;
    }
    response
}

impl Routing<'_> {
    /// Checks the connection and finds out who the caller is, before any dialect is reached.
    async fn answer(
        &mut self,
        peer: &Peer,
        forwarded: &Forwarded<'_>,
        body: &mut RequestBody,
    ) -> Result<Response> {
        let Self { request, snapshot, .. } = *self;
        let origin = self.check_connection(peer, forwarded)?;
        if let Some(response) = self.answer_without_caller(peer, forwarded, &origin)? {
            return Ok(response);
        }
        let admitted = gate::admit(snapshot, forwarded.client, request, &mut self.headers).await;
        let is_anonymous = admitted.as_ref().is_ok_and(|caller| caller.account.is_none());
        let has_anonymous_role = admitted
            .as_ref()
            .is_ok_and(|caller| snapshot.security.authenticator.has_anonymous_role(caller));
        let outcome = match admitted {
            Ok(caller) => self.answer_caller(caller, &origin, body).await,
            Err(error) => Err(error),
        };
        outcome.map_err(|mut error| {
            error.facts.is_anonymous = has_anonymous_role;
            let error = gate::challenge(error, is_anonymous, snapshot, request, &mut self.headers);
            resource_metadata::add_to_challenge(snapshot, request, &origin, &mut self.headers);
            error
        })
    }

    async fn answer_caller(
        &mut self,
        caller: Authenticated,
        origin: &str,
        body: &mut RequestBody,
    ) -> Result<Response> {
        let Snapshot { services, engine, .. } = self.snapshot;
        let path = self.request.uri.path();
        if let Some(dialect) = services.documented_at(path, engine.catalog()) {
            return boxed(|| self.describe(dialect, caller, origin)).await;
        }
        let Some(dialect) = services.find(path) else {
            return Err(Error::no_route()
                .hint(format!("The sets are listed at {origin}{}", services.home())));
        };
        self.serve(dialect, caller, origin, body).await
    }

    /// Gives the origin at which the client has reached the gateway.
    fn check_connection(&self, peer: &Peer, forwarded: &Forwarded<'_>) -> Result<String> {
        if peer.is_over_limit {
            return Err(Error::new(
                Code::TooManyConnections,
                "The gateway has reached its limit of open connections.",
            ));
        }
        let origin = host::origin(self.request, peer, forwarded, &self.snapshot.settings)?;
        if peer.audience == Audience::Admin {
            return Err(Error::no_route().hint(
                "This is the admin listener, with /metrics, /livez, /readyz and POST /reload.",
            ));
        }
        Ok(origin)
    }

    /// A CORS preflight, the explorer's own files and OAuth's metadata need no credentials.
    fn answer_without_caller(
        &mut self,
        peer: &Peer,
        forwarded: &Forwarded<'_>,
        origin: &str,
    ) -> Result<Option<Response>> {
        let request = self.request;
        let settings = &self.snapshot.settings;
        let mount = || self.snapshot.services.mount_of(request.uri.path());
        let is_strict = || mount().is_some_and(|it| it.checks_every_origin);
        if let Some(mut preflight) =
            cors::check(request, forwarded, settings, is_strict, &mut self.headers)?
        {
            if let Some(mount) = mount() {
                *preflight.status_mut() = mount.preflight_status;
            }
            return Ok(Some(preflight));
        }
        check_target_length(request, peer.limits.target_bytes)?;
        if settings.has_explorer
            && let Some(page) = explorer::answer(request, &self.snapshot.services, || {
                host::prefix(origin, request, forwarded)
            })
        {
            self.exchange.dialect = "explorer";
            return page.map(Some);
        }
        Ok(resource_metadata::answer(self.snapshot, request, origin))
    }

    async fn serve(
        &mut self,
        dialect: Mounted<'_>,
        credentials: Authenticated,
        origin: &str,
        body: &mut RequestBody,
    ) -> Result<Response> {
        let Snapshot { settings, engine, .. } = self.snapshot;
        self.exchange.dialect = dialect.name();
        let is_personal = credentials.account.is_some() || settings.sql_rules.has_request_context;

        let RequestOptions { reads_primary, writes, settings: chosen, applied } =
            dialect.request_options(self.request, engine.catalog())?;
        let caller =
            Caller { reads_primary, writes, settings: chosen, ..self.engine_caller(&credentials) };
        self.applied = applied;
        let key = idempotency::key_of(self.request, &credentials, settings)?;
        // The rarer paths are boxed, so that they do not make the future of every request larger.
        if live::is_wanted(self.request)
            && let Some(response) = boxed(|| {
                live::open(
                    self.gateway,
                    self.request,
                    origin,
                    credentials,
                    caller.clone(),
                    &mut self.exchange,
                )
            })
            .await?
        {
            return Ok(response);
        }
        let request = &Request::new(self.request, dialect.path, origin, settings.request_limits());

        let mut job =
            HttpJob { dialect, request, body, labels: &mut self.exchange.labels, is_personal };
        let outcome = match key {
            Some(key) => {
                job.body.add_to_digest(idempotency::digest_of_head(self.request, settings));
                boxed(|| engine.serve_once(&self.gateway.current, caller, key, &mut job)).await
            }
            None => engine.serve(&self.gateway.current, caller, &mut job).await,
        };
        self.exchange.received_bytes = job.body.received_bytes;
        outcome
    }

    async fn describe(
        &mut self,
        dialect: Mounted<'_>,
        caller: Authenticated,
        origin: &str,
    ) -> Result<Response> {
        self.exchange.dialect = "openapi";
        let engine_caller = self.engine_caller(&caller);
        if ![Method::GET, Method::HEAD].contains(&self.request.method) {
            return Err(methods::takes_only("GET, HEAD"));
        }
        let identity = caller.identity.as_deref();
        let (catalog, _) = self
            .snapshot
            .engine
            .serve(&self.gateway.current, engine_caller, &mut CatalogJob)
            .await?;
        let scope =
            openapi::described_scope(self.request.uri.query().unwrap_or_default(), &catalog)?;
        let access = self.snapshot.settings.access(caller.account.is_some());
        let make = || dialect.describe(identity, &catalog, access, &scope);
        let document = match scope {
            Scope::Whole => {
                self.gateway.documents.whole(&catalog, access, dialect.path, make).await
            }
            Scope::Only(_) => self.gateway.documents.partial(make).await,
        };
        openapi::response(document, &format!("{origin}{}", dialect.path))
    }

    /// Also tells the log who the caller is.
    fn engine_caller(&mut self, caller: &Authenticated) -> Caller {
        let settings = &self.snapshot.settings;
        let identity = caller.identity.clone();
        self.exchange.set_caller(identity.clone(), &settings.logged_claims);
        let context = settings
            .sql_rules
            .has_request_context
            .then(|| Arc::new(request_context::of(self.request, caller)));
        Caller { identity, context, usage: self.exchange.usage.clone(), ..Caller::default() }
    }

    fn finish(self, outcome: Result<Response>) -> http::Response<Body> {
        let Self { snapshot, request, mut exchange, headers: added, applied, .. } = self;
        let mut response = outcome.unwrap_or_else(|error| {
            let (error, response) = snapshot.services.render(error, request, exchange.id());
            exchange.error = Some(error);
            response
        });
        exchange.status = Some(response.status());
        if request.method == Method::HEAD
            && let Content::Generated { length, .. } = *response.body()
        {
            // The body of a HEAD is never polled, so the log would report the answer as cut off.
            response.headers_mut().insert(CONTENT_LENGTH, length.into());
            *response.body_mut() = Content::Omitted;
        }
        let headers = response.headers_mut();
        for name in added.keys() {
            // What a definition or SQL has set for this answer beats the gateway's own default.
            if [VARY, ACCESS_CONTROL_EXPOSE_HEADERS].contains(name) || !headers.contains_key(name) {
                for value in added.get_all(name) {
                    headers.append(name, value.clone());
                }
            }
        }
        response::add_applied(headers, applied);
        headers.entry(REQUEST_ID).or_insert_with(|| exchange.id_header());
        headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        response.map(|content| Body::new(content, Some(exchange)))
    }
}

/// Counts every part of the target, as `escape` does, so that a target that `escape` has truncated
/// is always refused.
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
    Err(Error::new(Code::TargetTooLong, detail).remedy(Remedy::PostQuery))
}
