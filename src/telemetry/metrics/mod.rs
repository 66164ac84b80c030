//! What `/metrics` shows. No label value comes from a client's text.

mod catalog;
mod database;
mod registry;
mod requests;

use std::sync::Arc;

use prometheus::{Result, TextEncoder};

pub use requests::RequestMetrics;

use crate::engine::Engine;
use catalog::CatalogMetrics;
use registry::Registry;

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

    pub fn render(&self, engine: &Engine) -> Result<String> {
        // Gauges of the current state are made anew for each scrape.
        let scrape = Registry::default();
        self.catalog.collect(engine.catalog(), &scrape)?;
        database::collect(&engine.database, self.catalog.is_loaded(), &scrape)?;
        TextEncoder::new().encode_to_string(&[self.registry.0.gather(), scrape.0.gather()].concat())
    }
}
