//! Serves HTTP/2 on a connection. There a client can stop reading one answer while the socket
//! flows, and hyper has no timeout for that, nor for a connection with no request.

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

use super::listener::{HEADER_BYTES, Peer};
use super::mend::{FrameMender, Mended};
use super::{Gateway, router};

const STREAMS: u32 = 100;
/// A client must take this much in each `send_timeout`.
const PIECE_BYTES: usize = 16 << 10;

tokio::task_local! {
    /// 0 while the answer of this task's stream waits for the client.
    static FLOW: watch::Sender<usize>;
}

pub async fn serve(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    peer: Peer,
    gateway: &Arc<Gateway>,
) -> hyper::Result<()> {
    let service = service_fn(|request| {
        let routing = router::route(gateway.clone(), peer, request);
        async {
            Ok::<_, Infallible>(
                routing.await.map(|body| Paced { body: Box::pin(body), rest: Bytes::new() }),
            )
        }
    });
    let mut mender = FrameMender::new(peer.limits.target_bytes);
    let mended =
        Mended::new(stream, move |input: &[u8], output: &mut Vec<u8>| mender.mend(input, output));
    let streams = Streams { open: watch::Sender::new(0), send_timeout: peer.limits.send_timeout };
    let mut builder = Builder::new(streams.clone());
    builder
        .timer(TokioTimer::new())
        .max_concurrent_streams(STREAMS)
        .max_header_list_size(HEADER_BYTES as u32);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(mended), service));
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

async fn stays_at_zero(mut count: watch::Receiver<usize>, duration: Duration) {
    while count.wait_for(|&count| count == 0).await.is_ok()
        && timeout(duration, count.changed()).await.is_ok()
    {}
}

#[derive(Clone)]
struct Streams {
    open: watch::Sender<usize>,
    send_timeout: Duration,
}

impl<F: Future<Output = ()> + Send + 'static> Executor<F> for Streams {
    /// To drop the stream's future resets it, and frees its database connection.
    fn execute(&self, stream: F) {
        let (Self { open, send_timeout }, (flow, flowing)) = (self.clone(), watch::channel(1));
        open.send_modify(|open| *open += 1);
        tokio::spawn(async move {
            tokio::select! {
                () = FLOW.scope(flow, stream) => {}
                () = stays_at_zero(flowing, send_timeout) => {}
            }
            open.send_modify(|open| *open -= 1);
        });
    }
}

/// Gives a body piece by piece, and says whether it is the client that is waited for.
struct Paced<B> {
    body: Pin<Box<B>>,
    rest: Bytes,
}

impl<B: Body<Data = Bytes>> Body for Paced<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, B::Error>>> {
        let (this, tell) =
            (self.get_mut(), |flow: usize| _ = FLOW.try_with(|sender| sender.send_replace(flow)));
        if this.rest.is_empty() {
            tell(1);
            match ready!(this.body.as_mut().poll_frame(context))
                .map(|frame| frame.map(Frame::into_data))
            {
                Some(Ok(Ok(data))) => this.rest = data,
                Some(Ok(Err(trailers))) => return Poll::Ready(Some(Ok(trailers))),
                Some(Err(error)) => return Poll::Ready(Some(Err(error))),
                None => return Poll::Ready(None),
            }
        }
        tell(0);
        Poll::Ready(Some(Ok(Frame::data(this.rest.split_to(this.rest.len().min(PIECE_BYTES))))))
    }

    fn is_end_stream(&self) -> bool {
        self.rest.is_empty() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint().exact().map_or_else(SizeHint::default, |size| {
            SizeHint::with_exact(size + self.rest.len() as u64)
        })
    }
}
