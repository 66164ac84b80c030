//! Logs and metrics.

mod exchange;
mod metrics;

pub use exchange::{Exchange, REQUEST_ID};
pub use metrics::Metrics;

use crate::config::{LogFormat, Settings};

pub fn start_logging(settings: &Settings) {
    let logger = tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(settings.log_level)
        .with_target(false)
        // Reporting a failed write to stderr would panic when stderr is what failed.
        .log_internal_errors(false);
    match settings.log_format {
        LogFormat::Text => logger.init(),
        LogFormat::Json => logger.json().flatten_event(true).init(),
    }
}
