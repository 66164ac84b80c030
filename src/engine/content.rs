//! The body of an answer.

use std::io::Read;

use bytes::Bytes;

use super::Chunks;

pub enum Content {
    Whole(Bytes),
    Streamed(Box<Chunks>),
    /// Made with no I/O, as it is sent.
    Generated {
        length: u64,
        reader: Box<dyn Read + Send>,
    },
    /// Of unknown length, and not wanted.
    Omitted,
}

impl Content {
    /// For an envelope that tells the count, which may be known only after the rows.
    pub fn framed(self, head: Vec<u8>, tail: Vec<u8>) -> Self {
        match self {
            Self::Whole(rows) => {
                // In place, since the rows may be very long.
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
            other @ (Self::Generated { .. } | Self::Omitted) => other,
        }
    }
}
