//! The extended query protocol, for the statements of requests.
//!
//! The driver ends every statement with a Sync, for which the server makes a write of its own, and
//! passes all through a second task. Here a whole transaction has one Sync, and runs in the task of
//! its request. The messages themselves are those of the driver's protocol crate.

mod answer;
mod fault;
mod flight;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod prepared;
mod transport;

use std::future::poll_fn;
use std::task::{Context, Poll, ready};

use bytes::BytesMut;
use futures_util::FutureExt;
use tokio::task::coop::unconstrained;

pub use answer::{Event, UNCONFIRMED_COMMIT};
pub use fault::{Fault, Refusal};
pub use flight::Flight;

use super::target::Stream;
use answer::Progress;
use prepared::Statements;

pub struct Wire {
    stream: Stream,
    input: BytesMut,
    output: BytesMut,
    has_grown: bool,
    statements: Statements,
    /// A pooler may give each of its transactions another session, so nothing is prepared by name.
    pub is_shared: bool,
    /// `None` between flights.
    progress: Option<Progress>,
    /// The answer to the last flight's [`ask`](Flight::ask).
    finding: Option<String>,
    /// The same for [`ask_for_snapshot`](Flight::ask_for_snapshot).
    snapshot: Vec<Option<Vec<u8>>>,
    is_in_transaction: bool,
    /// The answer to a ROLLBACK, for which nobody waits, comes before any other.
    is_rolling_back: bool,
    /// Why the connection is of no more use.
    loss: Option<String>,
}

impl Wire {
    pub fn new(stream: Stream, is_shared: bool) -> Self {
        Self {
            stream,
            input: BytesMut::new(),
            output: BytesMut::new(),
            has_grown: false,
            statements: Statements::new(),
            is_shared,
            progress: None,
            finding: None,
            snapshot: Vec::new(),
            is_in_transaction: false,
            is_rolling_back: false,
            loss: None,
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
        self.loss.is_some()
    }

    pub fn take_finding(&mut self) -> Option<String> {
        self.finding.take()
    }

    pub fn take_snapshot(&mut self) -> Vec<Option<Vec<u8>>> {
        std::mem::take(&mut self.snapshot)
    }

    /// Nothing more will be sent, not even a ROLLBACK.
    pub fn abandon(&mut self) {
        self.loss = Some("the connection was abandoned".into());
    }

    pub fn forget_statements(&mut self) {
        self.statements.forget_all();
    }

    /// Sends what is to be sent, and reads on.
    pub fn poll_event(&mut self, context: &mut Context<'_>) -> Poll<Result<Event, Fault>> {
        if let Some(reason) = &self.loss {
            return Poll::Ready(Err(Fault::Lost(reason.clone())));
        }
        let outcome = ready!(self.poll_messages(context));
        if let Err(Fault::Lost(reason)) = &outcome {
            tracing::warn!(error = reason, "a database connection ended");
            self.loss = Some(reason.clone());
        }
        Poll::Ready(outcome)
    }

    pub async fn next_event(&mut self) -> Result<Event, Fault> {
        poll_fn(|context| self.poll_event(context)).await
    }

    /// Passes over all that the server has yet to answer.
    pub async fn settle(&mut self) {
        while self.is_in_flight() && self.loss.is_none() {
            let _ = self.next_event().await;
        }
        if self.is_rolling_back {
            self.flight().end();
            let _ = self.next_event().await;
        }
    }

    /// Between flights, it takes in what the server has said meanwhile, and does not wait.
    pub fn is_sound(&mut self) -> bool {
        !self.is_in_flight() && unconstrained(self.next_event()).now_or_never().is_none()
    }

    /// Between flights, it ends any transaction with `script`, and does not wait for the answer.
    pub fn roll_back(&mut self, script: &str) {
        if !std::mem::take(&mut self.is_in_transaction) || self.loss.is_some() {
            return;
        }
        self.script(script);
        (self.progress, self.is_rolling_back) = (None, true);
        let sent = unconstrained(poll_fn(|context| self.poll_send(context))).now_or_never();
        if !matches!(sent, Some(Ok(()))) {
            self.loss = Some("a ROLLBACK could not be sent".into());
        }
    }
}
