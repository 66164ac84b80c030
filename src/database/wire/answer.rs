//! Follows the server's messages through a flight.

use std::task::{Context, Poll, ready};

use bytes::{Buf, BytesMut};
use fallible_iterator::FallibleIterator;
use postgres_protocol::message::backend::{DATA_ROW_TAG, DataRowBody, Header, Message};

use super::progress::{Event, LargeRow, Progress};
use super::transport::READ_BYTES;
use super::{ServerError, UNCONFIRMED_COMMIT, Wire, WireError};
use crate::memory::Charge;
use crate::value::Row;

/// A tag, a length and the number of cells.
const BEFORE_CELLS: usize = 7;
const IDLE: u8 = b'I';
const LARGE_ROW_BYTES: usize = 128 << 10;

impl Wire {
    pub(super) fn poll_messages(
        &mut self,
        context: &mut Context<'_>,
    ) -> Poll<Result<Event, WireError>> {
        loop {
            match self.take_row()? {
                Some(Poll::Ready(event)) => return Poll::Ready(Ok(event)),
                Some(Poll::Pending) => ready!(self.poll_receive(context))?,
                None => match Message::parse(&mut self.input)? {
                    Some(message) => {
                        if let Some(event) = self.handle_message(message)? {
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

    /// `None` unless the next message is a row of the query. Pending while more of the row must be
    /// read.
    fn take_row(&mut self) -> Result<Option<Poll<Event>>, WireError> {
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
            // A new buffer, because the old one would keep the row's memory.
            self.input = BytesMut::from(&self.input[..]);
            cells = charge.attach(cells);
        }
        Ok(Some(Poll::Ready(Event::Row(Row::new(progress.columns.clone(), cells)))))
    }

    fn handle_message(&mut self, message: Message) -> Result<Option<Event>, WireError> {
        let progress = if self.is_rolling_back { None } else { self.progress.as_mut() };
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
                if progress.kept_text == Some(progress.completed) =>
            {
                self.kept_text = first_text(&body)?;
            }
            (Message::DataRow(body), Some(progress))
                if progress.response == Some(progress.completed) =>
            {
                self.response = first_text(&body)?;
            }
            (Message::DataRow(body), Some(progress))
                if progress.stamp == Some(progress.completed) =>
            {
                self.stamp = first_cell(&body)?.map(<[u8]>::to_vec);
            }
            (Message::DataRow(body), Some(progress))
                if progress.snapshot.is_some_and(|first| first <= progress.completed) =>
            {
                self.snapshot.push(first_cell(&body)?.map(<[u8]>::to_vec));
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
                match (ServerError::read(body.fields())?, progress) {
                    (refusal, Some(progress)) if refusal.severity == "ERROR" => {
                        let is_of_pre_request = progress.pre_request == Some(progress.completed);
                        progress.refusal =
                            Some(Box::new(ServerError { is_of_pre_request, ..refusal }));
                    }
                    (refusal, _) => return Err(WireError::Lost(refusal.to_string())),
                }
            }
            (Message::NoticeResponse(body), _) => {
                if ServerError::read(body.fields())?.routine == UNCONFIRMED_COMMIT {
                    return Err(WireError::Lost(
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
            _ => return Err(WireError::Lost("the server sent a message out of turn".into())),
        }
        Ok(None)
    }

    fn end_flight(&mut self, status: u8) -> Result<Event, WireError> {
        let Progress { affected, refusal, .. } = self.progress.take().unwrap_or_default();
        self.is_in_transaction = status != IDLE;
        self.shrink();
        match refusal {
            None => Ok(Event::Ended(affected)),
            Some(refusal) => {
                // 26000 means that a function has deallocated our statements.
                if refusal.state == "26000" {
                    self.statements.forget_all();
                } else {
                    self.statements.forget_new();
                }
                Err(WireError::Refused(refusal))
            }
        }
    }
}

fn first_cell(row: &DataRowBody) -> std::io::Result<Option<&[u8]>> {
    Ok(row.ranges().next()?.flatten().map(|cell| &row.buffer()[cell]))
}

fn first_text(row: &DataRowBody) -> std::io::Result<Option<String>> {
    Ok(first_cell(row)?.map(|cell| String::from_utf8_lossy(cell).into()))
}
