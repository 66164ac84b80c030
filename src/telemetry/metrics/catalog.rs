use std::time::{Instant, SystemTime};

use parking_lot::Mutex;
use prometheus::{Gauge, IntCounterVec, Result};

use super::{Family, NONE};
use crate::catalog::Catalog;

pub struct CatalogMetrics {
    reloads: IntCounterVec,
    last_reload: Gauge,
    loaded: Gauge,
    /// When the catalog was last known to match the database.
    confirmed: Mutex<Option<Instant>>,
}

impl CatalogMetrics {
    pub(super) fn new(family: &Family) -> Result<Self> {
        let gauge = |name: &str, help: &str| {
            family.gauge(name, help, NONE).map(|it| it.with_label_values(NONE))
        };
        let metrics = Self {
            reloads: family.counter(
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
        // A series that starts at 1 has no increase for an alert to see.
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

    pub(super) fn is_loaded(&self) -> bool {
        self.confirmed.lock().is_some()
    }

    pub(super) fn describe(&self, catalog: &Catalog, present: &Family) -> Result<()> {
        if let Some(confirmed) = *self.confirmed.lock() {
            let help = "Time since the catalog was last known to match the database.";
            present.value("catalog_age_seconds", help, confirmed.elapsed().as_secs_f64())?;
        }
        present.value(
            "catalog_sets",
            "Entity sets that are served.",
            catalog.sets().count() as f64,
        )?;
        let help = "Sets, queries and functions whose definitions do not fit the database.";
        present.value("catalog_out_of_service", help, catalog.suspended().count() as f64)
    }
}
