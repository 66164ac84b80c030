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

const STATUS: &str = "select pg_catalog.pg_is_in_recovery(), pg_catalog.pg_backend_pid(), array( \
    select pg_catalog.concat_ws(' ', setdatabase, setrole, setting) \
    from pg_catalog.pg_db_role_setting, pg_catalog.unnest(setconfig) setting \
    where setting like 'default_transaction_read_only=%' \
    and setdatabase in (0, (select oid from pg_catalog.pg_database where datname = pg_catalog.current_database())) \
    and (setrole = 0 or pg_catalog.pg_get_userbyid(setrole) = session_user) order by 1)";

pub struct Status {
    pub is_standby: bool,
    /// The connection is in another session than it began in.
    pub has_changed_session: bool,
    /// What ALTER DATABASE and ALTER ROLE say of `default_transaction_read_only`.
    pub read_only_settings: Vec<String>,
}

pub struct OwnConnection {
    pub client: ClientWrapper,
    pub link: Link,
    /// A pooler may give each of its transactions another session, so it can keep nothing there.
    pub is_shared: bool,
    process: Option<i32>,
    pub closed: CancellationToken,
}

impl OwnConnection {
    pub fn new(
        Opened { login, link, is_shared, process }: Opened,
        notified: Option<Arc<Notify>>,
    ) -> Self {
        let (closed, severed) = (CancellationToken::new(), link.severed.clone());
        let (on_end, driver) = (closed.clone().drop_guard(), login.driver);
        let task = tokio::spawn(async move {
            let _on_end = on_end;
            severed.run_until_cancelled(listen(driver, notified)).await;
        });
        Self { client: ClientWrapper::new(login.client, task), link, is_shared, process, closed }
    }

    pub async fn status(&self) -> Result<Status, Error> {
        let row = self.client.query_typed_one(STATUS, &[]).await?;
        let process: i32 = row.try_get(1)?;
        Ok(Status {
            is_standby: row.try_get(0)?,
            has_changed_session: self.process.is_some_and(|first| first != process),
            read_only_settings: row.try_get(2)?,
        })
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
