//! The routes for operators: probes, metrics and the reload.

use http::header::{CONTENT_TYPE, ORIGIN};
use http::request::Parts;
use http::{HeaderValue, Method, StatusCode};
use serde_json::json;

use super::gateway::Gateway;
use super::host;
use super::peer::{Audience, Peer};
use crate::dialect::kit::{Response, response};

const STARTING: &str = "waiting for the database\n";

/// `None` if the request is for none of these routes.
pub async fn answer(gateway: &Gateway, peer: &Peer, request: &Parts) -> Option<Response> {
    let is_read = [Method::GET, Method::HEAD].contains(&request.method);
    let is_admin = peer.audience == Audience::Admin;
    // In PostgREST's place, every name on the public listener is a table's.
    let has_probes =
        || is_read && (is_admin || !gateway.current.snapshot().settings.replaces_postgrest);
    Some(match request.uri.path() {
        "/livez" if has_probes() => response::text(StatusCode::OK, "ok\n"),
        "/readyz" if has_probes() => readiness(gateway).await,
        "/live" if is_read && is_admin => response::text(StatusCode::OK, "ok\n"),
        "/ready" if is_read && is_admin => readiness(gateway).await,
        "/metrics" if is_read && is_operator(gateway, peer, request) => metrics(gateway),
        "/reload" if request.method == Method::POST && is_operator(gateway, peer, request) => {
            reload(gateway, request).await
        }
        _ => return None,
    })
}

/// Metrics and reload reports name the sets, so on loopback the host is checked against DNS
/// rebinding. On any other address, a scraper may come by any name.
fn is_operator(gateway: &Gateway, peer: &Peer, request: &Parts) -> bool {
    if peer.audience != Audience::Admin {
        return false;
    }
    if !peer.local.ip().is_loopback() {
        return true;
    }
    match host::authority(request) {
        Ok(Some(authority)) => {
            host::check_host(&authority, peer, &gateway.current.snapshot().settings).is_ok()
        }
        Ok(None) => true,
        Err(_) => false,
    }
}

async fn readiness(gateway: &Gateway) -> Response {
    if gateway.is_draining() {
        return unavailable("stopping\n");
    }
    let snapshot = gateway.current.snapshot();
    if snapshot.engine.is_starting() {
        return unavailable(STARTING);
    }
    if !snapshot.engine.database.is_reachable().await {
        return unavailable("the database cannot be reached\n");
    }
    response::text(StatusCode::OK, "ok\n")
}

fn metrics(gateway: &Gateway) -> Response {
    let snapshot = gateway.current.snapshot();
    let tokens = snapshot
        .settings
        .replaces_postgrest
        .then(|| snapshot.security.authenticator.token_cache_counts());
    match gateway.metrics.render(&snapshot.engine, &gateway.live_queries, tokens) {
        Ok(page) => typed(prometheus::TEXT_FORMAT, StatusCode::OK, page),
        Err(error) => response::text(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
    }
}

async fn reload(gateway: &Gateway, request: &Parts) -> Response {
    // Any web page can send a POST to loopback, but its browser then adds `Origin`.
    if request.headers.contains_key(ORIGIN) {
        return response::text(StatusCode::FORBIDDEN, "a web page may not reload the gateway\n");
    }
    if gateway.current.snapshot().engine.is_starting() {
        return unavailable(STARTING);
    }
    let refusals = gateway.current.reload().await.err().unwrap_or_default();
    let catalog = gateway.current.snapshot().engine.catalog().clone();
    let errors: Vec<String> =
        refusals.into_iter().chain(catalog.errors().map(ToString::to_string)).collect();
    let status = if errors.is_empty() { StatusCode::OK } else { StatusCode::INTERNAL_SERVER_ERROR };
    let report = json!({
        "sets": catalog.sets().count(),
        "out_of_service": catalog.suspended().collect::<Vec<_>>(),
        "errors": errors,
    });
    typed("application/json", status, format!("{report}\n"))
}

fn unavailable(reason: &'static str) -> Response {
    response::text(StatusCode::SERVICE_UNAVAILABLE, reason)
}

fn typed(content_type: &'static str, status: StatusCode, body: String) -> Response {
    let mut response = response::text(status, body);
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}
