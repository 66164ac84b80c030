use std::io;

use tokio::signal::unix::{Signal, SignalKind, signal};

/// The handlers are registered before anything starts, as each signal would otherwise kill the
/// process.
pub struct Signals {
    pub(super) reload: [Signal; 3],
    pub(super) interrupt: Signal,
    pub(super) terminate: Signal,
}

impl Signals {
    pub fn register() -> io::Result<Self> {
        Ok(Self {
            reload: [
                signal(SignalKind::hangup())?,
                signal(SignalKind::user_defined1())?,
                signal(SignalKind::user_defined2())?,
            ],
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
        })
    }

    pub async fn stop_requested(&mut self) {
        tokio::select! {
            _ = self.interrupt.recv() => {}
            _ = self.terminate.recv() => {}
        }
    }
}
