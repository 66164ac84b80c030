//! gzip or zstd, for a client that asks.

use std::convert::Infallible;
use std::future::ready;
use std::pin::Pin;

use http::header::{
    ACCEPT_ENCODING, ACCEPT_RANGES, CONTENT_ENCODING, CONTENT_RANGE, ETAG, Entry, VARY,
};
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Request, Response, StatusCode};
use http_body_util::Either;
use tower::{ServiceExt, service_fn};
use tower_http::CompressionLevel;
use tower_http::compression::predicate::SizeAbove;
use tower_http::compression::{Compression, CompressionBody, Predicate};

use super::body::Body;
use crate::dialect::kit::conditional::tag_for_coding;
use crate::dialect::kit::list_header::elements;
use crate::future::boxed;

/// For a shorter body, the framing costs about as much as compression saves.
const MIN_BYTES: u64 = 256;

pub type EncodedBody = Either<Body, Pin<Box<CompressionBody<Body>>>>;

pub async fn compress(request: &Parts, mut response: Response<Body>) -> Response<EncodedBody> {
    // A file is not compressed, because ranges refer to its bytes as they are stored.
    let is_file = response.headers().contains_key(ACCEPT_RANGES);
    // A compressor would hold events back, and would take memory for as long as the stream is open.
    if is_file || response.body().has_events() {
        return response.map(Either::Left);
    }
    let is_long = SizeAbove::new(MIN_BYTES).should_compress(&response);
    // A 304 must have the same `Vary` as the 200.
    if (is_long || response.status() == StatusCode::NOT_MODIFIED)
        && !varies_by_coding(response.headers())
    {
        response.headers_mut().append(VARY, HeaderValue::from_static("accept-encoding"));
    }
    if is_long && request.headers.contains_key(ACCEPT_ENCODING) {
        return boxed(|| in_accepted_coding(request, response)).await;
    }
    response.map(Either::Left)
}

/// SQL may have set `Vary` for the answer.
fn varies_by_coding(headers: &HeaderMap) -> bool {
    elements(headers, VARY).any(|name| name.value().eq_ignore_ascii_case(ACCEPT_ENCODING.as_str()))
}

async fn in_accepted_coding(
    request: &Parts,
    mut response: Response<Body>,
) -> Response<EncodedBody> {
    let mut layer_request = Request::new(());
    for codings in request.headers.get_all(ACCEPT_ENCODING) {
        layer_request.headers_mut().append(ACCEPT_ENCODING, codings.clone());
    }
    let status = response.status();
    // The layer leaves any answer with a range alone, but PostgREST's clients get a range of rows.
    let rows = match response.headers_mut().entry(CONTENT_RANGE) {
        Entry::Occupied(range) if !range.get().as_bytes().starts_with(b"bytes") => {
            Some(range.remove())
        }
        _ => None,
    };
    let mut uncompressed = Some(response);
    let service =
        service_fn(|_| ready(Ok::<_, Infallible>(uncompressed.take().unwrap_or_default())));
    // The level is low because compression runs on the threads that serve requests.
    let layer = Compression::new(service).quality(CompressionLevel::Precise(2));
    let Ok(mut compressed) =
        layer.compress_when(SizeAbove::new(MIN_BYTES)).oneshot(layer_request).await;
    // The layer answers 406 if no coding is acceptable. The request has been carried out by then,
    // so its status is restored and the body goes uncompressed.
    *compressed.status_mut() = status;
    let headers = compressed.headers_mut();
    headers.extend(rows.map(|range| (CONTENT_RANGE, range)));
    if let (Some(tag), Some(coding)) = (headers.get(ETAG), headers.get(CONTENT_ENCODING))
        && let Some(tag) = tag_for_coding(tag, coding.as_bytes())
    {
        headers.insert(ETAG, tag);
    }
    compressed.map(|body| Either::Right(Box::pin(body)))
}
