//! Applies the engine's notes to the answer of any dialect: what SQL has set, and how it may be cached.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use bytes::Bytes;
use http::header::{
    ACCESS_CONTROL_EXPOSE_HEADERS, CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_LENGTH,
    CONTENT_TYPE, ETAG, ORIGIN, SET_COOKIE, VARY,
};
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode};
use twox_hash::XxHash3_128;

use crate::dialect::kit::response::HasOwnStatuses;
use crate::dialect::kit::{Response, conditional, list_header};
use crate::engine::{Content, Notes, ResponseSettings};

/// `is_personal` says that the answer may be meant for this caller alone.
pub fn amend(
    response: &mut Response,
    notes: Notes,
    method: &Method,
    request_headers: &HeaderMap,
    is_personal: bool,
) {
    let Notes { response: mut settings, is_list, cache_control, .. } = notes;
    if response.extensions().get::<HasOwnStatuses>().is_some() {
        settings.status = None;
    }
    let status =
        settings.status.and_then(|it| StatusCode::from_u16(it).ok()).unwrap_or(response.status());
    // A shared cache would hand the cookie to the next caller.
    let sets_cookie = settings.headers.iter().any(|(name, _)| SET_COOKIE == name.as_str());
    let is_cacheable = [Method::GET, Method::HEAD].contains(method)
        && (status.is_success() || status == StatusCode::NOT_MODIFIED);
    let is_list = is_cacheable && is_list;
    if is_list && let Some(tag) = tag_of_list(response) {
        response.headers_mut().insert(ETAG, tag);
    }
    if is_cacheable
        && !sets_cookie
        && let Some(directives) = cache_control
        && let Ok(value) = HeaderValue::try_from(directives.to_string())
        && !value.is_empty()
    {
        response.headers_mut().insert(CACHE_CONTROL, value);
    }
    apply_settings(response, settings, request_headers.contains_key(ORIGIN));
    if is_personal {
        make_private(response.headers_mut());
    }
    if is_list
        && response.status() == StatusCode::OK
        && let Some(tag) = response
            .headers()
            .get(ETAG)
            .and_then(|tag| conditional::cached_tag(request_headers, tag))
    {
        response.headers_mut().insert(ETAG, tag);
        set_status(response, StatusCode::NOT_MODIFIED);
    }
}

/// The tag covers the headers, which hold the count and the links. A streamed list has none.
fn tag_of_list(response: &Response) -> Option<HeaderValue> {
    let Content::Whole(body) = response.body() else { return None };
    let seed = response
        .headers()
        .values()
        .fold(0, |seed, value| XxHash3_128::oneshot_with_seed(seed, value.as_bytes()) as u64);
    let digest =
        BASE64_URL_SAFE_NO_PAD.encode(XxHash3_128::oneshot_with_seed(seed, body).to_be_bytes());
    HeaderValue::try_from(["\"", &digest, "\""].concat()).ok()
}

fn apply_settings(
    response: &mut Response,
    ResponseSettings { status, headers }: ResponseSettings,
    is_for_page: bool,
) {
    if let Some(Ok(status)) = status.map(StatusCode::from_u16)
        && response.status() != StatusCode::NOT_MODIFIED
    {
        set_status(response, status);
    }
    let mut given = HeaderMap::new();
    for (name, value) in headers {
        if let (Ok(name), Ok(value)) =
            (HeaderName::try_from(name), HeaderValue::from_bytes(value.as_bytes().trim_ascii()))
        {
            given.append(name, value);
        }
    }
    let own = response.headers_mut();
    if given.contains_key(CACHE_CONTROL) && has_directive(own, "no-store") {
        given.remove(CACHE_CONTROL);
    }
    if given.contains_key(VARY) {
        for value in own.get_all(VARY) {
            given.append(VARY, value.clone());
        }
    }
    if is_for_page && !given.contains_key(ACCESS_CONTROL_EXPOSE_HEADERS) {
        for name in given.keys().filter(|name| *name != SET_COOKIE) {
            own.append(ACCESS_CONTROL_EXPOSE_HEADERS, name.clone().into());
        }
    }
    own.extend(given);
}

fn set_status(response: &mut Response, status: StatusCode) {
    *response.status_mut() = status;
    if [StatusCode::NO_CONTENT, StatusCode::RESET_CONTENT, StatusCode::NOT_MODIFIED]
        .contains(&status)
    {
        *response.body_mut() = Content::Whole(Bytes::new());
        for name in [CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_TYPE] {
            response.headers_mut().remove(name);
        }
    }
}

/// An answer with no directives of its own gets the gate's `private`.
fn make_private(headers: &mut HeaderMap) {
    if !headers.contains_key(CACHE_CONTROL)
        || ["public", "private", "no-store"].iter().any(|it| has_directive(headers, it))
    {
        return;
    }
    let lines = headers.get_all(CACHE_CONTROL).iter().map(HeaderValue::as_bytes);
    let joined = Vec::from_iter([&b"private"[..]].into_iter().chain(lines)).join(&b", "[..]);
    if let Ok(value) = HeaderValue::try_from(joined) {
        headers.insert(CACHE_CONTROL, value);
    }
}

fn has_directive(headers: &HeaderMap, directive: &str) -> bool {
    list_header::elements(headers, CACHE_CONTROL)
        .any(|it| it.value().eq_ignore_ascii_case(directive))
}
