//! What `/metrics` shows. No label value comes from a client's text.

mod catalog;
mod database;
mod requests;

use std::sync::Arc;

use prometheus::core::Collector;
use prometheus::{
    GaugeVec, HistogramOpts, HistogramVec, IntCounterVec, Opts, Registry, Result, TextEncoder,
};

pub use requests::RequestMetrics;

use crate::engine::Engine;
use catalog::CatalogMetrics;

const SECONDS: [f64; 14] =
    [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0];

/// A metric's labels, where it has none.
const NONE: &[&str] = &[];

pub struct Metrics {
    family: Family,
    requests: Arc<RequestMetrics>,
    pub catalog: CatalogMetrics,
}

/// Makes metrics under the product's name, and keeps them.
#[derive(Default)]
struct Family(Registry);

impl Metrics {
    pub fn new() -> Result<Self> {
        let family = Family::default();
        #[cfg(target_os = "linux")]
        family.0.register(Box::new(prometheus::process_collector::ProcessCollector::for_self()))?;
        let build = family.gauge("build_info", "Always 1.", &["version"])?;
        build.with_label_values(&[env!("CARGO_PKG_VERSION")]).set(1.0);
        Ok(Self {
            requests: Arc::new(RequestMetrics::new(&family)?),
            catalog: CatalogMetrics::new(&family)?,
            family,
        })
    }

    pub fn requests(&self) -> Arc<RequestMetrics> {
        self.requests.clone()
    }

    pub fn render(&self, engine: &Engine) -> Result<String> {
        let present = Family::default();
        self.catalog.describe(engine.catalog(), &present)?;
        database::describe(&engine.database, self.catalog.is_loaded(), &present)?;
        TextEncoder::new().encode_to_string(&[self.family.0.gather(), present.0.gather()].concat())
    }
}

impl Family {
    fn counter(&self, name: &str, help: &str, labels: &[&str]) -> Result<IntCounterVec> {
        self.keep(IntCounterVec::new(Opts::new(name, help).namespace("rowgate"), labels)?)
    }

    fn gauge(&self, name: &str, help: &str, labels: &[&str]) -> Result<GaugeVec> {
        self.keep(GaugeVec::new(Opts::new(name, help).namespace("rowgate"), labels)?)
    }

    fn histogram(&self, name: &str, help: &str, labels: &[&str]) -> Result<HistogramVec> {
        let options = HistogramOpts::new(name, help).namespace("rowgate").buckets(SECONDS.into());
        self.keep(HistogramVec::new(options, labels)?)
    }

    fn value(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.gauge(name, help, NONE).map(|gauge| gauge.with_label_values(NONE).set(value))
    }

    fn keep<M: Collector + Clone + 'static>(&self, metric: M) -> Result<M> {
        self.0.register(Box::new(metric.clone())).map(|()| metric)
    }
}
