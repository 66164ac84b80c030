//! Waits for the server, and tells a slow statement from a connection that has gone silent.
//!
//! BEGIN waits for nothing, so a sound server answers it at once if it is asked to. That costs it a
//! write, which is spared where the connection has only just answered.

use std::future::poll_fn;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::time::Instant;

use super::pooled::Pooled;
use super::wire::{Event, Fault};

/// For so long after an answer, a connection is taken to be alive.
const TRUST: Duration = Duration::from_millis(100);
const RECHECK: Duration = Duration::from_millis(100);

pub enum Mishap {
    Failed(Fault),
    Silent,
    TimedOut,
}

/// When the lack of any answer to a flight that begins a transaction is to be judged.
#[derive(Clone, Copy)]
pub struct Vigil {
    pub due: Instant,
    /// If not, the silence counts only once another connection has gone silent too.
    pub is_answer_prompt: bool,
}

impl Pooled {
    /// A pooler answers BEGIN only once it has a session to spare, so it is always asked.
    pub fn is_trusted(&self, now: Instant) -> bool {
        !self.wire.is_shared && self.last_answer.is_some_and(|at| now - at < TRUST)
    }

    /// Until the flight's query has started or, if it has none, until the flight has ended.
    /// The vigil is over once BEGIN has been answered.
    pub async fn await_start(
        &mut self,
        vigil: &mut Option<Vigil>,
        deadline: Instant,
    ) -> Result<(), Mishap> {
        poll_fn(|context| {
            loop {
                let until = vigil.map_or(deadline, |vigil| vigil.due.min(deadline));
                match (ready!(self.poll_event(until, context)), &mut *vigil) {
                    (Ok(Event::Completed | Event::Row(_)), _) => *vigil = None,
                    (Ok(Event::Started | Event::Ended(_)), _) => return Poll::Ready(Ok(())),
                    (Err(Mishap::TimedOut), Some(vigil)) if vigil.due <= deadline => {
                        if vigil.is_answer_prompt || self.link.is_suspect() {
                            return Poll::Ready(Err(Mishap::Silent));
                        }
                        vigil.due += RECHECK;
                    }
                    (Err(mishap), _) => return Poll::Ready(Err(mishap)),
                }
            }
        })
        .await
    }

    pub async fn next_event(&mut self, deadline: Instant) -> Result<Event, Mishap> {
        poll_fn(|context| self.poll_event(deadline, context)).await
    }

    pub fn poll_event(
        &mut self,
        deadline: Instant,
        context: &mut Context<'_>,
    ) -> Poll<Result<Event, Mishap>> {
        match self.wire.poll_event(context) {
            Poll::Ready(event) => {
                if let Ok(Event::Ended(_)) = event {
                    self.last_answer = Some(Instant::now());
                }
                Poll::Ready(event.map_err(Mishap::Failed))
            }
            Poll::Pending => {
                self.alarm.poll_until(deadline, context).map(|()| Err(Mishap::TimedOut))
            }
        }
    }
}
