//! Whether the database has a file store.

use tokio_postgres::{Error, Transaction};

pub const SCHEMA: &str = "rowgate";

/// `None` if there is no store, and 0 if its format cannot be read.
pub async fn format(transaction: &Transaction<'_>) -> Result<Option<i32>, Error> {
    let Some(found) = transaction.query_typed_opt(include_str!("store.sql"), &[]).await? else {
        return Ok(None);
    };
    if !found.try_get::<_, bool>("is_readable")? {
        return Ok(Some(0));
    }
    let version = "select coalesce(pg_catalog.max(version), 0) from rowgate.store_format";
    transaction.query_typed_one(version, &[]).await?.try_get(0)
}
