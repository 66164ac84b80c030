//! From a request to the dialect or the probe that answers it.

use std::net::SocketAddr;
use std::sync::Arc;

use http::HeaderValue;
use http::header::X_CONTENT_TYPE_OPTIONS;
use http::request::Parts;
use hyper::body::Incoming;
use tower_http::compression::CompressionBody;

use super::body::Body;
use super::compress::compress;
use super::{Gateway, admin, host};
use crate::dialect::{self, Limits, RequestBody, Response, dataservice};
use crate::error::{Code, Error, Result};
use crate::telemetry::{Exchange, REQUEST_ID};

/// Each may meet another step of a migration.
const ATTEMPTS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audience {
    Public,
    Admin,
}

/// `target_bytes` is the limit by which the connection's mender cuts, whatever was reloaded since.
pub async fn route(
    gateway: Arc<Gateway>,
    audience: Audience,
    local: SocketAddr,
    target_bytes: usize,
    request: http::Request<Incoming>,
) -> http::Response<CompressionBody<Body>> {
    let (request, body) = request.into_parts();
    if let Some(response) = admin::operational(&gateway, audience, local, &request).await {
        return compress(&request, response.map(|content| Body::new(content, None))).await;
    }

    // From here on the request is logged and counted, even if the client hangs up.
    let mut exchange = Exchange::begin(&request, gateway.metrics.requests());
    let outcome = match check_target_length(&request, target_bytes) {
        Ok(()) => dispatch(&gateway, audience, local, &request, body, &mut exchange).await,
        Err(error) => Err(error),
    };
    let mut response = match outcome {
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
    let mut snapshot = gateway.live.snapshot();
    let limits = snapshot.settings.limits;
    let unknown = || Error::new(Code::UnknownRoute, "There is no such route.");
    let origin = host::origin(request, local, &snapshot.settings)?;
    if audience == Audience::Admin {
        return Err(unknown()
            .hint("This is the admin listener, with /metrics, /livez, /readyz and POST /reload."));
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
            depth: snapshot.engine.options.max_depth,
            nesting: limits.nesting,
            query_bytes: limits.query_bytes,
            body_bytes: limits.body_bytes,
            batch_requests: limits.batch_requests,
        },
    };
    let (mut body, mut attempt) = (RequestBody::new(incoming, limits.receive_timeout), 1);
    loop {
        let outcome =
            dataservice::handle(&snapshot.engine, &request, &mut body, &mut exchange.labels).await;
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
        (snapshot, attempt) = (gateway.live.catch_up().await, attempt + 1);
    }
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
