//! The routes for operators: probes, metrics and the reload.

use std::sync::atomic::Ordering;

use http::header::{CONTENT_TYPE, ORIGIN};
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode};
use serde_json::json;

use super::listener::{Audience, Peer};
use super::{Gateway, host};
use crate::dialect::{self, Response};

/// `None` for any other request.
pub async fn operational(gateway: &Gateway, peer: &Peer, request: &Parts) -> Option<Response> {
    let unready = |reason: &'static str| dialect::text(StatusCode::SERVICE_UNAVAILABLE, reason);
    // They name the sets. Off loopback, a scraper comes by any name.
    let is_operator = || {
        peer.audience == Audience::Admin
            && (!peer.local.ip().is_loopback()
                || host::origin(request, peer, &gateway.live.snapshot().settings).is_ok())
    };
    let is_read = [Method::GET, Method::HEAD].contains(&request.method);
    Some(match (is_read, request.uri.path()) {
        (true, "/livez") => dialect::text(StatusCode::OK, "ok\n"),
        (true, "/readyz") if gateway.is_draining.load(Ordering::Relaxed) => unready("stopping\n"),
        (true, "/readyz") if gateway.live.snapshot().engine.database.is_reachable().await => {
            dialect::text(StatusCode::OK, "ok\n")
        }
        (true, "/readyz") => unready("the database cannot be reached\n"),
        (true, "/metrics") if is_operator() => typed(
            prometheus::TEXT_FORMAT,
            StatusCode::OK,
            gateway.metrics.render(&gateway.live.snapshot().engine),
        ),
        // Any web page can send a POST to loopback, but not without saying so.
        (_, "/reload")
            if request.method == Method::POST
                && is_operator()
                && !request.headers.contains_key(ORIGIN) =>
        {
            reload(gateway).await
        }
        _ => return None,
    })
}

async fn reload(gateway: &Gateway) -> Response {
    let refusals = gateway.live.reload().await.err().unwrap_or_default();
    let catalog = &gateway.live.snapshot().engine.catalog;
    let errors: Vec<String> =
        refusals.into_iter().chain(catalog.errors().map(ToString::to_string)).collect();
    let status = if errors.is_empty() { StatusCode::OK } else { StatusCode::INTERNAL_SERVER_ERROR };
    let report = json!({ "sets": catalog.sets().count(), "out_of_service": catalog.suspended().collect::<Vec<_>>(), "errors": errors });
    typed("application/json", status, format!("{report}\n"))
}

fn typed(content_type: &'static str, status: StatusCode, body: String) -> Response {
    let mut response = dialect::text(status, body);
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}
