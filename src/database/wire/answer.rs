//! Follows the server's messages through a flight.

use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::Buf;
use fallible_iterator::FallibleIterator;
use postgres_protocol::message::backend::{DATA_ROW_TAG, Header, Message};

use super::{Fault, Refusal, Wire};
use crate::value::Row;

/// A tag, a length and the number of cells.
const BEFORE_CELLS: usize = 7;
const IDLE: u8 = b'I';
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
}

pub enum Event {
    /// A statement of the flight has run to its end.
    Completed,
    /// The query has taken its parameters, and begins to run.
    Started,
    Row(Row),
    /// The flight is over. The query has given or changed so many rows.
    Ended(u64),
}

impl Wire {
    pub(super) fn poll_messages(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Result<Event, Fault>> {
        loop {
            if let Some(row) = self.take_row()? {
                return Poll::Ready(Ok(Event::Row(row)));
            }
            match Message::parse(&mut self.input)? {
                Some(message) => {
                    if let Some(event) = self.take_in(message)? {
                        return Poll::Ready(Ok(event));
                    }
                }
                None => ready!(self.poll_receive(context))?,
            }
        }
    }

    /// If the next message is a whole row of the query.
    fn take_row(&mut self) -> Result<Option<Row>, Fault> {
        let (Some(header), Some(progress)) = (Header::parse(&self.input)?, &self.progress) else {
            return Ok(None);
        };
        let length = header.len() as usize + 1;
        let is_wanted = header.tag() == DATA_ROW_TAG && progress.is_at_query();
        if !is_wanted || self.input.len() < length {
            return Ok(None);
        }
        let mut cells = self.input.split_to(length).freeze();
        cells.advance(BEFORE_CELLS.min(length));
        Ok(Some(Row::new(progress.columns.clone(), cells)))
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
                if progress.snapshot == Some(progress.completed) =>
            {
                let cell = body.ranges().next()?.flatten();
                self.snapshot = cell.map(|cell| body.buffer()[cell].to_vec());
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
