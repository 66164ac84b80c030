//! What `/metrics` shows. No label value comes from a client's text.

use std::sync::Arc;
use std::time::Duration;

use prometheus::core::Collector;
use prometheus::{
    HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry,
    Result, TextEncoder,
};

use crate::engine::Engine;

const REQUEST_LABELS: [&str; 4] = ["dialect", "set", "method", "status"];
const SECONDS: [f64; 14] =
    [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0];

pub struct Metrics {
    registry: Registry,
    requests: Arc<RequestMetrics>,
    reloads: IntCounterVec,
    last_reload: IntGauge,
    sets: IntGauge,
    suspended: IntGauge,
    connections: IntGaugeVec,
    waiting: IntGauge,
}

pub struct RequestMetrics {
    total: IntCounterVec,
    duration: HistogramVec,
    aborted: IntCounter,
}

impl Metrics {
    pub fn new() -> Result<Self> {
        let registry = Registry::new();
        #[cfg(target_os = "linux")]
        registry.register(Box::new(prometheus::process_collector::ProcessCollector::for_self()))?;

        let total = Opts::new("rowgate_http_requests_total", "Requests that have ended.");
        let duration = HistogramOpts::new(
            "rowgate_http_request_duration_seconds",
            "Time from a request's headers to the end of its answer.",
        );
        let aborted = Opts::new("rowgate_aborted_streams_total", "Answers that were cut short.");
        let reloads = Opts::new("rowgate_catalog_reloads_total", "Reloads of the catalog.");
        let sets = Opts::new("rowgate_catalog_sets", "Entity sets that are served.");
        let last_reload = Opts::new(
            "rowgate_catalog_last_reload_successful",
            "1 unless the last reload refused a file or failed.",
        );
        let suspended = Opts::new(
            "rowgate_catalog_out_of_service",
            "Sets, queries and functions whose definitions do not fit the database.",
        );
        let connections = Opts::new("rowgate_pool_connections", "Open database connections.");
        let waiting =
            Opts::new("rowgate_pool_waiting_requests", "Requests that wait for a connection.");

        let requests = RequestMetrics {
            total: register(&registry, IntCounterVec::new(total, &REQUEST_LABELS))?,
            duration: register(
                &registry,
                HistogramVec::new(duration.buckets(SECONDS.into()), &REQUEST_LABELS),
            )?,
            aborted: register(&registry, IntCounter::with_opts(aborted))?,
        };
        let metrics = Self {
            requests: Arc::new(requests),
            reloads: register(&registry, IntCounterVec::new(reloads, &["result"]))?,
            sets: register(&registry, IntGauge::with_opts(sets))?,
            last_reload: register(&registry, IntGauge::with_opts(last_reload))?,
            suspended: register(&registry, IntGauge::with_opts(suspended))?,
            connections: register(&registry, IntGaugeVec::new(connections, &["state"]))?,
            waiting: register(&registry, IntGauge::with_opts(waiting))?,
            registry,
        };
        // A series that starts at 1 has no increase for an alert to see.
        for result in ["success", "failure"] {
            metrics.reloads.with_label_values(&[result]);
        }
        metrics.last_reload.set(1);
        Ok(metrics)
    }

    pub fn requests(&self) -> Arc<RequestMetrics> {
        self.requests.clone()
    }

    pub fn reloaded(&self, succeeded: bool) {
        self.reloads.with_label_values(&[if succeeded { "success" } else { "failure" }]).inc();
        self.last_reload.set(succeeded.into());
    }

    pub fn render(&self, engine: &Engine) -> String {
        let pool = engine.database.pool_status();
        let busy = pool.size.saturating_sub(pool.available);
        self.connections.with_label_values(&["idle"]).set(pool.available as i64);
        self.connections.with_label_values(&["busy"]).set(busy as i64);
        self.waiting.set(pool.waiting as i64);
        self.sets.set(engine.catalog.sets().count() as i64);
        self.suspended.set(engine.catalog.suspended().count() as i64);
        TextEncoder::new().encode_to_string(&self.registry.gather()).unwrap_or_default()
    }
}

impl RequestMetrics {
    pub(super) fn observe(&self, labels: [&str; 4], elapsed: Duration, is_aborted: bool) {
        self.total.with_label_values(&labels).inc();
        self.duration.with_label_values(&labels).observe(elapsed.as_secs_f64());
        if is_aborted {
            self.aborted.inc();
        }
    }
}

fn register<M: Collector + Clone + 'static>(registry: &Registry, metric: Result<M>) -> Result<M> {
    let metric = metric?;
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}
