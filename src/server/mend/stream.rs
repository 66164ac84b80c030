//! A connection whose input is mended on its way to hyper.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

pub struct Mended<S, M> {
    stream: S,
    mend: M,
    /// Mended input, of which hyper has had the first `delivered` bytes.
    input: Vec<u8>,
    delivered: usize,
}

impl<S, M: FnMut(&[u8], &mut Vec<u8>)> Mended<S, M> {
    pub fn new(stream: S, mend: M) -> Self {
        Self { stream, mend, input: Vec::new(), delivered: 0 }
    }
}

impl<S: AsyncRead + Unpin, M: FnMut(&[u8], &mut Vec<u8>) + Unpin> AsyncRead for Mended<S, M> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        while this.delivered == this.input.len() {
            // Mending makes text longer, so the caller's buffer only takes it in passing.
            let start = buffer.filled().len();
            ready!(Pin::new(&mut this.stream).poll_read(context, buffer))?;
            if buffer.filled().len() == start {
                return Poll::Ready(Ok(()));
            }
            this.input.clear();
            this.delivered = 0;
            (this.mend)(&buffer.filled()[start..], &mut this.input);
            buffer.set_filled(start);
        }
        let waiting = &this.input[this.delivered..];
        let length = waiting.len().min(buffer.remaining());
        buffer.put_slice(&waiting[..length]);
        this.delivered += length;
        Poll::Ready(Ok(()))
    }
}

impl<S: AsyncWrite + Unpin, M: Unpin> AsyncWrite for Mended<S, M> {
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
