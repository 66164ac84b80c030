//! Logs, metrics and traces.

mod access;
mod exchange;
mod logging;
mod metrics;
mod otlp;
mod summary;
mod traces;

pub use exchange::{Exchange, REQUEST_ID};
pub use logging::{set_log_level, start_logging};
pub use metrics::Metrics;
pub use traces::{start_tracing, stop_tracing};
