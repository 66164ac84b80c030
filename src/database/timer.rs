//! A timer for deadlines that are nearly always met.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::time::{Instant, Sleep, sleep_until};

/// The timer stays set from one deadline to the next, so it seldom takes the lock on the runtime's
/// timers.
pub struct DeadlineTimer(Pin<Box<Sleep>>);

impl DeadlineTimer {
    pub fn new() -> Self {
        Self(Box::pin(sleep_until(Instant::now())))
    }

    pub fn poll_until(&mut self, deadline: Instant, context: &mut Context<'_>) -> Poll<()> {
        if self.0.deadline() <= deadline {
            ready!(self.0.as_mut().poll(context));
        }
        if self.0.deadline() == deadline {
            return Poll::Ready(());
        }
        self.0.as_mut().reset(deadline);
        self.0.as_mut().poll(context)
    }
}
