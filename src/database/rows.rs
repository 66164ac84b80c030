//! Takes the rows of the running statement.
//!
//! A row says how long it is before its bytes come, so a long one is charged for before it is read.

use std::future::poll_fn;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::time::Instant;

use super::Transaction;
use super::wire::Event;
use crate::error::Result;
use crate::memory::Charge;
use crate::value::Row;

const RETRY_PAUSE: Duration = Duration::from_millis(20);
/// What each field of an expansion has before its value, where an answer has the name.
const FIELD_HEADER_BYTES: usize = 8;
/// The quotes and the like around a name.
const MARKUP_BYTES: usize = 4;

enum NextRow {
    Row(Row),
    /// Only its length is known yet.
    LargeRow(usize),
}

impl Transaction {
    /// Whether a statement is still running, so that no other can start at once.
    pub fn has_rows(&self) -> bool {
        self.has_rows
    }

    /// Takes all the rows and keeps the first.
    pub async fn first_row(&mut self) -> Result<Option<Row>> {
        let first = self.next_row().await?;
        while self.skip_row().await?.is_some() {}
        Ok(first)
    }

    pub async fn next_row(&mut self) -> Result<Option<Row>> {
        poll_fn(|context| self.poll_row(context)).await
    }

    /// Skips a row and returns its length. A long row is not held in memory.
    pub async fn skip_row(&mut self) -> Result<Option<usize>> {
        Ok(poll_fn(|context| self.poll_next_row(context)).await?.map(|next| match next {
            NextRow::Row(row) => row.size_bytes(),
            NextRow::LargeRow(length) => length,
        }))
    }

    pub fn poll_row(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Row>>> {
        loop {
            if let Err(error) = ready!(self.poll_charge(context)) {
                self.has_rows = false;
                if let Some(writing) = &mut self.writing {
                    writing.fail();
                }
                return Poll::Ready(Err(error));
            }
            match ready!(self.poll_next_row(context))? {
                Some(NextRow::LargeRow(length)) => self.large_rows.announced = Some(length),
                Some(NextRow::Row(row)) => return Poll::Ready(Ok(Some(row))),
                None => return Poll::Ready(Ok(None)),
            }
        }
    }

    fn poll_next_row(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<NextRow>>> {
        while self.has_rows {
            match ready!(self.lease.connection().poll_event(self.deadline, context)) {
                Ok(Event::Row(row)) => {
                    self.meter.rows += 1;
                    return Poll::Ready(Ok(Some(NextRow::Row(row))));
                }
                Ok(Event::Ended(affected)) => {
                    self.affected = affected;
                    self.has_rows = false;
                    self.meter.rows = self.meter.rows.max(affected);
                    self.meter.end_statement();
                    let wire = &mut self.lease.connection().wire;
                    self.identification.take_answer(wire.take_snapshot());
                    if let Some(writing) = &mut self.writing {
                        writing.code_run.add_stamp(wire.take_stamp());
                    }
                    if let Some(relations) = wire.take_kept_text() {
                        return Poll::Ready(Err(self.met_rewritten(relations)));
                    }
                    self.take_response()?;
                }
                Ok(Event::LargeRow(length)) => {
                    return Poll::Ready(Ok(Some(NextRow::LargeRow(length))));
                }
                Ok(Event::Started | Event::Completed) => {}
                Err(error) => return Poll::Ready(Err(self.failed(error, None))),
            }
        }
        Poll::Ready(Ok(None))
    }

    /// An empty charge, for the answer that is made from the rows.
    pub fn charge(&self) -> Charge {
        self.large_rows.account.charge()
    }

    /// Makes a long row wait for memory in place of failing, which would cut off an answer that has
    /// begun.
    pub fn wait_for_memory(&mut self) {
        self.large_rows.waits_for_memory = true;
    }

    /// The charge is for the row and for its likely size once encoded, and lasts as long as the row.
    fn poll_charge(&mut self, context: &mut Context<'_>) -> Poll<Result<()>> {
        let rows = &mut self.large_rows;
        let connection = self.lease.connection();
        while let Some(length) = rows.announced {
            if let Some(next_try) = rows.next_try {
                ready!(connection.timer.poll_until(next_try, context));
            }
            let mut charge = rows.account.charge();
            let now = Instant::now();
            let growth = (rows.name_bytes + MARKUP_BYTES).div_ceil(FIELD_HEADER_BYTES);
            let outcome = charge.resize(length * (1 + growth));
            if outcome.is_err() && rows.waits_for_memory && now < self.deadline {
                rows.next_try = Some(now + RETRY_PAUSE);
                continue;
            }
            rows.announced = None;
            rows.next_try = None;
            outcome?;
            connection.wire.accept_row(charge);
        }
        Poll::Ready(Ok(()))
    }
}
