//! Sends a cancel request, and waits for the server to close, as libpq does. The driver would close
//! first. PgBouncer then drops the request, and PgBouncer 1.18 can crash.

use std::error::Error;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_util::TryFutureExt;
use futures_util::future::MapOk;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_postgres::tls::{ChannelBinding, TlsConnect, TlsStream};
use tokio_postgres::{CancelToken, Config};

use super::Target;

use super::handshake::Handshake;
use super::socket::{self, LentStream, host_and_port};

type Outcome = Result<(), Box<dyn Error + Send + Sync>>;

impl Target {
    /// `route` is what the connection was made with.
    pub async fn cancel(&self, route: &Config, token: &CancelToken) -> Outcome {
        let (host, _) = host_and_port(route);
        let (stream, _) = socket::open(route).await?;
        let tls = Handshake { options: &self.tls, host: &host, outcome: &mut None };
        Ok(token.cancel_query_raw(WaitForClose(LentStream::new(stream)), WaitForClose(tls)).await?)
    }
}

/// Wraps a stream so that its shutdown waits for the server to close. Wraps a TLS connector so that it
/// makes such a stream.
struct WaitForClose<T>(T);

impl<S, T: TlsConnect<S>> TlsConnect<WaitForClose<S>> for WaitForClose<T> {
    type Stream = WaitForClose<T::Stream>;
    type Error = T::Error;
    type Future = MapOk<T::Future, fn(T::Stream) -> Self::Stream>;

    fn connect(self, socket: WaitForClose<S>) -> Self::Future {
        self.0.connect(socket.0).map_ok(WaitForClose)
    }
}

impl<S: TlsStream + Unpin> TlsStream for WaitForClose<S> {
    fn channel_binding(&self) -> ChannelBinding {
        self.0.channel_binding()
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for WaitForClose<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for WaitForClose<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    /// The server sends nothing, so a read ends only when it closes, in whatever way.
    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let _ = ready!(self.poll_read(context, &mut ReadBuf::new(&mut [0])));
        Poll::Ready(Ok(()))
    }
}
