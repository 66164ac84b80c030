//! The answers that dialects have in common.

use bytes::Bytes;
use http::header::{ALLOW, CONTENT_DISPOSITION, CONTENT_TYPE, RETRY_AFTER};
use http::{HeaderValue, StatusCode};
use serde::Serialize;

use crate::engine::Content;
use crate::error::Code;
use crate::error::{Error, Fault, Place};
use http::header::CONTENT_RANGE;

pub type Response = http::Response<Content>;

pub const JSON: &str = "application/json";
pub const BYTES: &str = "application/octet-stream";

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
    response.headers_mut().extend(HeaderValue::try_from(allowed).ok().map(|it| (ALLOW, it)));
    response
}

pub fn json(content_type: &'static str, document: &impl Serialize) -> Response {
    // Our documents have only string keys, so they always serialize.
    whole(content_type, serde_json::to_vec(document).unwrap_or_default())
}

#[derive(Serialize)]
struct Listed<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    request: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    row: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    property: Option<&'a str>,
    code: &'a str,
    detail: &'a str,
}

impl<'a> From<&'a Fault> for Listed<'a> {
    fn from(Fault { code, place, property, detail, request }: &'a Fault) -> Self {
        let (row, line) = match *place {
            Place::Whole => (None, None),
            Place::Row(row) => (Some(row), None),
            Place::Line(line) => (None, Some(line)),
        };
        Self {
            request: request.as_deref(),
            row,
            line,
            property: property.as_deref(),
            code: code.name(),
            detail,
        }
    }
}

/// RFC 9457. With no `type`, the title is the status phrase and `code` tells problems apart.
pub fn problem(error: &Error, request_id: &str) -> Response {
    #[derive(Serialize)]
    struct Problem<'a> {
        title: &'a str,
        status: u16,
        code: &'a str,
        detail: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        hint: Option<&'a str>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        faults: Vec<Listed<'a>>,
        request_id: &'a str,
    }
    let status = StatusCode::from_u16(error.code.status()).unwrap_or_default();
    let document = Problem {
        title: status.canonical_reason().unwrap_or_default(),
        status: status.as_u16(),
        code: error.code.name(),
        detail: &error.detail,
        hint: error.hint.as_deref(),
        faults: error.faults.iter().map(Listed::from).collect(),
        request_id,
    };
    failure(error, json("application/problem+json", &document))
}

/// Gives a document the status and the headers of an error.
pub fn failure(error: &Error, document: Response) -> Response {
    let status = StatusCode::from_u16(error.code.status()).unwrap_or_default();
    let mut response = with_status(status, document);
    if status == StatusCode::SERVICE_UNAVAILABLE {
        response.headers_mut().insert(RETRY_AFTER, HeaderValue::from_static("1"));
    }
    if let Some(Ok(allowed)) = error.allowed.as_deref().map(HeaderValue::from_str) {
        let name = if error.code == Code::BadRange { CONTENT_RANGE } else { ALLOW };
        response.headers_mut().insert(name, allowed);
    }
    response
}

pub fn with_status(status: StatusCode, mut response: Response) -> Response {
    *response.status_mut() = status;
    response
}

/// Never shown inline, since stored bytes could be a page with a script.
pub fn attachment(bytes: &[u8]) -> Response {
    let mut response = whole(BYTES, Bytes::copy_from_slice(bytes));
    response.headers_mut().insert(CONTENT_DISPOSITION, HeaderValue::from_static("attachment"));
    response
}
