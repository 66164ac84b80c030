//! Creates and registers metrics, with `rowgate_` before their names.

use prometheus::core::Collector;
use prometheus::{GaugeVec, HistogramOpts, HistogramVec, IntCounterVec, Opts, Result};

const BUCKET_SECONDS: [f64; 14] =
    [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0];

pub const NO_LABELS: &[&str] = &[];

#[derive(Default)]
pub struct Registry(pub prometheus::Registry);

impl Registry {
    pub fn counter(&self, name: &str, help: &str, labels: &[&str]) -> Result<IntCounterVec> {
        self.register(IntCounterVec::new(Opts::new(name, help).namespace("rowgate"), labels)?)
    }

    pub fn gauge(&self, name: &str, help: &str, labels: &[&str]) -> Result<GaugeVec> {
        self.register(GaugeVec::new(Opts::new(name, help).namespace("rowgate"), labels)?)
    }

    pub fn histogram(&self, name: &str, help: &str, labels: &[&str]) -> Result<HistogramVec> {
        let options =
            HistogramOpts::new(name, help).namespace("rowgate").buckets(BUCKET_SECONDS.into());
        self.register(HistogramVec::new(options, labels)?)
    }

    pub fn set_gauge(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.gauge(name, help, NO_LABELS)?.with_label_values(NO_LABELS).set(value);
        Ok(())
    }

    pub fn register<M: Collector + Clone + 'static>(&self, metric: M) -> Result<M> {
        self.0.register(Box::new(metric.clone()))?;
        Ok(metric)
    }
}
