//! The rest of a long list. Rows are taken from the database only when the next chunk is
//! asked for, so a slow reader slows the statement and nothing piles up.

use std::task::{Context, Poll};

use bytes::Bytes;

use crate::database::{ExportPass, Transaction};
use crate::error::Result;
use crate::format::Encoder;
use crate::plan::Selection;

const CHUNK_BYTES: usize = 64 << 10;

pub struct Chunks {
    buffer: Vec<u8>,
    /// `None` after the last row, so that the connection is free before the last chunk is read.
    source: Option<(Transaction, ExportPass)>,
    selection: Selection,
    encoder: Box<dyn Encoder>,
    is_waiting: bool,
}

impl Chunks {
    pub(super) fn new(
        start: Vec<u8>,
        source: (Transaction, ExportPass),
        selection: Selection,
        encoder: Box<dyn Encoder>,
    ) -> Self {
        Self { buffer: start, source: Some(source), selection, encoder, is_waiting: false }
    }

    pub fn poll_chunk(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Bytes>>> {
        let Some((transaction, _)) = &mut self.source else { return Poll::Ready(Ok(None)) };
        // The timeout measures silence from the database, not time spent on the reader.
        if !self.is_waiting {
            transaction.renew_deadline();
        }
        while self.buffer.len() < CHUNK_BYTES {
            match transaction.poll_row(context)? {
                Poll::Ready(Some(row)) => {
                    self.encoder.row(&self.selection, &row, &mut self.buffer)?
                }
                Poll::Ready(None) => {
                    self.encoder.end(&self.selection, &mut self.buffer);
                    self.source = None;
                    break;
                }
                Poll::Pending if self.buffer.is_empty() => {
                    self.is_waiting = true;
                    return Poll::Pending;
                }
                Poll::Pending => break,
            }
        }
        self.is_waiting = false;
        // A copy of the exact size: the chunk may be queued for long, and the buffer is reused.
        let chunk = Bytes::copy_from_slice(&self.buffer);
        self.buffer.clear();
        Poll::Ready(Ok(Some(chunk)))
    }
}
