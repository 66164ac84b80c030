//! Moves bytes between the buffers and the stream.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::{Buf, BytesMut};
use tokio::io::AsyncWrite;
use tokio_util::io::poll_read_buf;

use super::Wire;

/// The server writes 8 KiB at a time, and several writes may be waiting.
pub(super) const READ_BYTES: usize = 32 << 10;
const MIN_READ_BYTES: usize = 4 << 10;
/// A buffer that has had to hold more is not kept.
const MAX_KEPT_BUFFER_BYTES: usize = 128 << 10;

impl Wire {
    pub(super) fn poll_send(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.output.is_empty() {
            self.has_grown |= self.output.len() > MAX_KEPT_BUFFER_BYTES;
            match ready!(Pin::new(&mut self.stream).poll_write(context, &self.output))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => self.output.advance(written),
            }
        }
        Pin::new(&mut self.stream).poll_flush(context)
    }

    /// Reads even while there is more to send. Otherwise each side could wait for the other to read.
    pub(super) fn poll_receive(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        // On the answer to ROLLBACK, a pooler would hand on the session with the start of our next flight in it.
        let must_wait = self.is_behind_pooler && self.is_rolling_back;
        let sent = if must_wait { Poll::Pending } else { self.poll_send(context) };
        if self.input.capacity() - self.input.len() < MIN_READ_BYTES {
            self.input.reserve(READ_BYTES);
        }
        self.has_grown |= self.input.len() > MAX_KEPT_BUFFER_BYTES;
        // A server that has closed may have said why first.
        match (poll_read_buf(Pin::new(&mut self.stream), context, &mut self.input)?, sent) {
            (Poll::Ready(0), _) => Poll::Ready(Err(io::Error::other("the connection was closed"))),
            (Poll::Ready(_), _) => Poll::Ready(Ok(())),
            (Poll::Pending, Poll::Ready(Err(error))) => Poll::Ready(Err(error)),
            (Poll::Pending, _) => Poll::Pending,
        }
    }

    pub(super) fn shrink(&mut self) {
        if std::mem::take(&mut self.has_grown) {
            self.input = BytesMut::from(&self.input[..]);
            self.output = BytesMut::from(&self.output[..]);
        }
    }
}
