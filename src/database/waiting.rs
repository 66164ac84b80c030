//! Waits for the server, and tells a slow statement from a connection that has gone silent.
//!
//! BEGIN waits for nothing, so a sound server answers it at once if it is asked to. That costs it a
//! write, which is spared where the connection has only just answered. If such a one then says
//! nothing for long, the server is asked on another whether it has the statement at all.

use std::future::poll_fn;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::time::Instant;

use super::node::Node;
use super::pooled::Pooled;
use super::wire::{Event, Fault};

/// For so long after an answer, a connection is taken to be alive.
const TRUST: Duration = Duration::from_millis(100);

pub enum Mishap {
    Failed(Fault),
    Silent,
    TimedOut,
}

/// When the lack of any answer to a flight that begins a transaction is to be judged.
#[derive(Clone, Copy)]
pub struct Vigil {
    pub due: Instant,
    /// The server has been told to answer BEGIN before it goes on.
    pub is_answer_prompt: bool,
}

impl Pooled {
    /// A pooler answers BEGIN only once it has a session to spare, so it is always asked.
    pub fn is_trusted(&self, now: Instant) -> bool {
        self.process.is_some() && self.last_answer.is_some_and(|at| now - at < TRUST)
    }

    /// Until the flight's query has started or, if it has none, until the flight has ended.
    /// The vigil is over once BEGIN has been answered.
    pub async fn await_start(
        &mut self,
        vigil: &mut Option<Vigil>,
        deadline: Instant,
        node: &Node,
    ) -> Result<(), Mishap> {
        let Some(Vigil { due, is_answer_prompt }) = *vigil else {
            return self.await_start_by(deadline).await;
        };
        match (self.next_event(due.min(deadline)).await, self.process) {
            (Ok(_), _) => {
                *vigil = None;
                self.await_start_by(deadline).await
            }
            (Err(Mishap::TimedOut), _) if deadline < due => Err(Mishap::TimedOut),
            (Err(Mishap::TimedOut), Some(process)) if !is_answer_prompt => {
                let is_idle = node.doubts.raise(process);
                node.demand.notify_one();
                tokio::select! {
                    biased;
                    outcome = self.await_start_by(deadline) => outcome,
                    Ok(()) = is_idle => Err(Mishap::Silent),
                }
            }
            (Err(Mishap::TimedOut), _) => Err(Mishap::Silent),
            (Err(mishap), _) => Err(mishap),
        }
    }

    pub async fn await_start_by(&mut self, deadline: Instant) -> Result<(), Mishap> {
        while !matches!(self.next_event(deadline).await?, Event::Started | Event::Ended(_)) {}
        Ok(())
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
