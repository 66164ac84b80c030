use std::time::{Instant, SystemTime};

use parking_lot::Mutex;
use prometheus::{Gauge, IntCounterVec, Result};

use super::registry::{NO_LABELS, Registry};
use crate::catalog::Catalog;

pub struct CatalogMetrics {
    reloads: IntCounterVec,
    last_reload: Gauge,
    loaded: Gauge,
    /// When the catalog was last known to match the database.
    confirmed: Mutex<Option<Instant>>,
}

impl CatalogMetrics {
    pub(super) fn new(registry: &Registry) -> Result<Self> {
        let gauge = |name: &str, help: &str| {
            registry.gauge(name, help, NO_LABELS).map(|it| it.with_label_values(NO_LABELS))
        };
        let metrics = Self {
            reloads: registry.counter(
                "catalog_reloads_total",
                "Reloads of the catalog.",
                &["result"],
            )?,
            last_reload: gauge(
                "catalog_last_reload_successful",
                "1 unless the last reload refused a file or failed.",
            )?,
            loaded: gauge("catalog_loaded_timestamp_seconds", "When the catalog was last read.")?,
            confirmed: Mutex::default(),
        };
        // These series start at 0, because a series that first appears at 1 shows an alert no
        // increase.
        for result in ["success", "failure"] {
            metrics.reloads.with_label_values(&[result]);
        }
        metrics.last_reload.set(1.0);
        Ok(metrics)
    }

    pub fn loaded(&self) {
        self.loaded.set(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64());
        self.confirmed();
    }

    pub fn confirmed(&self) {
        *self.confirmed.lock() = Some(Instant::now());
    }

    pub fn reloaded(&self, succeeded: bool) {
        self.reloads.with_label_values(&[if succeeded { "success" } else { "failure" }]).inc();
        self.last_reload.set(succeeded.into());
    }

    pub(super) fn reloads_with(&self, result: &str) -> u64 {
        self.reloads.with_label_values(&[result]).get()
    }

    pub(super) fn is_loaded(&self) -> bool {
        self.confirmed.lock().is_some()
    }

    pub(super) fn collect(&self, catalog: &Catalog, scrape: &Registry) -> Result<()> {
        if let Some(confirmed) = *self.confirmed.lock() {
            let help = "Time since the catalog was last known to match the database.";
            scrape.set_gauge("catalog_age_seconds", help, confirmed.elapsed().as_secs_f64())?;
        }
        scrape.set_gauge(
            "catalog_sets",
            "Entity sets that are served.",
            catalog.sets().count() as f64,
        )?;
        let help = "Sets, queries and functions whose definitions do not fit the database.";
        scrape.set_gauge("catalog_out_of_service", help, catalog.suspended().count() as f64)
    }
}
