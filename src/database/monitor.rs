//! A connection outside the pool that watches the schema: it listens, takes fingerprints, and
//! reads the catalog, which a busy pool therefore cannot hold up.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Notify;
use tokio::time::timeout;

use super::SetupError;
use super::endpoint::{Endpoint, Purpose};
use super::introspect::{self, Fingerprint, IntrospectionError, Schemas};
use super::own::{OwnConnection, inspect};
use crate::catalog::introspection::{Introspection, Opened};
use crate::definition::Definitions;

/// A connection that has gone silent must not stop the polling.
const PATIENCE: Duration = Duration::from_secs(10);
const PATIENCE_FOR_READING: Duration = Duration::from_secs(120);

pub struct Monitor {
    endpoint: Arc<Endpoint>,
    connection: Option<OwnConnection>,
    fingerprint: Fingerprint,
    notified: Arc<Notify>,
    /// How long the last poll took.
    pub last_cost: Duration,
}

impl Monitor {
    pub(super) fn new(endpoint: Arc<Endpoint>) -> Self {
        Self {
            endpoint,
            connection: None,
            fingerprint: Fingerprint::default(),
            notified: Arc::default(),
            last_cost: Duration::ZERO,
        }
    }

    /// Any number of notifications that come while nobody waits count as one.
    pub async fn notified(&self) {
        self.notified.notified().await;
    }

    /// Whether the schema may differ from when this last succeeded.
    pub async fn has_changed(&mut self, roles: &[String]) -> Result<bool, SetupError> {
        let connection = self.connection().await?;
        let started = Instant::now();
        let outcome = within(PATIENCE, self.fingerprint.update(&connection.client, roles)).await;
        self.last_cost = started.elapsed();
        outcome.inspect(|_| self.connection = Some(connection))
    }

    pub async fn introspect(
        &mut self,
        schemas: Schemas<'_>,
        roles: &[String],
        definitions: &Definitions,
        earlier: &Opened,
    ) -> Result<Introspection, SetupError> {
        let mut connection = self.connection().await?;
        let reading = async {
            let transaction = inspect(&mut connection.client, connection.is_shared).await?;
            introspect::read(transaction, schemas, roles, definitions, earlier).await
        };
        let found = within(PATIENCE_FOR_READING, reading).await?;
        self.connection = Some(connection).filter(|connection| !connection.is_shared);
        Ok(found)
    }

    /// Says whether it had to connect again, and so may have missed a notification.
    pub async fn listen(&mut self) -> Result<bool, SetupError> {
        if self.endpoint.has_pooler() {
            return Ok(false);
        }
        let was_lost = !self.connection.as_ref().is_some_and(is_sound);
        self.connection = Some(self.connection().await?);
        Ok(was_lost)
    }

    /// Whoever takes it puts it back only after a success.
    async fn connection(&mut self) -> Result<OwnConnection, SetupError> {
        if let Some(connection) = self.connection.take().filter(is_sound) {
            return Ok(connection);
        }
        let connection = self.endpoint.open(Purpose::Monitor(self.notified.clone())).await?;
        if !connection.is_shared {
            // A standby cannot listen, and is polled all the same.
            let listening = timeout(PATIENCE, connection.client.batch_execute("listen rowgate"));
            if let Err(error) = listening.await.map_err(|_| silent())? {
                tracing::debug!(%error, "cannot listen for NOTIFY");
            }
        }
        Ok(connection)
    }
}

fn is_sound(connection: &OwnConnection) -> bool {
    !connection.client.is_closed() && !connection.link.is_retired()
}

async fn within<T>(
    patience: Duration,
    work: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> Result<T, SetupError> {
    Ok(timeout(patience, work).await.map_err(|_| silent())?.map_err(IntrospectionError::from)?)
}

fn silent() -> SetupError {
    SetupError::Away("the database does not answer".into())
}
