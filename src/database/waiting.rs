//! Waits for the server, and tells a slow statement from a connection that has gone silent.
//!
//! BEGIN waits for nothing, so a healthy server answers it at once if a Flush follows. The Flush costs
//! the server a write, so it is left out on a connection that has only just answered. If that
//! connection then stays silent, the health check looks for its statement in `pg_stat_activity`.

use std::future::poll_fn;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::time::Instant;

use super::node::Node;
use super::pooled::PooledConnection;
use super::wire::{Event, WireError};

/// For so long after an answer, a connection is taken to be alive.
const ASSUME_ALIVE_FOR: Duration = Duration::from_millis(100);

pub enum ConnectionError {
    Failed(WireError),
    Silent,
    TimedOut,
}

/// The deadline for the first answer to a flight that begins a transaction.
#[derive(Clone, Copy)]
pub struct Watchdog {
    pub due: Instant,
    /// The server has been told to answer BEGIN before it goes on.
    pub is_answer_prompt: bool,
}

impl PooledConnection {
    /// Whether the Flush after BEGIN can be left out. Behind a pooler it never can, because a pooler
    /// answers BEGIN only once it has a session to spare.
    pub fn has_just_answered(&self, now: Instant) -> bool {
        self.backend_pid.is_some() && self.last_answer.is_some_and(|at| now - at < ASSUME_ALIVE_FOR)
    }

    /// Waits until the flight's query has started or, if there is no query, until the flight has ended.
    /// Clears `watchdog` once BEGIN has been answered.
    pub async fn await_start(
        &mut self,
        watchdog: &mut Option<Watchdog>,
        deadline: Instant,
        node: &Node,
    ) -> Result<(), ConnectionError> {
        let Some(Watchdog { due, is_answer_prompt }) = *watchdog else {
            return self.await_start_by(deadline).await;
        };
        match (self.next_event(due.min(deadline)).await, self.backend_pid) {
            (Ok(_), _) => {
                *watchdog = None;
                self.await_start_by(deadline).await
            }
            (Err(ConnectionError::TimedOut), _) if deadline < due => Err(ConnectionError::TimedOut),
            (Err(ConnectionError::TimedOut), Some(backend_pid)) if !is_answer_prompt => {
                let is_idle = node.overdue.register(backend_pid);
                node.check_requested.notify_one();
                tokio::select! {
                    biased;
                    event = self.next_event(deadline) => event?,
                    Ok(()) = is_idle => return Err(ConnectionError::Silent),
                };
                *watchdog = None;
                self.await_start_by(deadline).await
            }
            (Err(ConnectionError::TimedOut), _) => Err(ConnectionError::Silent),
            (Err(error), _) => Err(error),
        }
    }

    pub async fn await_start_by(&mut self, deadline: Instant) -> Result<(), ConnectionError> {
        while !matches!(self.next_event(deadline).await?, Event::Started | Event::Ended(_)) {}
        Ok(())
    }

    pub async fn next_event(&mut self, deadline: Instant) -> Result<Event, ConnectionError> {
        poll_fn(|context| self.poll_event(deadline, context)).await
    }

    pub fn poll_event(
        &mut self,
        deadline: Instant,
        context: &mut Context<'_>,
    ) -> Poll<Result<Event, ConnectionError>> {
        match self.wire.poll_event(context) {
            Poll::Ready(event) => {
                if let Ok(Event::Ended(_)) = event {
                    self.last_answer = Some(Instant::now());
                }
                Poll::Ready(event.map_err(ConnectionError::Failed))
            }
            Poll::Pending => {
                ready!(self.timer.poll_until(deadline, context));
                Poll::Ready(Err(ConnectionError::TimedOut))
            }
        }
    }
}
