//! Deletes the files that nothing has linked to for their whole lifetime.

use std::time::Duration;

use tokio_postgres::types::FromSqlOwned;

use crate::engine::Engine;
use crate::error::Result;
use crate::sql::{Statement, store};

/// A sweep reads every column that holds identifiers.
const SWEEP_TIMEOUT: Duration = Duration::from_secs(600);
const FILES_AT_ONCE: i32 = 100;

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
        (write.is_enabled && self.catalog().has_store).then_some(write.file_lifetime)
    }

    pub async fn sweep(&self, lifetime: Duration) -> Result<Swept> {
        // The store must know every column that identifiers were copied or renamed to before it
        // deletes a file.
        for field in self.catalog().stored_file_fields() {
            commit::<bool>(self, &store::add_field(field)).await?;
        }
        let sweep = store::sweep(lifetime);
        let Some(pinned) = commit(self, &sweep).await? else { return Ok(Swept::default()) };
        let mut swept = Swept { deleted: 0, pinned };
        loop {
            let deleted: i32 = commit(self, &store::purge(FILES_AT_ONCE)).await?;
            swept.deleted += i64::from(deleted);
            if deleted < FILES_AT_ONCE {
                return Ok(swept);
            }
        }
    }
}

async fn commit<T: FromSqlOwned>(engine: &Engine, statement: &Statement) -> Result<T> {
    let mut transaction = engine.database.begin_write().await?;
    transaction.allow_at_least(SWEEP_TIMEOUT);
    let value = transaction.scalar(statement).await?;
    transaction.commit().await?;
    Ok(value)
}
