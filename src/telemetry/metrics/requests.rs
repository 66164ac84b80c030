use prometheus::{Gauge, HistogramVec, IntCounter, IntCounterVec, Result};

use super::registry::{NO_LABELS, Registry};
use crate::error::Code;
use crate::telemetry::summary::Summary;

const RESPONSE_LABELS: &[&str] = &["dialect", "set", "method", "status"];
const SET_LABELS: &[&str] = &["dialect", "set"];

/// The series of these errors start at 0, because a series that first appears at 1 shows an alert
/// no increase.
const ALERT_CODES: [Code; 5] = [
    Code::DatabaseUnavailable,
    Code::PoolExhausted,
    Code::TooManyConnections,
    Code::Overloaded,
    Code::UnknownOutcome,
];

pub struct RequestMetrics {
    in_flight: Gauge,
    total: IntCounterVec,
    duration: HistogramVec,
    errors: IntCounterVec,
    received: IntCounterVec,
    sent: IntCounterVec,
    aborted: IntCounter,
    retried: IntCounter,
    pool_wait: HistogramVec,
    database_time: HistogramVec,
    rows: IntCounterVec,
    tool_calls: IntCounterVec,
}

impl RequestMetrics {
    pub(super) fn new(registry: &Registry) -> Result<Self> {
        let unlabelled = |name: &str, help: &str| {
            registry.counter(name, help, NO_LABELS).map(|it| it.with_label_values(NO_LABELS))
        };
        let metrics = Self {
            in_flight: registry
                .gauge("http_requests_in_flight", "Requests that have not ended.", NO_LABELS)?
                .with_label_values(NO_LABELS),
            total: registry.counter(
                "http_requests_total",
                "Requests that have ended.",
                RESPONSE_LABELS,
            )?,
            duration: registry.histogram(
                "http_request_duration_seconds",
                "Time from a request's headers to the end of its answer.",
                RESPONSE_LABELS,
            )?,
            errors: registry.counter(
                "http_errors_total",
                "Requests that have failed.",
                &["code"],
            )?,
            received: registry.counter(
                "http_request_bytes_total",
                "Bytes of bodies as they came.",
                SET_LABELS,
            )?,
            sent: registry.counter(
                "http_response_bytes_total",
                "Bytes of answers before compression.",
                SET_LABELS,
            )?,
            aborted: unlabelled("aborted_streams_total", "Answers that were cut short.")?,
            retried: unlabelled(
                "database_retries_total",
                "Requests that were tried again for want of a connection.",
            )?,
            pool_wait: registry.histogram(
                "pool_wait_seconds",
                "Time for which a request waited for connections.",
                &["server"],
            )?,
            database_time: registry.histogram(
                "database_duration_seconds",
                "Time for which a request had connections.",
                &["dialect", "set", "server"],
            )?,
            tool_calls: registry.counter(
                "tool_calls_total",
                "Calls of tools by assistants.",
                &["tool", "set", "outcome"],
            )?,
            rows: registry.counter(
                "database_rows_total",
                "Rows that statements gave or changed.",
                SET_LABELS,
            )?,
        };
        for code in ALERT_CODES {
            metrics.errors.with_label_values(&[code.name()]);
        }
        Ok(metrics)
    }

    pub(super) fn errors_with(&self, code: Code) -> u64 {
        self.errors.with_label_values(&[code.name()]).get()
    }

    pub(in crate::telemetry) fn began(&self) {
        self.in_flight.inc();
    }

    pub(in crate::telemetry) fn ended(&self, request: &Summary<'_>) {
        let Summary { dialect, method, status, database, .. } = *request;
        let set = request.set.unwrap_or_default();
        self.in_flight.dec();
        self.total.with_label_values(&[dialect, set, method, status]).inc();
        self.duration
            .with_label_values(&[dialect, set, method, status])
            .observe(request.elapsed.as_secs_f64());
        self.received.with_label_values(&[dialect, set]).inc_by(request.received_bytes as u64);
        self.sent.with_label_values(&[dialect, set]).inc_by(request.sent_bytes as u64);
        self.aborted.inc_by(request.is_aborted.into());
        self.retried.inc_by(request.is_retried.into());
        if let Some(error) = request.error {
            self.errors.with_label_values(&[error.code.name()]).inc();
        }
        if let Some(tool) = request.tool {
            let outcome = request
                .error
                .map_or(if status == "200" { "ok" } else { status }, |it| it.code.name());
            self.tool_calls.with_label_values(&[tool, set, outcome]).inc();
        }
        let server = database.replica.as_deref().unwrap_or("primary");
        if let Some(waited) = database.waited {
            self.pool_wait.with_label_values(&[server]).observe(waited.as_secs_f64());
        }
        if !database.held.is_zero() {
            self.database_time
                .with_label_values(&[dialect, set, server])
                .observe(database.held.as_secs_f64());
            self.rows.with_label_values(&[dialect, set]).inc_by(database.rows);
        }
    }
}
