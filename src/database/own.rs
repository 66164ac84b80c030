//! A connection of the gateway's own, which the driver runs in a task that also watches what the
//! server says unasked.

use std::future::poll_fn;
use std::sync::Arc;

use deadpool_postgres::ClientWrapper;
use tokio::sync::Notify;
use tokio_postgres::{AsyncMessage, Client, Error, IsolationLevel, Transaction};
use tokio_util::sync::CancellationToken;

use super::endpoint::{Link, Opened};
use super::target::Driver;
use super::wire::{Fault, UNCONFIRMED_COMMIT};

/// The driver numbers its statements, so another gateway's may be there under the same names.
const CLEAR_STATEMENTS: &str = "DEALLOCATE ALL";

pub struct OwnConnection {
    pub client: ClientWrapper,
    pub link: Link,
    /// A pooler may give each of its transactions another session, so it can keep nothing there.
    pub is_shared: bool,
    pub closed: CancellationToken,
}

impl OwnConnection {
    pub fn new(
        Opened { login, link, is_shared, .. }: Opened,
        notified: Option<Arc<Notify>>,
    ) -> Self {
        let (closed, severed) = (CancellationToken::new(), link.severed.clone());
        let (on_end, driver) = (closed.clone().drop_guard(), login.driver);
        let task = tokio::spawn(async move {
            let _on_end = on_end;
            severed.run_until_cancelled(listen(driver, notified)).await;
        });
        Self { client: ClientWrapper::new(login.client, task), link, is_shared, closed }
    }

    pub async fn is_standby(&self) -> Result<bool, Error> {
        self.client.query_typed_one("select pg_catalog.pg_is_in_recovery()", &[]).await?.try_get(0)
    }
}

/// Begins a read of `pg_catalog`, in which statements may be prepared by name. The driver counts on
/// those from then on, so a connection that is shared must not be used again.
pub async fn inspect(client: &mut Client, is_shared: bool) -> Result<Transaction<'_>, Error> {
    let snapshot = client.build_transaction().isolation_level(IsolationLevel::RepeatableRead);
    let transaction = snapshot.read_only(true).start().await?;
    if is_shared {
        transaction.batch_execute(CLEAR_STATEMENTS).await?;
    }
    Ok(transaction)
}

async fn listen(mut driver: Driver, notified: Option<Arc<Notify>>) {
    while let Some(message) = poll_fn(|context| driver.poll_message(context)).await {
        match message {
            Ok(AsyncMessage::Notice(notice)) if notice.routine() == Some(UNCONFIRMED_COMMIT) => {
                return tracing::warn!("a commit stopped waiting for its synchronous replica");
            }
            Ok(AsyncMessage::Notification(_)) => notified.iter().for_each(|it| it.notify_one()),
            Ok(_) => {}
            Err(error) => {
                return tracing::warn!(error = %Fault::from(&error), "a database connection ended");
            }
        }
    }
}
