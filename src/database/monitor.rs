//! A connection outside the pool that watches the schema: it listens, and takes fingerprints.

use std::future::poll_fn;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Notify;
use tokio_postgres::{AsyncMessage, Client, Config};
use tokio_util::task::AbortOnDropHandle;

use super::{SetupError, connect_apart};
use crate::catalog::introspect::{Fingerprint, IntrospectionError};

/// A connection that has gone silent must not stop the polling.
const PATIENCE: Duration = Duration::from_secs(10);

/// Its SQL must mean the same whatever others put on the search path.
const SETUP: &str =
    "set search_path = pg_catalog, pg_temp; set jit = off; set max_parallel_workers_per_gather = 0";

pub struct Monitor {
    config: Config,
    connection: Option<(Client, AbortOnDropHandle<()>)>,
    fingerprint: Fingerprint,
    notified: Arc<Notify>,
    /// How long the last poll took.
    pub last_cost: Duration,
}

impl Monitor {
    pub(super) fn new(config: &Config) -> Self {
        let mut config = config.clone();
        config.application_name(format!(
            "{} monitor",
            config.get_application_name().unwrap_or_default()
        ));
        Self {
            config,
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
    pub async fn has_changed(&mut self) -> Result<bool, SetupError> {
        self.listen().await?;
        let Some((client, driver)) = self.connection.take() else { return Ok(false) };
        let started = Instant::now();
        let outcome = tokio::time::timeout(PATIENCE, self.fingerprint.update(&client)).await;
        self.last_cost = started.elapsed();
        let has_changed = outcome.map_err(|_| silent())?.map_err(IntrospectionError::from)?;
        self.connection = Some((client, driver));
        Ok(has_changed)
    }

    /// Connects, unless it is connected.
    pub async fn listen(&mut self) -> Result<(), SetupError> {
        if self.connection.as_ref().is_some_and(|(client, _)| !client.is_closed()) {
            return Ok(());
        }
        let (client, mut connection) = connect_apart(&self.config).await?;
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
        tokio::time::timeout(PATIENCE, setup).await.map_err(|_| silent())??;
        self.connection = Some((client, driver));
        Ok(())
    }
}

fn silent() -> SetupError {
    SetupError::Connect("the database does not answer".into())
}
