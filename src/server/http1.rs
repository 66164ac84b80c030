//! Serves HTTP/1 on a connection.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use http::header::CONNECTION;
use http::{HeaderValue, Request, Version};
use http_body::Body;
use hyper::body::Incoming;
use hyper::server::conn::http1::Builder;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};

use super::escape::{EscapedStream, Http1Escaper};
use super::gateway::Gateway;
use super::peer::{HEADER_BYTES, Peer};
use super::router;
use crate::future::boxed;

/// `is_close_delimited` is shared with the `Socket` beneath `stream`.
pub async fn serve(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: Peer,
    gateway: &Arc<Gateway>,
    is_close_delimited: &AtomicBool,
) -> hyper::Result<()> {
    let service = service_fn(async |request: Request<Incoming>| {
        let is_http_10 = request.version() == Version::HTTP_10;
        // Boxed, because hyper keeps room for this future for as long as the connection is open.
        let mut response = boxed(|| router::route(gateway, peer, request)).await;
        // While draining, the client is told to close, because closing an idle connection would
        // race with its next request.
        if gateway.is_draining() {
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        let has_no_length = response.body().size_hint().exact().is_none();
        is_close_delimited.store(is_http_10 && has_no_length, Ordering::Relaxed);
        Ok::<_, Infallible>(response)
    });
    let mut escaper = Http1Escaper::new(peer.limits.target_bytes);
    let escaped = EscapedStream::new(stream, move |input: &[u8], output: &mut Vec<u8>| {
        escaper.escape(input, output)
    });
    let mut builder = Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(peer.limits.header_timeout)
        .max_buf_size(HEADER_BYTES)
        .keep_alive(!peer.is_over_limit);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(escaped), service));
    match gateway.closing(peer.audience).run_until_cancelled(connection.as_mut()).await {
        Some(outcome) => outcome,
        None => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    }
}
