//! What a web page on another site may do.

use std::sync::LazyLock;

use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE,
    ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_REQUEST_METHOD, ORIGIN, VARY,
};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, StatusCode};

use super::forwarded::Forwarded;
use super::host;
use crate::config::Settings;
use crate::dialect::Dialects;
use crate::dialect::kit::{Response, response};
use crate::error::{Code, Error, Result};

const METHODS: &str = "GET, HEAD, POST, PUT, PATCH, DELETE";
/// Pages may read these headers, besides the headers that the dialects name.
const EXPOSED: [&str; 12] = [
    "Link",
    "Location",
    "ETag",
    "Preference-Applied",
    "Retry-After",
    "WWW-Authenticate",
    "Allow",
    "X-Request-Id",
    "Content-Disposition",
    "Content-Range",
    "Accept-Ranges",
    "Idempotent-Replayed",
];
static ALL_EXPOSED: LazyLock<HeaderValue> = LazyLock::new(|| {
    let names = [&Dialects::default().exposed_headers()[..], &EXPOSED].concat();
    HeaderValue::try_from(names.join(", ")).expect("the names of headers are ASCII")
});
const PREFLIGHT_SECONDS: u32 = 600;

/// Adds the headers that let a page of a listed origin read the answer. Returns the whole answer to
/// a preflight, which comes with no credentials.
pub fn check(
    request: &Parts,
    forwarded: &Forwarded<'_>,
    settings: &Settings,
    checks_every_origin: impl FnOnce() -> bool,
    headers: &mut HeaderMap,
) -> Result<Option<Response>> {
    let listed = &settings.cors_origins;
    if !listed.is_empty() {
        headers.append(VARY, HeaderValue::from_static("origin"));
    }
    let Some(origin) = request.headers.get(ORIGIN) else { return Ok(None) };
    let is_preflight = request.method == Method::OPTIONS
        && request.headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD);
    let needs_no_entry = if checks_every_origin() {
        is_own_origin(origin, request, settings)
    } else {
        (request.method.is_safe() && !is_preflight)
            || is_same_origin(origin, request, forwarded, settings)
    };
    if listed.iter().any(|each| each != "*" && origin == each) {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
        headers.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
    } else if listed.iter().any(|each| each == "*") {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
    } else if needs_no_entry {
        return Ok(None);
    } else {
        let error =
            Error::new(Code::ForbiddenOrigin, "A page of this origin may not use the gateway.");
        return Err(
            error.hint("Whoever runs the gateway can list the origin in server.cors_origins.")
        );
    }
    if !is_preflight {
        headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, ALL_EXPOSED.clone());
        return Ok(None);
    }
    headers.insert(ACCESS_CONTROL_ALLOW_METHODS, HeaderValue::from_static(METHODS));
    if let Some(asked) = request.headers.get(ACCESS_CONTROL_REQUEST_HEADERS) {
        headers.insert(ACCESS_CONTROL_ALLOW_HEADERS, asked.clone());
    }
    headers.insert(ACCESS_CONTROL_MAX_AGE, PREFLIGHT_SECONDS.into());
    Ok(Some(response::empty(StatusCode::NO_CONTENT)))
}

/// Compares only the host and the port, because a proxy may have terminated TLS. A proxy may have
/// changed the host too, so `Sec-Fetch-Site` also counts, which no page can forge.
fn is_same_origin(
    origin: &HeaderValue,
    request: &Parts,
    forwarded: &Forwarded<'_>,
    settings: &Settings,
) -> bool {
    if request.headers.get("sec-fetch-site").is_some_and(|site| site == "same-origin") {
        return true;
    }
    let Some((_, site)) = origin.to_str().ok().and_then(|origin| origin.split_once("://")) else {
        return false;
    };
    let public = settings.public_url.as_ref().and_then(|url| url.authority().cloned());
    let known: Vec<_> = host::authority(request).ok().flatten().into_iter().chain(public).collect();
    known
        .iter()
        .map(|own| own.as_str())
        .chain(forwarded.host)
        .any(|own| own.eq_ignore_ascii_case(site))
}

/// Only a local name and that of `server.public_url` are known to be the gateway's own.
fn is_own_origin(origin: &HeaderValue, request: &Parts, settings: &Settings) -> bool {
    let site =
        origin.to_str().ok().and_then(|origin| origin.split_once("://")).unwrap_or_default().1;
    let direct = host::authority(request).ok().flatten().filter(|it| host::is_local(it.host()));
    let public = settings.public_url.as_ref().and_then(http::Uri::authority);
    direct.iter().chain(public).any(|own| own.as_str().eq_ignore_ascii_case(site))
}
