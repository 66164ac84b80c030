//! Tells cheaply whether the schema may have changed.

use futures_util::future::join3;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Error};

use super::fetch::SETTINGS;

#[derive(Debug, Default)]
pub struct Fingerprint {
    /// Which transactions had ended when the sum was taken.
    snapshot: String,
    sum: Option<String>,
}

impl Fingerprint {
    /// Returns whether the fingerprint has changed. The first call returns true.
    pub async fn update(&mut self, client: &Client, roles: &[String]) -> Result<bool, Error> {
        let row = client
            .query_typed_one("select pg_catalog.pg_current_snapshot()::pg_catalog.text", &[])
            .await?;
        let snapshot: String = row.try_get(0)?;
        if snapshot == self.snapshot {
            return Ok(false);
        }
        // Polled together, the three statements go in one write. The transaction keeps them in one
        // session of a pooler.
        let (begun, summed, ended) = join3(
            client.batch_execute(&format!("begin read only; {SETTINGS}")),
            client.query_typed_one(include_str!("fingerprint.sql"), &[(&roles, Type::TEXT_ARRAY)]),
            client.batch_execute("rollback"),
        )
        .await;
        let sum = Some(begun.and(ended).and(summed)?.try_get(0)?);
        self.snapshot = snapshot;
        Ok(std::mem::replace(&mut self.sum, sum) != self.sum)
    }
}
