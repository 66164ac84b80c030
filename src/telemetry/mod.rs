//! Logs and metrics.

mod access;
mod exchange;
mod logging;
mod metrics;
mod summary;

pub use exchange::{Exchange, REQUEST_ID};
pub use logging::{set_log_level, start_logging};
pub use metrics::Metrics;
