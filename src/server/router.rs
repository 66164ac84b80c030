//! From a request to the dialect or the probe that answers it.

use std::sync::Arc;

use http::header::X_CONTENT_TYPE_OPTIONS;
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Version};
use hyper::body::Incoming;
use tower_http::compression::CompressionBody;

use super::body::Body;
use super::compress::compress;
use super::listener::{Audience, Peer};
use super::{Gateway, admin, cors, gate, host};
use crate::auth::Caller;
use crate::dialect::{self, Limits, RequestBody, Response, dataservice};
use crate::error::{Code, Error, Result};
use crate::reload::Snapshot;
use crate::telemetry::{Exchange, REQUEST_ID};

/// Each may meet another step of a migration.
const ATTEMPTS: usize = 5;

struct Routing<'a> {
    gateway: &'a Gateway,
    snapshot: Arc<Snapshot>,
    request: &'a Parts,
    exchange: Exchange,
    /// They go with the answer, whatever it is.
    headers: HeaderMap,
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

    // From here on the request is logged and counted, even if the client hangs up.
    let exchange = Exchange::begin(&request, gateway.metrics.requests());
    let mut routing = Routing {
        gateway: &gateway,
        snapshot: gateway.live.snapshot(),
        request: &request,
        exchange,
        headers: HeaderMap::new(),
    };
    let outcome = routing.answer(&peer, body).await;
    let Routing { mut exchange, headers: added, .. } = routing;
    let mut response = outcome.unwrap_or_else(|error| {
        let response = dialect::problem(&error, exchange.id());
        exchange.error = Some(error);
        response
    });
    exchange.status = Some(response.status());
    let headers = response.headers_mut();
    added.iter().for_each(|(name, value)| _ = headers.append(name, value.clone()));
    headers.insert(REQUEST_ID, exchange.id_header());
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    compress(&request, response.map(|content| Body::new(content, Some(exchange)))).await
}

impl Routing<'_> {
    async fn answer(&mut self, peer: &Peer, body: Incoming) -> Result<Response> {
        let (request, settings) = (self.request, &self.snapshot.settings);
        if peer.is_surplus {
            return Err(Error::new(
                Code::TooManyConnections,
                "The gateway has as many connections as it takes.",
            ));
        }
        let origin = host::origin(request, peer, settings)?;
        if peer.audience == Audience::Admin {
            return Err(no_route().hint(
                "This is the admin listener, with /metrics, /livez, /readyz and POST /reload.",
            ));
        }
        if let Some(preflight) = cors::check(request, settings, &mut self.headers)? {
            return Ok(preflight);
        }
        check_target_length(request, peer.limits.target_bytes)?;
        let (outcome, is_anonymous) =
            match gate::admit(&self.snapshot, peer, request, &mut self.headers).await {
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
        let path = (self.request.uri.path().strip_prefix(dataservice::PREFIX))
            .filter(|rest| rest.is_empty() || rest.starts_with('/'))
            .ok_or_else(|| no_route().hint(format!("The sets are listed at {origin}/api")))?;
        self.exchange.dialect = dataservice::NAME;
        self.exchange.identity.clone_from(&caller.identity);
        let limits = self.snapshot.settings.limits;
        let request = dialect::Request {
            method: &self.request.method,
            path,
            query: self.request.uri.query().unwrap_or_default(),
            headers: &self.request.headers,
            base_url: origin + dataservice::PREFIX,
            limits: Limits {
                depth: self.snapshot.settings.read.max_depth,
                nesting: limits.nesting,
                query_bytes: limits.query_bytes,
                body_bytes: limits.body_bytes,
                batch_requests: limits.batch_requests,
            },
        };
        let (mut body, mut attempt) = (RequestBody::new(incoming, limits.receive_timeout), 1);
        loop {
            let engine = self.snapshot.engine_for(caller).await?;
            let outcome =
                dataservice::handle(&engine, &request, &mut body, &mut self.exchange.labels).await;
            // Nothing has been sent or stored, so the client need not know of a migration.
            let met_migration = |error: &Error| {
                error.code == Code::SchemaChanged
                    || (error.code == Code::Contention && request.method.is_safe())
            };
            if !outcome.as_ref().is_err_and(met_migration)
                || attempt == ATTEMPTS
                || !body.can_be_read_again()
            {
                return outcome;
            }
            (self.snapshot, attempt) = (self.gateway.live.catch_up().await, attempt + 1);
        }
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
