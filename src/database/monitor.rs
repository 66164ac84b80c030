//! Watches the schema: listens for NOTIFY, takes fingerprints, and reads the catalog.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::time::timeout;

use super::SetupError;
use super::catalog_pool::{CatalogConnection, CatalogPool, close, no_answer};
use super::control::begin_catalog_read;
use super::introspect::{self, Fingerprint, IntrospectionError, Schemas, stored_settings};
use super::rules::{PreRequest, SqlRules};
use crate::catalog::introspection::safeguards::Safeguards;
use crate::catalog::introspection::{Introspection, Opened, RelationalOptions};
use crate::definition::Definitions;

/// A connection that has gone silent must not stop the polling. The timeouts start once the monitor
/// has the connection, so a slow read of grants before it does not count.
const FINGERPRINT_TIMEOUT: Duration = Duration::from_secs(10);
const INTROSPECTION_TIMEOUT: Duration = Duration::from_secs(120);

pub struct Monitor {
    pool: CatalogPool,
    fingerprint: Fingerprint,
    /// How long the last poll took.
    pub last_cost: Duration,
}

impl Monitor {
    pub(super) fn new(pool: CatalogPool) -> Self {
        Self { pool, fingerprint: Fingerprint::default(), last_cost: Duration::ZERO }
    }

    /// Any number of notifications that come while nobody waits count as one.
    pub async fn notified(&self) {
        self.pool.notified().await;
    }

    /// Whether the schema may have changed since the last successful call.
    pub async fn has_changed(&mut self, roles: &[String]) -> Result<bool, SetupError> {
        let connection = self.connection_for_reading().await?;
        let started = Instant::now();
        let outcome =
            within(FINGERPRINT_TIMEOUT, self.fingerprint.update(&connection.client, roles)).await;
        self.last_cost = started.elapsed();
        if outcome.is_err() {
            close(connection);
        }
        outcome
    }

    pub async fn introspect(
        &mut self,
        schemas: Schemas<'_>,
        roles: &[String],
        rules: &SqlRules,
        relational: Option<&RelationalOptions>,
        definitions: &Arc<Definitions>,
        earlier: &Opened,
    ) -> Result<Introspection, SetupError> {
        let mut connection = self.connection_for_reading().await?;
        let is_behind_pooler = connection.is_behind_pooler;
        let reading = async {
            let transaction = begin_catalog_read(&mut connection.client, is_behind_pooler).await?;
            introspect::read(transaction, schemas, roles, rules, relational, definitions, earlier)
                .await
        };
        let outcome = within(INTROSPECTION_TIMEOUT, reading).await;
        if outcome.is_err() || is_behind_pooler {
            close(connection);
        }
        outcome
    }

    /// The values that the database has for the settings `names`, by the login's role or by the function `pre_config`.
    pub async fn stored_settings(
        &self,
        names: &[String],
        pre_config: Option<&PreRequest>,
    ) -> Result<BTreeMap<String, String>, SetupError> {
        let mut connection = self.pool.get().await?;
        let outcome = within(
            FINGERPRINT_TIMEOUT,
            stored_settings::read(&mut connection.client, names, pre_config),
        )
        .await;
        if outcome.is_err() {
            close(connection);
        }
        outcome
    }

    /// Listens on this channel too, in place of any that was given before.
    pub async fn listen_on(&self, channel: Option<&str>) -> Result<(), SetupError> {
        let connection = self.pool.get().await?;
        if self.pool.set_channel(channel) {
            close(connection);
            drop(self.pool.get().await?);
        }
        Ok(())
    }

    /// The roles that the login can switch to, less PostgreSQL's own.
    pub async fn assumable_roles(&self) -> Result<Vec<String>, SetupError> {
        let connection = self.pool.get().await?;
        let reading = async {
            connection
                .client
                .query_typed_one(include_str!("introspect/assumable_roles.sql"), &[])
                .await?
                .try_get(0)
        };
        within(FINGERPRINT_TIMEOUT, reading).await
    }

    pub async fn safeguards(
        &self,
        schemas: &[String],
        roles: &[String],
    ) -> Result<Safeguards, SetupError> {
        let mut connection = self.pool.get().await?;
        let is_behind_pooler = connection.is_behind_pooler;
        let reading = async {
            let transaction = begin_catalog_read(&mut connection.client, is_behind_pooler).await?;
            introspect::safeguards::read(transaction, schemas, roles).await
        };
        within(INTROSPECTION_TIMEOUT, reading).await
    }

    /// Makes sure that a connection listens. Returns whether that connection is new to the monitor,
    /// in which case a notification may have been missed.
    pub async fn listen(&mut self) -> Result<bool, SetupError> {
        if self.pool.has_pooler() {
            return Ok(false);
        }
        let _connection = self.pool.get().await?;
        Ok(self.pool.take_has_connected())
    }

    /// The read that follows sees any change whose notification was missed, so `listen` need not
    /// report the new connection.
    async fn connection_for_reading(&self) -> Result<CatalogConnection, SetupError> {
        let connection = self.pool.get().await?;
        self.pool.take_has_connected();
        Ok(connection)
    }
}

async fn within<T>(
    limit: Duration,
    work: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> Result<T, SetupError> {
    Ok(timeout(limit, work).await.map_err(|_| no_answer())?.map_err(IntrospectionError::from)?)
}
