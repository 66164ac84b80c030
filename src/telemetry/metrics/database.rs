//! The state of the servers and their pools, as it is when it is scraped.

use prometheus::Result;

use super::Family;
use crate::database::Database;

pub fn describe(database: &Database, has_been_reached: bool, present: &Family) -> Result<()> {
    let (is_up, pool) =
        (has_been_reached && database.primary().health().is_up, database.primary().pool_state());
    present.value("database_up", "1 while the primary answers.", is_up.into())?;
    present.value(
        "exports_in_progress",
        "Long lists that are being sent.",
        database.exports_in_progress() as f64,
    )?;
    present.value(
        "pool_max_connections",
        "The size of each server's pool.",
        pool.max_size as f64,
    )?;
    present.value(
        "pool_waiting_requests",
        "Requests that wait for a connection to the primary.",
        pool.waiting as f64,
    )?;
    let connections =
        present.gauge("pool_connections", "Open connections to the primary.", &["state"])?;
    connections.with_label_values(&["idle"]).set(pool.idle as f64);
    connections.with_label_values(&["busy"]).set(pool.busy as f64);

    let usable = present.gauge("replica_usable", "1 while a replica takes reads.", &["replica"])?;
    let lag = present.gauge(
        "replica_lag_seconds",
        "How far a replica is behind, if that is known.",
        &["replica"],
    )?;
    let waiting = present.gauge(
        "replica_pool_waiting_requests",
        "Requests that wait for a connection to a replica.",
        &["replica"],
    )?;
    let connections = present.gauge(
        "replica_pool_connections",
        "Open connections to a replica.",
        &["replica", "state"],
    )?;
    for replica in database.replicas() {
        let (health, pool) = (replica.health(), replica.pool_state());
        let name = replica.replica_name.as_deref().unwrap_or_default();
        usable.with_label_values(&[name]).set(health.is_usable.into());
        health.lag.inspect(|known| lag.with_label_values(&[name]).set(known.as_secs_f64()));
        waiting.with_label_values(&[name]).set(pool.waiting as f64);
        connections.with_label_values(&[name, "idle"]).set(pool.idle as f64);
        connections.with_label_values(&[name, "busy"]).set(pool.busy as f64);
    }
    Ok(())
}
