//! The answers that dialects have in common.

use bytes::Bytes;
use http::header::{ALLOW, CONTENT_DISPOSITION, CONTENT_RANGE, CONTENT_TYPE, RETRY_AFTER};
use http::{HeaderMap, HeaderValue, StatusCode};
use serde::Serialize;

pub use super::media::{BYTES, JSON};
use super::prefer::PREFERENCE_APPLIED;
use crate::engine::Content;
use crate::error::Error;

pub type Response = http::Response<Content>;

pub fn ok(content_type: &'static str, content: Content) -> Response {
    let mut response = Response::new(content);
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}

pub fn whole(content_type: &'static str, body: impl Into<Bytes>) -> Response {
    ok(content_type, Content::Whole(body.into()))
}

pub fn text(status: StatusCode, body: impl Into<Bytes>) -> Response {
    with_status(status, whole("text/plain; charset=utf-8", body))
}

pub fn empty(status: StatusCode) -> Response {
    with_status(status, Response::new(Content::Whole(Bytes::new())))
}

pub fn options(allowed: &str) -> Response {
    let mut response = empty(StatusCode::NO_CONTENT);
    if let Ok(allowed) = HeaderValue::try_from(allowed) {
        response.headers_mut().insert(ALLOW, allowed);
    }
    response
}

pub fn json(content_type: &'static str, document: &impl Serialize) -> Response {
    // Our documents have only string keys, so they always serialize.
    whole(content_type, serde_json::to_vec(document).unwrap_or_default())
}

/// Gives a document the status and the headers of an error.
pub fn failure(error: &Error, document: Response) -> Response {
    let status = StatusCode::from_u16(error.status()).unwrap_or_default();
    let mut response = with_status(status, document);
    if status == StatusCode::SERVICE_UNAVAILABLE {
        response.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("1"));
    }
    if let Some(methods) = &error.facts.allowed_methods
        && let Ok(value) = HeaderValue::try_from(methods)
    {
        response.headers_mut().insert(ALLOW, value);
    }
    if let Some(size) = error.facts.file_size
        && let Ok(value) = HeaderValue::try_from(format!("bytes */{size}"))
    {
        response.headers_mut().insert(CONTENT_RANGE, value);
    }
    response
}

pub fn with_status(status: StatusCode, mut response: Response) -> Response {
    *response.status_mut() = status;
    response
}

/// Stored bytes are never shown inline, because they could be a page with a script.
pub fn attachment(bytes: &[u8]) -> Response {
    let mut response = whole(BYTES, Bytes::copy_from_slice(bytes));
    response.headers_mut().insert(CONTENT_DISPOSITION, HeaderValue::from_static("attachment"));
    response
}

/// Joins the preferences with those that the dialect has applied, because many clients read only
/// the first `Preference-Applied` line.
pub fn add_applied(headers: &mut HeaderMap, mut applied: Vec<String>) {
    if applied.is_empty() {
        return;
    }
    let own = headers.get(PREFERENCE_APPLIED).and_then(|line| line.to_str().ok());
    applied.splice(0..0, own.map(str::to_owned));
    if let Ok(line) = HeaderValue::try_from(applied.join(", ")) {
        headers.insert(PREFERENCE_APPLIED, line);
    }
}

/// Marks an answer whose body has a status for each of its parts. A status that SQL sets does not replace its own.
#[derive(Clone)]
pub struct HasOwnStatuses;
