use std::fmt::Debug;
use std::sync::OnceLock;

use tracing::field::Field;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;
use tracing_subscriber::{Registry, fmt, reload};

use crate::config::{LogFormat, Settings};
use crate::value::json_text;

static LEVEL: OnceLock<reload::Handle<LevelFilter, Registry>> = OnceLock::new();

pub fn start_logging(settings: &Settings) {
    // PostgREST tells of its start at any level. The level is lowered once the gateway serves.
    let least = if settings.replaces_postgrest { LevelFilter::INFO } else { LevelFilter::OFF };
    let (level, handle) = reload::Layer::new(settings.log_level.max(least));
    LEVEL.get_or_init(|| handle);
    // Reporting a failed write to stderr would panic when stderr is what failed.
    let lines =
        fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    // The SDK for assistants logs whole messages, which hold people's data.
    let targets =
        Targets::new().with_default(LevelFilter::TRACE).with_target("rmcp", LevelFilter::OFF);
    let logger = tracing_subscriber::registry().with(level).with(targets);
    match settings.log_format {
        LogFormat::Text => logger.with(lines).init(),
        LogFormat::Json => {
            logger.with(lines.json().flatten_event(true).map_event_format(NestedClaims)).init()
        }
    }
}

pub fn set_log_level(level: LevelFilter) {
    if let Some(handle) = LEVEL.get()
        && handle.clone_current() != Some(level)
    {
        let _ = handle.reload(level);
    }
}

/// The library has no field for an object, and would log the claims as one string.
struct NestedClaims<F>(F);

impl<S, N, F> FormatEvent<S, N> for NestedClaims<F>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
    F: FormatEvent<S, N>,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> std::fmt::Result {
        let mut has_claims = false;
        event.record(&mut |field: &Field, _: &dyn Debug| has_claims |= field.name() == "claims");
        if !has_claims {
            return self.0.format_event(context, out, event);
        }
        let mut line = String::new();
        self.0.format_event(context, Writer::new(&mut line), event)?;
        let mut before = '{';
        for (name, value) in json_text::members(&line).ok_or(std::fmt::Error)? {
            let claims = if name == "claims" { json_text::unquote(value) } else { None };
            write!(out, "{before}\"{name}\":{}", claims.as_deref().unwrap_or(value))?;
            before = ',';
        }
        out.write_str("}\n")
    }
}
