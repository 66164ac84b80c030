//! The routes for operators: probes, metrics and the reload.

use http::header::{CONTENT_TYPE, ORIGIN};
use http::request::Parts;
use http::uri::Authority;
use http::{HeaderValue, Method, StatusCode};
use serde_json::json;

use super::listener::{Audience, Peer};
use super::{Gateway, host};
use crate::dialect::kit::{Response, response};

/// `None` for any other request.
pub async fn operational(gateway: &Gateway, peer: &Peer, request: &Parts) -> Option<Response> {
    let unready = |reason: &'static str| response::text(StatusCode::SERVICE_UNAVAILABLE, reason);
    // They name the sets. Off loopback, a scraper comes by any name.
    let is_operator = || {
        let check = |authority: &Authority| {
            host::check_host(authority, peer, &gateway.live.snapshot().settings).is_ok()
        };
        peer.audience == Audience::Admin
            && (!peer.local.ip().is_loopback()
                || host::authority(request).is_ok_and(|it| it.as_ref().is_none_or(check)))
    };
    let is_starting = || gateway.live.snapshot().engine.is_starting();
    let is_read = [Method::GET, Method::HEAD].contains(&request.method);
    Some(match (is_read, request.uri.path()) {
        (true, "/livez") => response::text(StatusCode::OK, "ok\n"),
        (true, "/readyz") if gateway.is_draining() => unready("stopping\n"),
        (true, "/readyz") if is_starting() => unready("waiting for the database\n"),
        (true, "/readyz") if gateway.live.snapshot().engine.database.is_reachable().await => {
            response::text(StatusCode::OK, "ok\n")
        }
        (true, "/readyz") => unready("the database cannot be reached\n"),
        (true, "/metrics") if is_operator() => {
            match gateway.metrics.render(&gateway.live.snapshot().engine) {
                Ok(page) => typed(prometheus::TEXT_FORMAT, StatusCode::OK, page),
                Err(error) => response::text(StatusCode::INTERNAL_SERVER_ERROR, error.to_string()),
            }
        }
        (_, "/reload") if request.method == Method::POST && is_operator() => {
            // Any web page can send a POST to loopback, but not without saying so.
            match (request.headers.contains_key(ORIGIN), is_starting()) {
                (true, _) => {
                    response::text(StatusCode::FORBIDDEN, "a web page may not reload the gateway\n")
                }
                (false, true) => unready("waiting for the database\n"),
                (false, false) => reload(gateway).await,
            }
        }
        _ => return None,
    })
}

async fn reload(gateway: &Gateway) -> Response {
    let refusals = gateway.live.reload().await.err().unwrap_or_default();
    let catalog = gateway.live.snapshot().engine.catalog().clone();
    let errors: Vec<String> =
        refusals.into_iter().chain(catalog.errors().map(ToString::to_string)).collect();
    let status = if errors.is_empty() { StatusCode::OK } else { StatusCode::INTERNAL_SERVER_ERROR };
    let report = json!({ "sets": catalog.sets().count(), "out_of_service": catalog.suspended().collect::<Vec<_>>(), "errors": errors });
    typed("application/json", status, format!("{report}\n"))
}

fn typed(content_type: &'static str, status: StatusCode, body: String) -> Response {
    let mut response = response::text(status, body);
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}
