//! A span for each request, with a child for each statement. They are made when the request has ended, from
//! what its log line is made of. No span has a path or a query string, since those hold values.

use std::sync::OnceLock;
use std::time::{Duration, SystemTime};

use http::HeaderMap;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{Span, SpanBuilder, SpanKind, Status, TraceContextExt, TracerProvider};
use opentelemetry::{Context, KeyValue};
use opentelemetry_http::HeaderExtractor;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{SdkTracer, SdkTracerProvider};

use super::otlp;
use super::summary::Summary;
use crate::config::variable;

const NAME: &str = "rowgate";

/// A collector that is away must not hold up the exit.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(2);

static TRACING: OnceLock<(SdkTracerProvider, SdkTracer)> = OnceLock::new();

/// Variables that cannot be followed are no reason not to serve: a platform may have set them for every program.
pub fn start_tracing() {
    match otlp::exporter() {
        None => {}
        Some(Err(reason)) => tracing::warn!(reason, "no traces are sent"),
        Some(Ok(exporter)) => {
            let provider = SdkTracerProvider::builder()
                .with_batch_exporter(exporter)
                .with_resource(resource())
                .build();
            let tracer = provider.tracer(NAME);
            TRACING.get_or_init(|| (provider, tracer));
        }
    }
}

/// Sends the spans that are still waiting.
pub fn stop_tracing() {
    if let Some((provider, _)) = TRACING.get()
        && let Err(error) = provider.shutdown_with_timeout(FLUSH_TIMEOUT)
    {
        tracing::warn!(%error, "the last traces could not be sent");
    }
}

fn resource() -> Resource {
    let is_named = variable("OTEL_SERVICE_NAME").is_some()
        || variable("OTEL_RESOURCE_ATTRIBUTES").is_some_and(|it| it.contains("service.name"));
    let builder = Resource::builder();
    if is_named { builder } else { builder.with_service_name(NAME) }.build()
}

/// The trace that a request continues. `None` if no traces are sent.
pub fn parent_of(headers: &HeaderMap) -> Option<Context> {
    TRACING.get()?;
    Some(
        TraceContextPropagator::new()
            .extract_with_context(&Context::new(), &HeaderExtractor(headers)),
    )
}

pub fn record(parent: &Context, summary: &Summary<'_>) {
    let Some((_, tracer)) = TRACING.get() else { return };
    let now = SystemTime::now();
    let mut span = SpanBuilder::from_name(
        [summary.method].into_iter().chain(summary.set).collect::<Vec<_>>().join(" "),
    )
    .with_kind(SpanKind::Server)
    .with_start_time(now - summary.elapsed)
    .start_with_context(tracer, parent);
    if !span.is_recording() {
        return;
    }
    span.set_attributes(attributes(summary));
    if summary.is_aborted || summary.status.starts_with('5') {
        span.set_status(Status::error(""));
    }
    let request = Context::new().with_span(span);
    for statement in summary.database.traced.iter().flatten() {
        let started = now - statement.started.elapsed();
        let operation = statement.text.split(' ').next().unwrap_or_default();
        SpanBuilder::from_name(operation.to_owned())
            .with_kind(SpanKind::Client)
            .with_start_time(started.max(now - summary.elapsed))
            .with_attributes([
                KeyValue::new("db.system.name", "postgresql"),
                KeyValue::new("db.query.text", statement.text.clone()),
                KeyValue::new("db.response.returned_rows", statement.rows.cast_signed()),
            ])
            .start_with_context(tracer, &request)
            .end_with_timestamp(started + statement.took);
    }
    request.span().end_with_timestamp(now);
}

fn attributes(summary: &Summary<'_>) -> Vec<KeyValue> {
    let texts = [
        ("http.request.method", Some(summary.method)),
        ("error.type", summary.error.map(|error| error.code.name())),
        ("rowgate.request_id", Some(summary.id)),
        ("rowgate.dialect", Some(summary.dialect)),
        ("rowgate.set", summary.set),
        ("rowgate.role", summary.role),
    ];
    let numbers = [
        ("http.response.status_code", summary.status.parse().unwrap_or_default()),
        ("rowgate.statements", i64::from(summary.database.statements)),
    ];
    let texts =
        texts.into_iter().filter_map(|(key, text)| Some(KeyValue::new(key, text?.to_owned())));
    texts.chain(numbers.map(|(key, number)| KeyValue::new(key, number))).collect()
}
