//! The body of an answer.

use std::io::Read;

use bytes::Bytes;
use futures_util::stream::BoxStream;

use super::Chunks;

pub enum Content {
    Whole(Bytes),
    Streamed(Box<Chunks>),
    /// Generated while it is sent, with no I/O.
    Generated {
        length: u64,
        reader: Box<dyn Read + Send>,
    },
    /// Sent piece by piece as things happen, with no end in sight.
    Events(BoxStream<'static, Bytes>),
    /// The body was not asked for, and its length may be unknown.
    Omitted,
}

impl Content {
    /// Wraps the rows in an envelope. An envelope may hold the count, which can be known only after
    /// the rows have been encoded.
    pub fn framed(self, head: Vec<u8>, tail: Vec<u8>) -> Self {
        match self {
            Self::Whole(rows) => {
                // The buffer is reused, because the rows may be very long.
                let mut whole = Vec::from(rows);
                whole.reserve_exact(head.len() + tail.len());
                whole.splice(..0, head);
                whole.extend(tail);
                Self::Whole(whole.into())
            }
            Self::Streamed(mut chunks) => {
                chunks.frame(head, tail);
                Self::Streamed(chunks)
            }
            other @ (Self::Generated { .. } | Self::Events(_) | Self::Omitted) => other,
        }
    }
}
