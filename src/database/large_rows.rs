//! A row says how long it is before its bytes come, so a long one is charged for before it is read.

use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::time::Instant;

use super::Transaction;
use crate::error::Result;
use crate::memory::{Account, Charge};

const RETRY_PAUSE: Duration = Duration::from_millis(20);
/// What each field of an expansion has before its value, where an answer has the name.
const FIELD_HEADER_BYTES: usize = 8;
/// The quotes and the like around a name.
const MARKUP_BYTES: usize = 4;

#[derive(Default)]
pub(super) struct LargeRows {
    pub account: Account,
    /// The length of a row that has been announced, and not yet accepted.
    pub announced: Option<usize>,
    /// Of the running statement.
    pub name_bytes: usize,
    is_patient: bool,
    next_try: Option<Instant>,
}

impl LargeRows {
    pub fn new(account: Account) -> Self {
        Self { account, ..Self::default() }
    }
}

impl Transaction {
    /// For what is made of its rows.
    pub fn charge(&self) -> Charge {
        self.large_rows.account.charge()
    }

    /// For an answer that has begun, and that a refusal would cut off.
    pub fn wait_for_memory(&mut self) {
        self.large_rows.is_patient = true;
    }

    /// The charge is for the row and for its likely size once encoded, and lasts as long as the row.
    pub(super) fn poll_room(
        &mut self,
        deadline: Instant,
        context: &mut Context<'_>,
    ) -> Poll<Result<()>> {
        let (rows, connection) = (&mut self.large_rows, self.lease.connection());
        while let Some(length) = rows.announced {
            if let Some(next_try) = rows.next_try {
                ready!(connection.alarm.poll_until(next_try, context));
            }
            let (mut charge, now) = (rows.account.charge(), Instant::now());
            let growth = (rows.name_bytes + MARKUP_BYTES).div_ceil(FIELD_HEADER_BYTES);
            let outcome = charge.resize(length * (1 + growth));
            if outcome.is_err() && rows.is_patient && now < deadline {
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
