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

/// Below this, the framing costs about as much as is saved.
const SMALLEST: u16 = 256;

pub async fn compress(
    request: &Parts,
    response: Response<Body>,
) -> Response<CompressionBody<Body>> {
    let mut asking = Request::new(());
    // The ranges of a file are of its bytes as they are stored.
    let is_file = response.headers().contains_key(ACCEPT_RANGES);
    for codings in request.headers.get_all(ACCEPT_ENCODING).iter().filter(|_| !is_file) {
        asking.headers_mut().append(ACCEPT_ENCODING, codings.clone());
    }
    let status = response.status();
    let mut answer = Some(response);
    let service = service_fn(|_| ready(Ok::<_, Infallible>(answer.take().unwrap_or_default())));
    // The level is low because this runs between one request and the next on a thread.
    let layer = Compression::new(service).quality(CompressionLevel::Precise(2));
    let Ok(mut compressed) =
        layer.compress_when(SizeAbove::new(SMALLEST.into())).oneshot(asking).await;
    // The layer answers 406 if no coding suits, though the work is done and the body is plain.
    *compressed.status_mut() = status;
    let headers = compressed.headers_mut();
    // It has no body for the layer to judge by, and must vary as the answer that it stands for.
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
