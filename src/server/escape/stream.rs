//! A connection whose request targets are escaped on their way to hyper.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

pub struct EscapedStream<S, M> {
    stream: S,
    escape: M,
    /// Escaped input, of which hyper has had the first `delivered` bytes.
    input: Vec<u8>,
    delivered: usize,
}

impl<S, M: FnMut(&[u8], &mut Vec<u8>)> EscapedStream<S, M> {
    pub fn new(stream: S, escape: M) -> Self {
        Self { stream, escape, input: Vec::new(), delivered: 0 }
    }
}

impl<S: AsyncRead + Unpin, M: FnMut(&[u8], &mut Vec<u8>) + Unpin> AsyncRead
    for EscapedStream<S, M>
{
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        while this.delivered == this.input.len() {
            // Escaping makes text longer, so the caller's buffer serves only as scratch space here.
            let start = buffer.filled().len();
            ready!(Pin::new(&mut this.stream).poll_read(context, buffer))?;
            if buffer.filled().len() == start {
                return Poll::Ready(Ok(()));
            }
            this.input.clear();
            this.delivered = 0;
            (this.escape)(&buffer.filled()[start..], &mut this.input);
            buffer.set_filled(start);
        }
        let waiting = &this.input[this.delivered..];
        let length = waiting.len().min(buffer.remaining());
        buffer.put_slice(&waiting[..length]);
        this.delivered += length;
        Poll::Ready(Ok(()))
    }
}

impl<S: AsyncWrite + Unpin, M: Unpin> AsyncWrite for EscapedStream<S, M> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.get_mut().stream).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.get_mut().stream).poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.get_mut().stream).poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.get_mut().stream).poll_shutdown(context)
    }
}
