//! Authenticates and rate-limits a caller, before any dialect sees the request.

use std::net::IpAddr;

use http::header::{AUTHORIZATION, CACHE_CONTROL, RETRY_AFTER, VARY, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderMap, HeaderValue};

use crate::auth::{API_KEY, Authenticated};
use crate::error::{Code, Error, Result};
use crate::reload::Snapshot;

/// Adds to `headers`, which go with the answer even if it is an error.
pub async fn admit(
    snapshot: &Snapshot,
    client: IpAddr,
    request: &Parts,
    headers: &mut HeaderMap,
) -> Result<Authenticated> {
    let authenticator = &snapshot.security.authenticator;
    // A shared cache would not know that an API key or a cookie makes an answer one caller's own.
    let credentials = if snapshot.settings.sql_rules.has_request_context {
        Some("authorization, x-api-key, cookie")
    } else {
        authenticator.takes_credentials().then_some("authorization, x-api-key")
    };
    if let Some(names) = credentials {
        headers.insert(CACHE_CONTROL, HeaderValue::from_static("private"));
        headers.append(VARY, HeaderValue::from_static(names));
    }
    let caller = authenticator.authenticate(&request.headers).await;
    let account = caller.as_ref().ok().and_then(|caller| caller.account.as_ref());
    let role = caller.as_ref().ok().map(|caller| {
        caller.identity.as_ref().map_or(&snapshot.engine.catalogs.login, |identity| &identity.role)
    });
    if let Some(limiter) = snapshot.security.limiters.of_role(role)
        && let Err(wait) = limiter.admit(account, client)
    {
        headers.insert(RETRY_AFTER, (wait.as_secs() + 1).into());
        return Err(Error::new(Code::RateLimited, "The caller has made too many requests."));
    }
    caller
}

/// Adds `WWW-Authenticate` to a 401. An anonymous caller's 403 becomes a 401, because credentials
/// might allow the request.
pub fn challenge(
    mut error: Error,
    is_anonymous: bool,
    snapshot: &Snapshot,
    request: &Parts,
    headers: &mut HeaderMap,
) -> Error {
    let authenticator = &snapshot.security.authenticator;
    let needs_more = is_anonymous
        && error.code == Code::Forbidden
        && error.facts.status.is_none()
        && authenticator.takes_credentials();
    if error.status() != 401 && !needs_more {
        return error;
    }
    for challenge in authenticator.challenges(&request.headers) {
        headers.append(WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
    }
    for fault in error.faults.iter_mut().filter(|fault| fault.code == Code::Forbidden) {
        fault.code = Code::Unauthorized;
    }
    if needs_more {
        error.code = Code::Unauthorized;
    }
    error
}

/// Makes a bearer token of a dialect's own header, unless the request has other credentials. The header itself is
/// removed, so that SQL is not told of a key.
pub fn take_token(name: &'static str, request: &mut HeaderMap, answer: &mut HeaderMap) {
    answer.append(VARY, HeaderValue::from_static(name));
    if let Some(token) = request.remove(name)
        && !request.contains_key(API_KEY)
        && let Ok(credentials) = HeaderValue::try_from([b"Bearer ", token.as_bytes()].concat())
    {
        request.entry(AUTHORIZATION).or_insert(credentials);
    }
}
