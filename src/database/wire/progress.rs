//! How far the answer to a flight has been read, and the events that it gives.

use std::sync::Arc;

use super::ServerError;
use crate::memory::Charge;
use crate::value::Row;

#[derive(Default)]
pub(super) struct Progress {
    /// How many commands come before the query, if there is one.
    pub query: Option<usize>,
    pub columns: Arc<[u32]>,
    /// How many commands come before the one whose text is kept.
    pub kept_text: Option<usize>,
    /// How many commands come before the call of `database.pre_request`.
    pub pre_request: Option<usize>,
    /// How many commands come before the one that reads `response.status` and `response.headers`.
    pub response: Option<usize>,
    /// How many commands come before the one that gives the stamp of a table.
    pub stamp: Option<usize>,
    /// How many commands come before those that identify the snapshot.
    pub snapshot: Option<usize>,
    /// How many commands are yet to run between the binding of the query and its start.
    pub checks: usize,
    pub completed: usize,
    pub affected: u64,
    /// The error is reported once the server is ready again.
    pub refusal: Option<Box<ServerError>>,
    pub large_row: Option<LargeRow>,
}

pub(super) enum LargeRow {
    /// The number of the row's bytes that are yet to be skipped.
    Unwanted(usize),
    Accepted(Charge),
}

pub enum Event {
    /// A statement of the flight has run to its end.
    Completed,
    /// The query has taken its parameters, and begins to run.
    Started,
    Row(Row),
    /// The next row has this many bytes. It is skipped unless it is [accepted](super::Wire::accept_row)
    /// now.
    LargeRow(usize),
    /// The flight is over. The number is that of the rows which the query returned or changed.
    Ended(u64),
}

impl Progress {
    pub(super) fn expect_query(
        &mut self,
        statements_before: usize,
        checks: usize,
        columns: Arc<[u32]>,
    ) {
        self.query = Some(statements_before);
        self.checks = checks;
        self.columns = columns;
    }

    pub(super) fn expect_text(&mut self, statements_before: usize) {
        self.kept_text = Some(statements_before);
    }

    pub(super) fn expect_snapshot(&mut self, statements_before: usize) {
        self.snapshot = Some(statements_before);
    }

    pub(super) fn is_at_query(&self) -> bool {
        self.query == Some(self.completed)
    }
}
