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
use crate::memory::{Account, Charge};
use crate::value::Row;

const RETRY_PAUSE: Duration = Duration::from_millis(20);
/// What each field of an expansion has before its value, where an answer has the name.
const FIELD_HEADER_BYTES: usize = 8;
/// The quotes and the like around a name.
const MARKUP_BYTES: usize = 4;

#[derive(Default)]
pub(super) struct LargeRows {
    pub account: Account,
    /// The length of a row that has been announced, and not yet accepted.
    announced: Option<usize>,
    /// Of the running statement.
    pub name_bytes: usize,
    is_patient: bool,
    next_try: Option<Instant>,
}

enum Coming {
    Row(Row),
    /// Only its length is known yet.
    LargeRow(usize),
}

impl LargeRows {
    pub fn new(account: Account) -> Self {
        Self { account, ..Self::default() }
    }
}

impl Transaction {
    /// Whether its statement is still running, so that no other can start at once.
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

    /// Passes over a row, with no memory for a long one, and gives its length.
    pub async fn skip_row(&mut self) -> Result<Option<usize>> {
        Ok(poll_fn(|context| self.poll_coming(context)).await?.map(|coming| match coming {
            Coming::Row(row) => row.size_bytes(),
            Coming::LargeRow(length) => length,
        }))
    }

    pub fn poll_row(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Row>>> {
        loop {
            if let Err(error) = ready!(self.poll_room(context)) {
                self.has_rows = false;
                self.writing.iter_mut().for_each(|writing| _ = writing.fail());
                return Poll::Ready(Err(error));
            }
            match ready!(self.poll_coming(context))? {
                Some(Coming::LargeRow(length)) => self.large_rows.announced = Some(length),
                Some(Coming::Row(row)) => return Poll::Ready(Ok(Some(row))),
                None => return Poll::Ready(Ok(None)),
            }
        }
    }

    fn poll_coming(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Coming>>> {
        while self.has_rows {
            match ready!(self.lease.connection().poll_event(self.deadline, context)) {
                Ok(Event::Row(row)) => {
                    self.meter.rows += 1;
                    return Poll::Ready(Ok(Some(Coming::Row(row))));
                }
                Ok(Event::Ended(affected)) => {
                    (self.affected, self.has_rows) = (affected, false);
                    self.meter.rows = self.meter.rows.max(affected);
                    self.meter.end_statement();
                    let wire = &mut self.lease.connection().wire;
                    self.identification.take_answer(wire.take_snapshot());
                    if let Some(relations) = wire.take_finding() {
                        return Poll::Ready(Err(self.met_rewritten(relations)));
                    }
                }
                Ok(Event::LargeRow(length)) => {
                    return Poll::Ready(Ok(Some(Coming::LargeRow(length))));
                }
                Ok(Event::Started | Event::Completed) => {}
                Err(mishap) => return Poll::Ready(Err(self.failed(mishap, None))),
            }
        }
        Poll::Ready(Ok(None))
    }

    /// For what is made of its rows.
    pub fn charge(&self) -> Charge {
        self.large_rows.account.charge()
    }

    /// For an answer that has begun, and that a refusal would cut off.
    pub fn wait_for_memory(&mut self) {
        self.large_rows.is_patient = true;
    }

    /// The charge is for the row and for its likely size once encoded, and lasts as long as the row.
    fn poll_room(&mut self, context: &mut Context<'_>) -> Poll<Result<()>> {
        let (rows, connection) = (&mut self.large_rows, self.lease.connection());
        while let Some(length) = rows.announced {
            if let Some(next_try) = rows.next_try {
                ready!(connection.alarm.poll_until(next_try, context));
            }
            let (mut charge, now) = (rows.account.charge(), Instant::now());
            let growth = (rows.name_bytes + MARKUP_BYTES).div_ceil(FIELD_HEADER_BYTES);
            let outcome = charge.resize(length * (1 + growth));
            if outcome.is_err() && rows.is_patient && now < self.deadline {
                rows.next_try = Some(now + RETRY_PAUSE);
                continue;
            }
            (rows.announced, rows.next_try) = (None, None);
            outcome?;
            connection.wire.accept_row(charge);
        }
        Poll::Ready(Ok(()))
    }
}
