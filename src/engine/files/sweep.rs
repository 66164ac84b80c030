//! Deletes the files that nothing has linked to for their whole lifetime.

use std::time::Duration;

use crate::engine::Engine;
use crate::error::Result;
use crate::sql::store;

/// It reads every column that holds identifiers.
const PATIENCE: Duration = Duration::from_secs(600);
const FILES_AT_ONCE: i32 = 1_000;

/// Says how many went.
pub async fn sweep(engine: &Engine) -> Result<i64> {
    // A column that an identifier was copied or renamed to must be known before anything goes.
    let mut transaction = engine.database.begin_write().await?;
    for field in engine.catalog.stored_file_fields() {
        transaction.query(&store::add_field(field)).await?;
        transaction.first_row().await?;
    }
    transaction.commit().await?;

    let (statement, mut total) =
        (store::sweep(engine.write_options.file_lifetime, FILES_AT_ONCE), 0);
    loop {
        let mut transaction = engine.database.begin_write().await?;
        transaction.allow_at_least(PATIENCE);
        let deleted: i32 = transaction.scalar(&statement).await?;
        transaction.commit().await?;
        total += i64::from(deleted);
        if deleted < FILES_AT_ONCE {
            return Ok(total);
        }
    }
}
