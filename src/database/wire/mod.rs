//! The extended query protocol, for the statements of requests.
//!
//! The driver ends every statement with a Sync, for which the server makes a write of its own, and
//! passes everything through a second task. Here a flight, which is a pipeline of statements, has one
//! Sync and runs in the task of its request. The messages come from the driver's protocol crate.

mod answer;
mod error;
mod flight;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod prepared;
mod progress;
mod transport;

use std::future::poll_fn;
use std::task::{Context, Poll, ready};

use bytes::BytesMut;
use futures_util::FutureExt;
use tokio::task::coop::unconstrained;

pub use error::{ServerError, UNCONFIRMED_COMMIT, WireError};
pub use flight::Flight;
pub use progress::Event;

use super::target::Stream;
use prepared::Statements;
use progress::Progress;

pub struct Wire {
    stream: Stream,
    input: BytesMut,
    output: BytesMut,
    has_grown: bool,
    statements: Statements,
    /// A pooler may give each transaction another session, so nothing is prepared by name.
    pub is_behind_pooler: bool,
    /// `None` between flights.
    progress: Option<Progress>,
    /// The text that the last flight kept by [`keep_text`](Flight::keep_text).
    kept_text: Option<String>,
    /// The text that the last flight kept by [`keep_response`](Flight::keep_response).
    response: Option<String>,
    /// The value that the last flight kept by [`keep_stamp`](Flight::keep_stamp).
    stamp: Option<Vec<u8>>,
    /// The values that the last flight kept by [`keep_snapshot`](Flight::keep_snapshot).
    snapshot: Vec<Option<Vec<u8>>>,
    is_in_transaction: bool,
    /// The answer to a ROLLBACK, for which nobody waits, comes before any other.
    is_rolling_back: bool,
    /// Why the connection is of no more use.
    lost_reason: Option<String>,
}

impl Wire {
    pub fn new(stream: Stream, is_behind_pooler: bool) -> Self {
        Self {
            stream,
            input: BytesMut::new(),
            output: BytesMut::new(),
            has_grown: false,
            statements: Statements::new(),
            is_behind_pooler,
            progress: None,
            kept_text: None,
            response: None,
            stamp: None,
            snapshot: Vec::new(),
            is_in_transaction: false,
            is_rolling_back: false,
            lost_reason: None,
        }
    }

    /// As of the end of the last flight.
    pub fn is_in_transaction(&self) -> bool {
        self.is_in_transaction
    }

    pub fn is_in_flight(&self) -> bool {
        self.progress.is_some()
    }

    pub fn is_lost(&self) -> bool {
        self.lost_reason.is_some()
    }

    pub fn take_kept_text(&mut self) -> Option<String> {
        self.kept_text.take()
    }

    pub fn take_response(&mut self) -> Option<String> {
        self.response.take()
    }

    pub fn take_stamp(&mut self) -> Option<Vec<u8>> {
        self.stamp.take()
    }

    pub fn take_snapshot(&mut self) -> Vec<Option<Vec<u8>>> {
        std::mem::take(&mut self.snapshot)
    }

    /// Nothing more will be sent, not even a ROLLBACK.
    pub fn abandon(&mut self) {
        self.lost_reason = Some("the connection was abandoned".into());
    }

    pub fn forget_statements(&mut self) {
        self.statements.forget_all();
    }

    /// Sends what is to be sent, and reads on.
    pub fn poll_event(&mut self, context: &mut Context<'_>) -> Poll<Result<Event, WireError>> {
        if let Some(reason) = &self.lost_reason {
            return Poll::Ready(Err(WireError::Lost(reason.clone())));
        }
        let outcome = ready!(self.poll_messages(context));
        if let Err(WireError::Lost(reason)) = &outcome {
            tracing::warn!(error = reason, "a database connection ended");
            self.lost_reason = Some(reason.clone());
        }
        Poll::Ready(outcome)
    }

    pub async fn next_event(&mut self) -> Result<Event, WireError> {
        poll_fn(|context| self.poll_event(context)).await
    }

    /// Reads and discards every answer that is still to come.
    pub async fn drain(&mut self) {
        while self.is_in_flight() && self.lost_reason.is_none() {
            let _ = self.next_event().await;
        }
        if self.is_rolling_back {
            self.flight().end();
            let _ = self.next_event().await;
        }
    }

    /// Whether the connection is idle and alive. Reads what the server has sent meanwhile, and does not
    /// wait.
    pub fn is_idle_and_alive(&mut self) -> bool {
        !self.is_in_flight() && unconstrained(self.next_event()).now_or_never().is_none()
    }

    /// Ends any open transaction with `script`, and does not wait for the answer. No flight may be
    /// under way.
    pub fn roll_back(&mut self, script: &str) {
        if !std::mem::take(&mut self.is_in_transaction) || self.lost_reason.is_some() {
            return;
        }
        self.script(script);
        self.progress = None;
        self.is_rolling_back = true;
        let sent = unconstrained(poll_fn(|context| self.poll_send(context))).now_or_never();
        if !matches!(sent, Some(Ok(()))) {
            self.lost_reason = Some("a ROLLBACK could not be sent".into());
        }
    }
}
