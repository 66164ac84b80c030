//! A client's TCP connection. A write times out if the client has stopped reading.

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
    send_deadline: Option<Pin<Box<Sleep>>>,
    /// Set for a response that ends where the connection does, as HTTP/1.0 has no chunks. Unless it
    /// is shut down in order, the connection is then reset, so that the client cannot take a
    /// truncated response for a whole one.
    is_close_delimited: Arc<AtomicBool>,
}

impl<'a> Socket<'a> {
    pub fn new(
        stream: &'a mut TcpStream,
        send_timeout: Duration,
        is_close_delimited: Arc<AtomicBool>,
    ) -> Self {
        Self { stream, send_timeout, send_deadline: None, is_close_delimited }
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
        if this.is_close_delimited.load(Ordering::Relaxed) {
            SockRef::from(&*this.stream).set_linger(Some(Duration::ZERO))?;
        }
        let written = Pin::new(&mut this.stream).poll_write_vectored(context, slices);
        if written.is_ready() {
            this.send_deadline = None;
            return written;
        }
        let send_deadline =
            this.send_deadline.get_or_insert_with(|| Box::pin(sleep(this.send_timeout)));
        ready!(send_deadline.as_mut().poll(context));
        Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, "the client stopped reading")))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.get_mut().stream).poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.is_close_delimited.load(Ordering::Relaxed) {
            SockRef::from(&*self.stream).set_linger(None)?;
        }
        Pin::new(&mut self.get_mut().stream).poll_shutdown(context)
    }
}
