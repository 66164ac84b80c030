//! Serves HTTP/2 on a connection, with two timeouts that hyper lacks. One is for a client that
//! stops reading one response while the socket still flows. The other is for a connection with no
//! request.

use std::convert::Infallible;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use hyper::rt::Executor;
use hyper::server::conn::http2::Builder;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::watch;
use tokio::time::timeout;

use super::escape::{EscapedStream, Http2Escaper};
use super::gateway::Gateway;
use super::peer::{HEADER_BYTES, Peer};
use super::router;

const MAX_STREAMS: u32 = 100;
/// A client must read at least this much in each `send_timeout`.
const CHUNK_BYTES: usize = 16 << 10;

/// The values of `WAITING_FOR`. `CLIENT` is zero, so that `stays_at_zero` can time that wait.
const CLIENT: usize = 0;
const GATEWAY: usize = 1;

tokio::task_local! {
    /// Whether this task's stream is waiting for the client or for the gateway.
    static WAITING_FOR: watch::Sender<usize>;
}

pub async fn serve(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: Peer,
    gateway: &Arc<Gateway>,
) -> hyper::Result<()> {
    let service = service_fn(|request| {
        let gateway = gateway.clone();
        async move {
            let response = router::route(&gateway, peer, request).await;
            Ok::<_, Infallible>(
                response.map(|body| WatchedBody { body: Box::pin(body), rest: Bytes::new() }),
            )
        }
    });
    let mut escaper = Http2Escaper::new(peer.limits.target_bytes);
    let escaped = EscapedStream::new(stream, move |input: &[u8], output: &mut Vec<u8>| {
        escaper.escape(input, output)
    });
    let streams =
        StreamExecutor { open: watch::Sender::new(0), send_timeout: peer.limits.send_timeout };
    let mut builder = Builder::new(streams.clone());
    builder
        .timer(TokioTimer::new())
        .max_concurrent_streams(MAX_STREAMS)
        .max_header_list_size(HEADER_BYTES as u32);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(escaped), service));
    let idle = || stays_at_zero(streams.open.subscribe(), peer.limits.header_timeout);
    tokio::select! {
        outcome = connection.as_mut() => return outcome,
        () = gateway.stop.cancelled() => {}
        () = idle() => {}
    }
    connection.as_mut().graceful_shutdown();
    tokio::select! {
        outcome = connection => outcome,
        () = idle() => Ok(()),
    }
}

/// Returns once `count` has been zero for `duration` without an update, or its sender is dropped.
async fn stays_at_zero(mut count: watch::Receiver<usize>, duration: Duration) {
    while count.wait_for(|&count| count == 0).await.is_ok() {
        if timeout(duration, count.changed()).await.is_err() {
            return;
        }
    }
}

#[derive(Clone)]
struct StreamExecutor {
    open: watch::Sender<usize>,
    send_timeout: Duration,
}

impl<F: Future<Output = ()> + Send + 'static> Executor<F> for StreamExecutor {
    /// If the client stops reading, the stream's future is dropped, which resets the stream and
    /// frees its database connection.
    fn execute(&self, stream: F) {
        let Self { open, send_timeout } = self.clone();
        let (sender, receiver) = watch::channel(GATEWAY);
        open.send_modify(|open| *open += 1);
        tokio::spawn(async move {
            tokio::select! {
                () = WAITING_FOR.scope(sender, stream) => {}
                () = stays_at_zero(receiver, send_timeout) => {}
            }
            open.send_modify(|open| *open -= 1);
        });
    }
}

fn set_waiting_for(side: usize) {
    let _ = WAITING_FOR.try_with(|sender| sender.send_replace(side));
}

/// Yields a body in small chunks, and records in `WAITING_FOR` which side the stream waits for.
struct WatchedBody<B> {
    body: Pin<Box<B>>,
    rest: Bytes,
}

impl<B: Body<Data = Bytes>> Body for WatchedBody<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, B::Error>>> {
        let this = self.get_mut();
        if this.rest.is_empty() {
            set_waiting_for(GATEWAY);
            match ready!(this.body.as_mut().poll_frame(context))
                .map(|frame| frame.map(Frame::into_data))
            {
                Some(Ok(Ok(data))) => this.rest = data,
                Some(Ok(Err(trailers))) => return Poll::Ready(Some(Ok(trailers))),
                Some(Err(error)) => return Poll::Ready(Some(Err(error))),
                None => return Poll::Ready(None),
            }
        }
        set_waiting_for(CLIENT);
        Poll::Ready(Some(Ok(Frame::data(this.rest.split_to(this.rest.len().min(CHUNK_BYTES))))))
    }

    fn is_end_stream(&self) -> bool {
        self.rest.is_empty() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        match self.body.size_hint().exact() {
            Some(size) => SizeHint::with_exact(size + self.rest.len() as u64),
            None => SizeHint::default(),
        }
    }
}
