//! Connections are retired or aborted together, one generation at a time, as after a failover.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tokio_util::sync::CancellationToken;

use super::target::Login;

/// What the connections that were opened between two such events share.
#[derive(Clone, Default)]
pub struct Generation {
    pub host: usize,
    /// The connections may finish their work, and get no more.
    retired: Arc<AtomicBool>,
    /// Cancelling this token ends the connections at once.
    pub aborted: CancellationToken,
}

impl Generation {
    pub fn on_host(host: usize) -> Self {
        Self { host, ..Self::default() }
    }

    pub fn is_retired(&self) -> bool {
        self.retired.load(Ordering::Relaxed)
    }

    /// Retires this generation, and puts the next one in its place.
    pub fn renew(&mut self, host: usize, aborted: CancellationToken) {
        self.retired.store(true, Ordering::Relaxed);
        *self = Self { host, aborted, ..Self::default() };
    }
}

pub struct NewConnection {
    pub login: Login,
    pub generation: Generation,
    /// A pooler may give each transaction another session.
    pub is_behind_pooler: bool,
    /// `None` behind a pooler.
    pub backend_pid: Option<i32>,
}
