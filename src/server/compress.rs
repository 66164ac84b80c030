//! gzip or zstd, for a client that asks.

use std::convert::Infallible;
use std::future::ready;

use http::header::{ACCEPT_ENCODING, ACCEPT_RANGES, CONTENT_ENCODING, ETAG, VARY};
use http::request::Parts;
use http::{HeaderValue, Request, Response, StatusCode};
use tower::{ServiceExt, service_fn};
use tower_http::CompressionLevel;
use tower_http::compression::predicate::SizeAbove;
use tower_http::compression::{Compression, CompressionBody};

use super::body::Body;
use crate::dialect::kit::conditional::tag_for_coding;

/// For a shorter body, the framing costs about as much as compression saves.
const MIN_BYTES: u16 = 256;

pub async fn compress(
    request: &Parts,
    response: Response<Body>,
) -> Response<CompressionBody<Body>> {
    let mut layer_request = Request::new(());
    // A file is not compressed, because ranges refer to its bytes as they are stored.
    let is_file = response.headers().contains_key(ACCEPT_RANGES);
    // A compressor would hold events back, and would take memory for as long as the stream is open.
    let has_events = response.body().has_events();
    if !is_file && !has_events {
        for codings in request.headers.get_all(ACCEPT_ENCODING) {
            layer_request.headers_mut().append(ACCEPT_ENCODING, codings.clone());
        }
    }
    let status = response.status();
    let mut uncompressed = Some(response);
    let service =
        service_fn(|_| ready(Ok::<_, Infallible>(uncompressed.take().unwrap_or_default())));
    // The level is low because compression runs on the threads that serve requests.
    let layer = Compression::new(service).quality(CompressionLevel::Precise(2));
    let Ok(mut compressed) =
        layer.compress_when(SizeAbove::new(MIN_BYTES.into())).oneshot(layer_request).await;
    // The layer answers 406 if no coding is acceptable. The request has been carried out by then,
    // so its status is restored and the body goes uncompressed.
    *compressed.status_mut() = status;
    let headers = compressed.headers_mut();
    // A 304 has no body, so the layer adds no `Vary`. It must have the same `Vary` as the 200.
    if status == StatusCode::NOT_MODIFIED && !is_file {
        headers.append(VARY, HeaderValue::from_static("accept-encoding"));
    }
    if let (Some(tag), Some(coding)) = (headers.get(ETAG), headers.get(CONTENT_ENCODING))
        && let Some(tag) = tag_for_coding(tag, coding.as_bytes())
    {
        headers.insert(ETAG, tag);
    }
    compressed
}
