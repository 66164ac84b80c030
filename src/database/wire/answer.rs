//! Follows the server's messages through a flight.

use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::{Buf, BytesMut};
use fallible_iterator::FallibleIterator;
use postgres_protocol::message::backend::{DATA_ROW_TAG, Header, Message};

use super::transport::READ_BYTES;
use super::{Fault, Refusal, Wire};
use crate::memory::Charge;
use crate::value::Row;

/// A tag, a length and the number of cells.
const BEFORE_CELLS: usize = 7;
const IDLE: u8 = b'I';
const LARGE_ROW_BYTES: usize = 128 << 10;
/// A COMMIT whose wait for a replica is cancelled succeeds, with a warning from this routine.
/// Ending the connection first makes it what it is: an unknown outcome.
pub const UNCONFIRMED_COMMIT: &str = "SyncRepWaitForLSN";

#[derive(Default)]
pub(super) struct Progress {
    /// How many commands come before the query, if there is one.
    query: Option<usize>,
    columns: Arc<[u32]>,
    /// The same for the commands whose answers are kept.
    finding: Option<usize>,
    snapshot: Option<usize>,
    /// How many commands are yet to run between the binding of the query and its start.
    checks: usize,
    completed: usize,
    affected: u64,
    /// It is told once the server is ready again.
    refusal: Option<Box<Refusal>>,
    large_row: Option<LargeRow>,
}

enum LargeRow {
    /// So many of its bytes are yet to be passed over.
    Unwanted(usize),
    Accepted(Charge),
}

pub enum Event {
    /// A statement of the flight has run to its end.
    Completed,
    /// The query has taken its parameters, and begins to run.
    Started,
    Row(Row),
    /// The next row has this many bytes. Unless it is [accepted](Wire::accept_row) now, it is passed over.
    LargeRow(usize),
    /// The flight is over. The query has given or changed so many rows.
    Ended(u64),
}

impl Wire {
    pub(super) fn poll_messages(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Result<Event, Fault>> {
        loop {
            match self.take_row()? {
                Some(Poll::Ready(event)) => return Poll::Ready(Ok(event)),
                Some(Poll::Pending) => ready!(self.poll_receive(context))?,
                None => match Message::parse(&mut self.input)? {
                    Some(message) => {
                        if let Some(event) = self.take_in(message)? {
                            return Poll::Ready(Ok(event));
                        }
                    }
                    None => ready!(self.poll_receive(context))?,
                },
            }
        }
    }

    pub fn accept_row(&mut self, charge: Charge) {
        if let Some(Progress { large_row: state @ Some(_), .. }) = &mut self.progress
            && let Some(LargeRow::Unwanted(length)) = state.replace(LargeRow::Accepted(charge))
        {
            self.input.reserve((length + READ_BYTES).saturating_sub(self.input.len()));
        }
    }

    /// `None` unless the next message is a row of the query, and pending while more of that must be read.
    fn take_row(&mut self) -> Result<Option<Poll<Event>>, Fault> {
        let Some(progress) = &mut self.progress else { return Ok(None) };
        if let Some(LargeRow::Unwanted(left)) = &mut progress.large_row {
            let passed = self.input.len().min(*left);
            self.input.advance(passed);
            *left -= passed;
            if *left > 0 {
                return Ok(Some(Poll::Pending));
            }
            progress.large_row = None;
        }
        let length = match Header::parse(&self.input)? {
            Some(header) if header.tag() == DATA_ROW_TAG && progress.is_at_query() => {
                header.len() as usize + 1
            }
            _ => return Ok(None),
        };
        if length > LARGE_ROW_BYTES && progress.large_row.is_none() {
            progress.large_row = Some(LargeRow::Unwanted(length));
            return Ok(Some(Poll::Ready(Event::LargeRow(length))));
        } else if self.input.len() < length {
            return Ok(Some(Poll::Pending));
        }
        let mut cells = self.input.split_to(length).freeze();
        cells.advance(BEFORE_CELLS.min(length));
        if let Some(LargeRow::Accepted(charge)) = progress.large_row.take() {
            // Or the buffer would keep the row's memory.
            self.input = BytesMut::from(&self.input[..]);
            cells = charge.attach(cells);
        }
        Ok(Some(Poll::Ready(Event::Row(Row::new(progress.columns.clone(), cells)))))
    }

    fn take_in(&mut self, message: Message) -> Result<Option<Event>, Fault> {
        let progress = self.progress.as_mut().filter(|_| !self.is_rolling_back);
        match (message, progress) {
            (Message::BindComplete, Some(progress)) if progress.is_at_query() => {
                return Ok(Some(Event::Started));
            }
            (Message::RowDescription(body), Some(progress)) => {
                progress.columns =
                    body.fields().map(|it| Ok(it.type_oid())).collect::<Vec<_>>()?.into();
                self.statements.describe_new_query(&progress.columns);
            }
            (Message::DataRow(body), Some(progress))
                if progress.finding == Some(progress.completed) =>
            {
                let cell = body.ranges().next()?.flatten();
                self.finding =
                    cell.map(|cell| String::from_utf8_lossy(&body.buffer()[cell]).into());
            }
            (Message::DataRow(body), Some(progress))
                if progress.snapshot.is_some_and(|first| first <= progress.completed) =>
            {
                let cell = body.ranges().next()?.flatten();
                self.snapshot.push(cell.map(|cell| body.buffer()[cell].to_vec()));
            }
            (Message::CommandComplete(_), Some(progress))
                if progress.is_at_query() && progress.checks > 0 =>
            {
                progress.checks -= 1
            }
            (Message::CommandComplete(body), Some(progress)) => {
                if progress.is_at_query() {
                    let number = body.tag()?.rsplit(' ').next().and_then(|it| it.parse().ok());
                    progress.affected = number.unwrap_or_default();
                }
                progress.completed += 1;
                return Ok(Some(Event::Completed));
            }
            (Message::ErrorResponse(body), progress) => {
                match (Refusal::read(body.fields())?, progress) {
                    (refusal, Some(progress)) if refusal.severity == "ERROR" => {
                        progress.refusal = Some(Box::new(refusal));
                    }
                    (refusal, _) => return Err(Fault::Lost(refusal.to_string())),
                }
            }
            (Message::NoticeResponse(body), _) => {
                if Refusal::read(body.fields())?.routine == UNCONFIRMED_COMMIT {
                    return Err(Fault::Lost(
                        "a commit stopped waiting for its synchronous replica".into(),
                    ));
                }
            }
            (Message::ReadyForQuery(body), Some(_)) => {
                return self.end_flight(body.status()).map(Some);
            }
            (Message::ReadyForQuery(body), None)
                if self.is_rolling_back && body.status() == IDLE =>
            {
                self.is_rolling_back = false;
            }
            (Message::ParameterStatus(_) | Message::NotificationResponse(_), _)
            | (Message::CloseComplete | Message::CommandComplete(_), None)
            | (
                Message::ParseComplete
                | Message::BindComplete
                | Message::CloseComplete
                | Message::ParameterDescription(_)
                | Message::NoData
                | Message::DataRow(_),
                Some(_),
            ) => {}
            _ => return Err(Fault::Lost("the server sent a message out of turn".into())),
        }
        Ok(None)
    }

    fn end_flight(&mut self, status: u8) -> Result<Event, Fault> {
        let Progress { affected, refusal, .. } = self.progress.take().unwrap_or_default();
        self.is_in_transaction = status != IDLE;
        self.shrink();
        match refusal {
            None => Ok(Event::Ended(affected)),
            Some(refusal) => {
                // A function has deallocated them.
                match refusal.state == "26000" {
                    true => self.statements.forget_all(),
                    false => self.statements.forget_new(),
                }
                Err(Fault::Refused(refusal))
            }
        }
    }
}

impl Progress {
    pub(super) fn expect_query(
        &mut self,
        statements_before: usize,
        checks: usize,
        columns: Arc<[u32]>,
    ) {
        (self.query, self.checks, self.columns) = (Some(statements_before), checks, columns);
    }

    pub(super) fn expect_finding(&mut self, statements_before: usize) {
        self.finding = Some(statements_before);
    }

    pub(super) fn expect_snapshot(&mut self, statements_before: usize) {
        self.snapshot = Some(statements_before);
    }

    fn is_at_query(&self) -> bool {
        self.query == Some(self.completed)
    }
}
