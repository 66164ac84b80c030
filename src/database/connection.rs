//! One connection, and the task that watches what the server says on it unasked.

use std::future::poll_fn;
use std::sync::Arc;

use deadpool_postgres::ClientWrapper;
use tokio::sync::Notify;
use tokio_postgres::types::Type;
use tokio_postgres::{AsyncMessage, Client, Config, Error, IsolationLevel, Transaction};
use tokio_util::sync::CancellationToken;

use super::endpoint::Link;
use super::target::Wire;

/// A pooler sets the name in a session that it has started itself.
const IS_OWN_SESSION: &str = "select pg_catalog.texteq(source, 'client') from pg_catalog.pg_settings \
                              where pg_catalog.texteq(name, 'application_name')";

/// The driver numbers its statements, so another gateway's may be there under the same names.
pub const CLEAR_STATEMENTS: &str = "DEALLOCATE ALL";

pub struct Connection {
    pub client: ClientWrapper,
    pub route: Config,
    pub link: Link,
    /// A pooler may give each of its transactions another session, so it can keep nothing there.
    pub is_shared: bool,
    /// It must not be used after the present transaction.
    pub is_spent: bool,
    pub closed: CancellationToken,
}

impl Connection {
    /// It counts as shared until it is known not to be.
    pub fn drive(
        client: Client,
        wire: Wire,
        route: Config,
        link: Link,
        notified: Option<Arc<Notify>>,
    ) -> Self {
        let (closed, severed) = (CancellationToken::new(), link.severed.clone());
        let on_end = closed.clone().drop_guard();
        let driver = tokio::spawn(async move {
            let _on_end = on_end;
            severed.run_until_cancelled(listen(wire, notified)).await;
        });
        Self {
            client: ClientWrapper::new(client, driver),
            route,
            link,
            is_shared: true,
            is_spent: false,
            closed,
        }
    }

    pub async fn has_own_session(&self) -> Result<bool, Error> {
        match self.client.query_typed_one(IS_OWN_SESSION, &[]).await {
            Err(error) if super::failure::leaves_connection(&error) => Ok(false),
            row => row?.try_get(0),
        }
    }

    pub async fn is_standby(&self) -> Result<bool, Error> {
        self.client.query_typed_one("select pg_catalog.pg_is_in_recovery()", &[]).await?.try_get(0)
    }

    /// Begins a read of `pg_catalog`, in which statements may be prepared by name.
    pub async fn inspect(&mut self) -> Result<Transaction<'_>, Error> {
        self.is_spent |= self.is_shared;
        let client: &mut Client = &mut self.client;
        let snapshot = client.build_transaction().isolation_level(IsolationLevel::RepeatableRead);
        let transaction = snapshot.read_only(true).start().await?;
        if self.is_shared {
            transaction.batch_execute(CLEAR_STATEMENTS).await?;
        }
        Ok(transaction)
    }
}

/// To learn of any other, the driver prepares a statement, and counts on it from then on.
pub fn has_only_built_in_types(statement: &tokio_postgres::Statement) -> bool {
    let of_columns = statement.columns().iter().map(tokio_postgres::Column::type_);
    of_columns.chain(statement.params()).all(|each| Type::from_oid(each.oid()).is_some())
}

async fn listen(mut wire: Wire, notified: Option<Arc<Notify>>) {
    while let Some(message) = poll_fn(|context| wire.poll_message(context)).await {
        match message {
            // A COMMIT whose wait for a replica is cancelled succeeds with this warning.
            // Ending the connection first makes it what it is: an unknown outcome.
            Ok(AsyncMessage::Notice(notice)) if notice.routine() == Some("SyncRepWaitForLSN") => {
                return tracing::warn!("a commit stopped waiting for its synchronous replica");
            }
            Ok(AsyncMessage::Notification(_)) => notified.iter().for_each(|it| it.notify_one()),
            Ok(_) => {}
            Err(error) => {
                return tracing::warn!(
                    error = super::failure::describe(&error),
                    "a database connection ended"
                );
            }
        }
    }
}
