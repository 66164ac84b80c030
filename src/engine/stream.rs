//! The rest of a long answer. Rows are taken from the database only when the next chunk is
//! asked for, so a slow reader slows the statement and nothing piles up.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use tokio::time::{Sleep, sleep};

use crate::database::{ExportPermit, Transaction};
use crate::error::Result;
use crate::memory::{Charge, UNCOUNTED_ANSWER_BYTES};
use crate::value::Row;

const CHUNK_BYTES: usize = 64 << 10;
/// The server sends a few rows at a time. A chunk waits this long to fill, since each costs a write and wakes the client.
const FILLING_TIME: Duration = Duration::from_millis(2);

/// Turns the rows of a statement into bytes.
pub(super) trait RowWriter: Send {
    fn row(&mut self, row: &Row, out: &mut Vec<u8>) -> Result<()>;
    fn end(&mut self, out: &mut Vec<u8>) -> Result<()>;
}

pub struct Chunks {
    buffer: Vec<u8>,
    /// Accounts for a buffer that a long row has grown.
    charge: Charge,
    /// The bytes that follow the last row.
    tail: Vec<u8>,
    /// `None` after the last row, so that the connection is free before the last chunk is read.
    source: Option<(Transaction, ExportPermit)>,
    writer: Box<dyn RowWriter>,
    is_waiting: bool,
    /// Set while a chunk that is not full waits for more rows.
    filling: Option<Pin<Box<Sleep>>>,
}

impl Chunks {
    pub(super) fn new(
        start: Vec<u8>,
        mut transaction: Transaction,
        permit: ExportPermit,
        writer: Box<dyn RowWriter>,
    ) -> Self {
        transaction.wait_for_memory();
        let mut charge = transaction.charge();
        charge.resize_regardless(start.len());
        Self {
            buffer: start,
            charge,
            tail: Vec::new(),
            source: Some((transaction, permit)),
            writer,
            is_waiting: false,
            filling: None,
        }
    }

    pub(super) fn frame(&mut self, head: Vec<u8>, tail: Vec<u8>) {
        self.buffer.splice(..0, head);
        self.tail = tail;
    }

    /// Whether the last chunk has been taken.
    pub fn is_finished(&self) -> bool {
        self.source.is_none()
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
                    self.writer.row(&row, &mut self.buffer)?;
                    if self.buffer.len() > UNCOUNTED_ANSWER_BYTES {
                        self.charge.resize_regardless(self.buffer.len());
                    }
                }
                Poll::Ready(None) => {
                    self.writer.end(&mut self.buffer)?;
                    self.buffer.append(&mut self.tail);
                    self.source = None;
                    break;
                }
                Poll::Pending => {
                    self.is_waiting = true;
                    if self.buffer.is_empty() {
                        return Poll::Pending;
                    }
                    let filling = self.filling.get_or_insert_with(|| Box::pin(sleep(FILLING_TIME)));
                    ready!(filling.as_mut().poll(context));
                    break;
                }
            }
        }
        (self.is_waiting, self.filling) = (false, None);
        if self.buffer.len() > UNCOUNTED_ANSWER_BYTES {
            let chunk = self.charge.split_off().attach(std::mem::take(&mut self.buffer).into());
            return Poll::Ready(Ok(Some(chunk)));
        }
        // The chunk is a copy of the exact size, because it may be queued for long and the buffer
        // is reused.
        let chunk = Bytes::copy_from_slice(&self.buffer);
        self.buffer.clear();
        Poll::Ready(Ok(Some(chunk)))
    }
}
