//! A connection outside the pool that watches the schema: it listens, takes fingerprints, and
//! reads the catalog, which a busy pool therefore cannot hold up.

use std::future::poll_fn;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Notify;
use tokio::time::timeout;
use tokio_postgres::{AsyncMessage, Client};
use tokio_util::task::AbortOnDropHandle;

use super::{OLDEST_VERSION, SetupError, Target};
use crate::catalog::introspect::{
    self, Fingerprint, Introspection, IntrospectionError, Opened, Schemas,
};
use crate::definition::Definitions;

/// A connection that has gone silent must not stop the polling.
const PATIENCE: Duration = Duration::from_secs(10);
const PATIENCE_FOR_READING: Duration = Duration::from_secs(120);

/// Its SQL must mean the same whatever others put on the search path.
const SETUP: &str =
    "set search_path = pg_catalog, pg_temp; set jit = off; set max_parallel_workers_per_gather = 0";

type Connection = (Client, AbortOnDropHandle<()>);

pub struct Monitor {
    target: Target,
    connection: Option<Connection>,
    fingerprint: Fingerprint,
    notified: Arc<Notify>,
    /// How long the last poll took.
    pub last_cost: Duration,
}

impl Monitor {
    pub(super) fn new(target: Target) -> Self {
        Self {
            target,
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
        let outcome = timeout(PATIENCE, self.fingerprint.update(&connection.0, roles)).await;
        self.last_cost = started.elapsed();
        let has_changed = outcome.map_err(|_| silent())?.map_err(IntrospectionError::from)?;
        self.connection = Some(connection);
        Ok(has_changed)
    }

    pub async fn introspect(
        &mut self,
        schemas: Schemas<'_>,
        roles: &[String],
        definitions: &Definitions,
        earlier: &Opened,
    ) -> Result<Introspection, SetupError> {
        let mut connection = self.connection().await?;
        let reading = introspect::read(&mut connection.0, schemas, roles, definitions, earlier);
        let found = timeout(PATIENCE_FOR_READING, reading).await.map_err(|_| silent())??;
        self.connection = Some(connection);
        Ok(found)
    }

    /// Says whether it had to connect again, and so may have missed a notification.
    pub async fn listen(&mut self) -> Result<bool, SetupError> {
        let was_lost = self.connection.as_ref().is_none_or(|(client, _)| client.is_closed());
        self.connection = Some(self.connection().await?);
        Ok(was_lost)
    }

    /// Whoever takes it puts it back only after a success.
    async fn connection(&mut self) -> Result<Connection, SetupError> {
        if let Some(connection) = self.connection.take().filter(|(client, _)| !client.is_closed()) {
            return Ok(connection);
        }
        let connected = timeout(self.target.timeout(), self.target.connect())
            .await
            .map_err(|_| self.target.explain(None))?;
        let (client, mut connection) =
            connected.map_err(|error| self.target.explain(Some(&error)))?;
        if let Some(version) = connection
            .parameter("server_version")
            .and_then(major_version)
            .filter(|&version| version < OLDEST_VERSION)
        {
            return Err(SetupError::TooOld(version));
        }
        let notified = self.notified.clone();
        let driver = AbortOnDropHandle::new(tokio::spawn(async move {
            while let Some(Ok(message)) = poll_fn(|context| connection.poll_message(context)).await
            {
                if let AsyncMessage::Notification(_) = message {
                    notified.notify_one();
                }
            }
        }));
        let setup = async {
            client.batch_execute(SETUP).await?;
            // A standby cannot listen, and is polled all the same.
            if let Err(error) = client.batch_execute("listen rowgate").await {
                tracing::debug!(%error, "cannot listen for NOTIFY");
            }
            Ok::<(), IntrospectionError>(())
        };
        timeout(PATIENCE, setup).await.map_err(|_| silent())??;
        Ok((client, driver))
    }
}

fn silent() -> SetupError {
    SetupError::Connect("the database does not answer".into())
}

fn major_version(version: &str) -> Option<i32> {
    version.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
