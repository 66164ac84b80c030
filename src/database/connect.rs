//! Opens the pool's connections, and watches what the server says on them unasked.

use std::future::poll_fn;

use deadpool_postgres::Connect;
use futures_util::future::BoxFuture;
use tokio::task::JoinHandle;
use tokio_postgres::{AsyncMessage, Client, Config, Error};

use super::Target;

pub struct Connector(pub Target);

impl Connect for Connector {
    fn connect(&self, _: &Config) -> BoxFuture<'_, Result<(Client, JoinHandle<()>), Error>> {
        Box::pin(async move {
            let (client, mut connection) = self.0.connect().await?;
            let driver = tokio::spawn(async move {
                while let Some(message) = poll_fn(|context| connection.poll_message(context)).await
                {
                    match message {
                        // A COMMIT whose wait for a replica is cancelled succeeds with this warning.
                        // Ending the connection first makes it what it is: an unknown outcome.
                        Ok(AsyncMessage::Notice(notice))
                            if notice.routine() == Some("SyncRepWaitForLSN") =>
                        {
                            return tracing::warn!(
                                "a commit stopped waiting for its synchronous replica"
                            );
                        }
                        Ok(_) => {}
                        Err(error) => return tracing::warn!(%error, "a database connection ended"),
                    }
                }
            });
            Ok((client, driver))
        })
    }
}
