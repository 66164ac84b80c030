//! Deletes the files that nothing has linked to for their whole lifetime, and the keys that have expired.

use std::time::Duration;

use tokio_postgres::types::FromSqlOwned;

use crate::engine::Engine;
use crate::error::Result;
use crate::sql::{Statement, idempotency, store};

/// A sweep reads every column that holds identifiers.
const SWEEP_TIMEOUT: Duration = Duration::from_secs(600);
/// Each purge of files reads those columns again.
const PURGED_AT_ONCE: i32 = 1_000;

#[derive(Default)]
pub struct Swept {
    pub deleted: i64,
    /// Files that are kept for good, because a migration may have put their identifiers out of
    /// sight.
    pub pinned: i64,
}

impl Engine {
    /// How long a file is kept while nothing links to it. `None` if this gateway does not sweep the
    /// store.
    pub fn file_lifetime(&self) -> Option<Duration> {
        let write = &self.options.write;
        if write.is_enabled && self.catalog().has_store { write.file_lifetime } else { None }
    }

    /// `None` if this gateway does not delete expired keys.
    pub fn key_lifetime(&self) -> Option<Duration> {
        let write = &self.options.write;
        (write.is_enabled && self.catalog().has_key_store).then_some(write.key_lifetime)
    }

    pub async fn sweep_keys(&self) -> Result<i64> {
        purge(self, &idempotency::purge(PURGED_AT_ONCE)).await
    }

    pub async fn sweep(&self, lifetime: Duration) -> Result<Swept> {
        // The store must know every column that identifiers were copied or renamed to before it
        // deletes a file.
        for field in self.catalog().stored_file_fields() {
            commit::<bool>(self, &store::add_field(field)).await?;
        }
        let sweep = store::sweep(lifetime);
        let Some(pinned) = commit(self, &sweep).await? else { return Ok(Swept::default()) };
        Ok(Swept { deleted: purge(self, &store::purge(PURGED_AT_ONCE)).await?, pinned })
    }
}

/// Repeats a statement until it deletes nothing more.
async fn purge(engine: &Engine, statement: &Statement) -> Result<i64> {
    let mut deleted = 0;
    while let more @ 1.. = commit::<i32>(engine, statement).await? {
        deleted += i64::from(more);
    }
    Ok(deleted)
}

async fn commit<T: FromSqlOwned>(engine: &Engine, statement: &Statement) -> Result<T> {
    let mut transaction = engine.database.begin_write().await?;
    transaction.use_read_committed();
    transaction.allow_at_least(SWEEP_TIMEOUT);
    let value = transaction.scalar(statement).await?;
    transaction.commit().await?;
    Ok(value)
}
