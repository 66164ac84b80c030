use prometheus::{Gauge, HistogramVec, IntCounter, IntCounterVec, Result};

use super::{Family, NONE};
use crate::error::Code;
use crate::telemetry::exchange::Ending;

const BY_ANSWER: &[&str] = &["dialect", "set", "method", "status"];
const BY_SET: &[&str] = &["dialect", "set"];

/// A series that starts at 1 has no increase for an alert to see.
const ALERTED: [Code; 5] = [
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
}

impl RequestMetrics {
    pub(super) fn new(family: &Family) -> Result<Self> {
        let plain = |name: &str, help: &str| {
            family.counter(name, help, NONE).map(|it| it.with_label_values(NONE))
        };
        let metrics = Self {
            in_flight: family
                .gauge("http_requests_in_flight", "Requests that have not ended.", NONE)?
                .with_label_values(NONE),
            total: family.counter("http_requests_total", "Requests that have ended.", BY_ANSWER)?,
            duration: family.histogram(
                "http_request_duration_seconds",
                "Time from a request's headers to the end of its answer.",
                BY_ANSWER,
            )?,
            errors: family.counter("http_errors_total", "Requests that have failed.", &["code"])?,
            received: family.counter(
                "http_request_bytes_total",
                "Bytes of bodies as they came.",
                BY_SET,
            )?,
            sent: family.counter(
                "http_response_bytes_total",
                "Bytes of answers before compression.",
                BY_SET,
            )?,
            aborted: plain("aborted_streams_total", "Answers that were cut short.")?,
            retried: plain(
                "database_retries_total",
                "Requests that were tried again for want of a connection.",
            )?,
            pool_wait: family.histogram(
                "pool_wait_seconds",
                "Time for which a request waited for connections.",
                &["server"],
            )?,
            database_time: family.histogram(
                "database_duration_seconds",
                "Time for which a request had connections.",
                &["dialect", "set", "server"],
            )?,
            rows: family.counter(
                "database_rows_total",
                "Rows that statements gave or changed.",
                BY_SET,
            )?,
        };
        ALERTED.iter().for_each(|code| _ = metrics.errors.with_label_values(&[code.name()]));
        Ok(metrics)
    }

    pub(in crate::telemetry) fn began(&self) {
        self.in_flight.inc();
    }

    pub(in crate::telemetry) fn ended(&self, ending: &Ending<'_>) {
        let Ending { exchange, spent, method, status, .. } = *ending;
        let (dialect, set) = (exchange.dialect, exchange.labels.set.as_deref().unwrap_or_default());
        self.in_flight.dec();
        self.total.with_label_values(&[dialect, set, method, status]).inc();
        self.duration
            .with_label_values(&[dialect, set, method, status])
            .observe(ending.elapsed.as_secs_f64());
        self.received.with_label_values(&[dialect, set]).inc_by(exchange.received_bytes as u64);
        self.sent.with_label_values(&[dialect, set]).inc_by(exchange.sent_bytes as u64);
        self.aborted.inc_by(ending.is_aborted.into());
        self.retried.inc_by(exchange.is_retried.into());
        if let Some(error) = &exchange.error {
            self.errors.with_label_values(&[error.code.name()]).inc();
        }
        let server = spent.replica.as_deref().unwrap_or("primary");
        if let Some(waited) = spent.waited {
            self.pool_wait.with_label_values(&[server]).observe(waited.as_secs_f64());
        }
        if !spent.held.is_zero() {
            self.database_time
                .with_label_values(&[dialect, set, server])
                .observe(spent.held.as_secs_f64());
            self.rows.with_label_values(&[dialect, set]).inc_by(spent.rows);
        }
    }
}
