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

use super::listener::{HEADER_BYTES, Peer};
use super::mend::{Mended, Mender};
use super::{Gateway, router};

/// `ends_by_closing` is that of the socket under the stream.
pub async fn serve(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: Peer,
    gateway: &Arc<Gateway>,
    ends_by_closing: &AtomicBool,
) -> hyper::Result<()> {
    let service = service_fn(async |request: Request<Incoming>| {
        let has_no_chunks = request.version() == Version::HTTP_10;
        let mut response = router::route(gateway.clone(), peer, request).await;
        // A connection that is closed while idle may be just about to carry a request.
        if gateway.is_draining() {
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        let has_no_length = response.body().size_hint().exact().is_none();
        ends_by_closing.store(has_no_chunks && has_no_length, Ordering::Relaxed);
        Ok::<_, Infallible>(response)
    });
    let mut mender = Mender::new(peer.limits.target_bytes);
    let mended =
        Mended::new(stream, move |input: &[u8], output: &mut Vec<u8>| mender.mend(input, output));
    let mut builder = Builder::new();
    builder
        .timer(TokioTimer::new())
        .header_read_timeout(peer.limits.header_timeout)
        .max_buf_size(HEADER_BYTES)
        .keep_alive(!peer.is_surplus);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(mended), service));
    match gateway.closing(peer.audience).run_until_cancelled(connection.as_mut()).await {
        Some(outcome) => outcome,
        None => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    }
}
