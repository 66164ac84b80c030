//! The state of the servers and their pools, as it is when it is scraped.

use prometheus::Result;

use super::registry::Registry;
use crate::database::Database;

pub fn collect(database: &Database, has_been_reached: bool, scrape: &Registry) -> Result<()> {
    let is_up = has_been_reached && database.primary().health().is_up;
    let pool = database.primary().pool_state();
    scrape.set_gauge("database_up", "1 while the primary answers.", is_up.into())?;
    scrape.set_gauge(
        "exports_in_progress",
        "Long lists that are being sent.",
        database.exports_in_progress() as f64,
    )?;
    scrape.set_gauge(
        "pool_max_connections",
        "The size of each server's pool.",
        pool.max_size as f64,
    )?;
    scrape.set_gauge(
        "pool_waiting_requests",
        "Requests that wait for a connection to the primary.",
        pool.waiting as f64,
    )?;
    let connections =
        scrape.gauge("pool_connections", "Open connections to the primary.", &["state"])?;
    connections.with_label_values(&["idle"]).set(pool.idle as f64);
    connections.with_label_values(&["busy"]).set(pool.busy as f64);

    let usable = scrape.gauge("replica_usable", "1 while a replica takes reads.", &["replica"])?;
    let lag = scrape.gauge(
        "replica_lag_seconds",
        "How far a replica is behind, if that is known.",
        &["replica"],
    )?;
    let waiting = scrape.gauge(
        "replica_pool_waiting_requests",
        "Requests that wait for a connection to a replica.",
        &["replica"],
    )?;
    let connections = scrape.gauge(
        "replica_pool_connections",
        "Open connections to a replica.",
        &["replica", "state"],
    )?;
    for replica in database.replicas() {
        let health = replica.health();
        let pool = replica.pool_state();
        let name = replica.replica_name.as_deref().unwrap_or_default();
        usable.with_label_values(&[name]).set(health.is_usable.into());
        if let Some(known) = health.lag {
            lag.with_label_values(&[name]).set(known.as_secs_f64());
        }
        waiting.with_label_values(&[name]).set(pool.waiting as f64);
        connections.with_label_values(&[name, "idle"]).set(pool.idle as f64);
        connections.with_label_values(&[name, "busy"]).set(pool.busy as f64);
    }
    Ok(())
}
