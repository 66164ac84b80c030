use std::time::Duration;

#[derive(Clone, Copy, Debug)]
pub struct PoolOptions {
    /// The most connections to each server.
    pub size: usize,
    pub wait: Duration,
    /// How many requests may wait.
    pub queue: usize,
    pub statement_timeout: Duration,
    /// The timeout for what a healthy server answers at once.
    pub health_timeout: Duration,
    pub max_replica_lag: Duration,
    /// The most prepared queries on each connection.
    pub cached_statements: usize,
    pub exports: Option<usize>,
    pub pooling: Pooling,
    /// A connection is closed once it is this old, or has not been used for `max_idle`.
    pub max_lifetime: Option<Duration>,
    pub max_idle: Option<Duration>,
}

/// For how long a connection has its session on the server to itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pooling {
    Auto,
    Session,
    Transaction,
}

impl PoolOptions {
    pub(super) fn exports(&self) -> usize {
        self.exports.unwrap_or((self.size / 2).max(1))
    }
}
