//! From a request to the dialect or the probe that answers it.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use http::header::{CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode};
use hyper::body::Incoming;
use tower_http::compression::CompressionBody;

use super::body::Body;
use super::compress::compress;
use super::{Gateway, host};
use crate::dialect::{self, Limits, RequestBody, Response, dataservice};
use crate::error::{Code, Error, Result};
use crate::telemetry::{Exchange, REQUEST_ID};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    Public,
    Admin,
}

pub async fn route(
    gateway: Arc<Gateway>,
    audience: Audience,
    local: SocketAddr,
    request: http::Request<Incoming>,
) -> http::Response<CompressionBody<Body>> {
    let (request, body) = request.into_parts();
    if let Some(response) = operational(&gateway, audience, local, &request).await {
        return compress(&request, response.map(|content| Body::new(content, None))).await;
    }

    // From here on the request is logged and counted, even if the client hangs up.
    let mut exchange = Exchange::begin(&request, gateway.metrics.requests());
    let mut response =
        match dispatch(&gateway, audience, local, &request, body, &mut exchange).await {
            Ok(response) => response,
            Err(error) => {
                let response = dialect::problem(&error, exchange.id());
                exchange.error = Some(error);
                response
            }
        };
    exchange.status = Some(response.status());
    let headers = response.headers_mut();
    headers.insert(REQUEST_ID, exchange.id_header());
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    compress(&request, response.map(|content| Body::new(content, Some(exchange)))).await
}

async fn dispatch(
    gateway: &Gateway,
    audience: Audience,
    local: SocketAddr,
    request: &Parts,
    incoming: Incoming,
    exchange: &mut Exchange,
) -> Result<Response> {
    let limits = &gateway.settings.limits;
    check_target_length(request, limits.target_bytes)?;
    let unknown = || Error::new(Code::UnknownRoute, "There is no such route.");
    let origin = host::origin(request, local, &gateway.settings)?;
    if audience == Audience::Admin {
        return Err(
            unknown().hint("This is the admin listener, with /metrics, /livez and /readyz.")
        );
    }
    let path = (request.uri.path().strip_prefix(dataservice::PREFIX))
        .filter(|rest| rest.is_empty() || rest.starts_with('/'))
        .ok_or_else(|| unknown().hint(format!("The sets are listed at {origin}/api")))?;

    exchange.dialect = dataservice::NAME;
    let request = dialect::Request {
        method: &request.method,
        path,
        query: request.uri.query().unwrap_or_default(),
        headers: &request.headers,
        base_url: origin + dataservice::PREFIX,
        limits: Limits {
            depth: gateway.engine.options.max_depth,
            nesting: limits.nesting,
            query_bytes: limits.query_bytes,
            body_bytes: limits.body_bytes,
            batch_requests: limits.batch_requests,
        },
    };
    let body = RequestBody { incoming, timeout: limits.receive_timeout };
    dataservice::handle(&gateway.engine, request, body, &mut exchange.labels).await
}

/// Counts every part of the target, as the mender does: one that it has cut must not pass.
fn check_target_length(request: &Parts, limit: usize) -> Result<()> {
    let uri = &request.uri;
    let length = uri.scheme_str().map_or(0, |scheme| scheme.len() + "://".len())
        + uri.authority().map_or(0, |authority| authority.as_str().len())
        + uri.path_and_query().map_or(0, |rest| rest.as_str().len());
    if length <= limit {
        return Ok(());
    }
    let detail = format!("The request target is over {limit} bytes once percent-encoded.");
    Err(Error::new(Code::TargetTooLong, detail).hint("POST a long query to the set's /$query."))
}

async fn operational(
    gateway: &Gateway,
    audience: Audience,
    local: SocketAddr,
    request: &Parts,
) -> Option<Response> {
    if ![Method::GET, Method::HEAD].contains(&request.method) {
        return None;
    }
    let unready = |reason: &'static str| dialect::text(StatusCode::SERVICE_UNAVAILABLE, reason);
    Some(match request.uri.path() {
        "/livez" => dialect::text(StatusCode::OK, "ok\n"),
        "/readyz" if gateway.is_draining.load(Ordering::Relaxed) => unready("stopping\n"),
        "/readyz" if gateway.engine.database.is_reachable().await => {
            dialect::text(StatusCode::OK, "ok\n")
        }
        "/readyz" => unready("the database cannot be reached\n"),
        "/metrics" if audience == Audience::Admin => {
            // They name the sets. Off loopback, a scraper comes by any name.
            if local.ip().is_loopback() {
                host::origin(request, local, &gateway.settings).ok()?;
            }
            let mut response =
                dialect::text(StatusCode::OK, gateway.metrics.render(&gateway.engine));
            let format = HeaderValue::from_static(prometheus::TEXT_FORMAT);
            response.headers_mut().insert(CONTENT_TYPE, format);
            response
        }
        _ => return None,
    })
}
