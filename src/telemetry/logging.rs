use std::sync::OnceLock;

use tracing::level_filters::LevelFilter;
use tracing_subscriber::prelude::*;
use tracing_subscriber::{Registry, fmt, reload};

use crate::config::{LogFormat, Settings};

static LEVEL: OnceLock<reload::Handle<LevelFilter, Registry>> = OnceLock::new();

pub fn start_logging(settings: &Settings) {
    let (level, handle) = reload::Layer::new(settings.log_level);
    LEVEL.get_or_init(|| handle);
    // Reporting a failed write to stderr would panic when stderr is what failed.
    let lines =
        fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    let logger = tracing_subscriber::registry().with(level);
    match settings.log_format {
        LogFormat::Text => logger.with(lines).init(),
        LogFormat::Json => logger.with(lines.json().flatten_event(true)).init(),
    }
}

pub fn set_log_level(level: LevelFilter) {
    if let Some(handle) = LEVEL.get()
        && handle.clone_current() != Some(level)
    {
        let _ = handle.reload(level);
    }
}
