//! PostgREST's metrics, so that its dashboards and alerts keep working.

use prometheus::{Gauge, IntCounter, IntCounterVec, Opts, Result};

use super::catalog::CatalogMetrics;
use super::registry::Registry;
use super::requests::RequestMetrics;
use crate::auth::TokenCacheCounts;
use crate::engine::Engine;
use crate::error::Code;

pub fn collect(
    requests: &RequestMetrics,
    catalog: &CatalogMetrics,
    engine: &Engine,
    tokens: TokenCacheCounts,
    scrape: &Registry,
) -> Result<()> {
    let pool = engine.database.primary().pool_state();
    for (name, help, value) in [
        ("pgrst_db_pool_available", "Idle connections to the primary.", pool.idle as f64),
        ("pgrst_db_pool_waiting", "Requests that wait for a connection.", pool.waiting as f64),
        ("pgrst_db_pool_max", "The size of the pool.", pool.max_size as f64),
        (
            "pgrst_schema_cache_query_time_seconds",
            "How long the last read of the catalog took.",
            engine.catalogs.read_time.as_secs_f64(),
        ),
    ] {
        scrape.register(Gauge::new(name, help)?)?.set(value);
    }
    for (name, help, value) in [
        (
            "pgrst_db_pool_timeouts_total",
            "Requests that got no connection in time.",
            requests.errors_with(Code::PoolExhausted),
        ),
        (
            "pgrst_jwt_cache_requests_total",
            "Tokens that were looked up in the cache.",
            tokens.requests,
        ),
        ("pgrst_jwt_cache_hits_total", "Tokens that were found in the cache.", tokens.hits),
        ("pgrst_jwt_cache_evictions_total", "Tokens that made room for others.", tokens.evictions),
    ] {
        scrape.register(IntCounter::new(name, help)?)?.inc_by(value);
    }
    let options = Opts::new("pgrst_schema_cache_loads_total", "Reads of the catalog.");
    let loads = scrape.register(IntCounterVec::new(options, &["status"])?)?;
    let first_load = u64::from(catalog.is_loaded());
    loads.with_label_values(&["SUCCESS"]).inc_by(first_load + catalog.reloads_with("success"));
    loads.with_label_values(&["FAIL"]).inc_by(catalog.reloads_with("failure"));
    Ok(())
}
