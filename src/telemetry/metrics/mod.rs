//! What `/metrics` shows. No label value comes from a client's text.

mod catalog;
mod database;
mod postgrest;
mod registry;
mod requests;

use std::sync::Arc;

use prometheus::{Result, TextEncoder};

pub use requests::RequestMetrics;

use crate::auth::TokenCacheCounts;
use crate::engine::{Engine, LiveQueries};
use catalog::CatalogMetrics;
use registry::{NO_LABELS, Registry};

pub struct Metrics {
    registry: Registry,
    requests: Arc<RequestMetrics>,
    pub catalog: CatalogMetrics,
}

impl Metrics {
    pub fn new() -> Result<Self> {
        let registry = Registry::default();
        #[cfg(target_os = "linux")]
        registry
            .0
            .register(Box::new(prometheus::process_collector::ProcessCollector::for_self()))?;
        let build = registry.gauge("build_info", "Always 1.", &["version"])?;
        build.with_label_values(&[env!("CARGO_PKG_VERSION")]).set(1.0);
        Ok(Self {
            requests: Arc::new(RequestMetrics::new(&registry)?),
            catalog: CatalogMetrics::new(&registry)?,
            registry,
        })
    }

    pub fn requests(&self) -> Arc<RequestMetrics> {
        self.requests.clone()
    }

    /// With `tokens`, the page has PostgREST's metrics too.
    pub fn render(
        &self,
        engine: &Engine,
        live_queries: &LiveQueries,
        tokens: Option<TokenCacheCounts>,
    ) -> Result<String> {
        // Gauges of the current state are made anew for each scrape.
        let scrape = Registry::default();
        self.catalog.collect(engine.catalog(), &scrape)?;
        database::collect(&engine.database, self.catalog.is_loaded(), &scrape)?;
        scrape.set_gauge(
            "live_queries",
            "Live queries that are open.",
            live_queries.open() as f64,
        )?;
        scrape
            .counter(
                "live_reruns_total",
                "Times that the list of a live query was read again.",
                NO_LABELS,
            )?
            .with_label_values(NO_LABELS)
            .inc_by(live_queries.reruns());
        if let Some(tokens) = tokens {
            postgrest::collect(&self.requests, &self.catalog, engine, tokens, &scrape)?;
        }
        TextEncoder::new().encode_to_string(&[self.registry.0.gather(), scrape.0.gather()].concat())
    }
}
