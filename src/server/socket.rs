//! A client's TCP connection, with writes that give up on a client that has stopped reading, and an
//! end that shows whether the answer was whole.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep};

pub struct Socket<'a> {
    stream: &'a mut TcpStream,
    send_timeout: Duration,
    stall: Option<Pin<Box<Sleep>>>,
    /// Raised for an answer that ends where the connection does, as HTTP/1.0 has no chunks.
    /// Any end but a shutdown is then a reset, so that a part cannot pass for the whole.
    ends_by_closing: Arc<AtomicBool>,
}

impl<'a> Socket<'a> {
    pub fn new(
        stream: &'a mut TcpStream,
        send_timeout: Duration,
        ends_by_closing: Arc<AtomicBool>,
    ) -> Self {
        Self { stream, send_timeout, stall: None, ends_by_closing }
    }
}

impl AsyncRead for Socket<'_> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.get_mut().stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket<'_> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let this = self.get_mut();
        if this.ends_by_closing.load(Ordering::Relaxed) {
            SockRef::from(&*this.stream).set_linger(Some(Duration::ZERO))?;
        }
        let written = Pin::new(&mut this.stream).poll_write_vectored(context, slices);
        if written.is_ready() {
            this.stall = None;
            return written;
        }
        let stall = this.stall.get_or_insert_with(|| Box::pin(sleep(this.send_timeout)));
        ready!(stall.as_mut().poll(context));
        Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, "the client stopped reading")))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.get_mut().stream).poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.ends_by_closing.load(Ordering::Relaxed) {
            SockRef::from(&*self.stream).set_linger(None)?;
        }
        Pin::new(&mut self.get_mut().stream).poll_shutdown(context)
    }
}
