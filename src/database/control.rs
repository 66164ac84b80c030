//! A connection for the gateway's own work: health checks, the catalog and migrations. The driver runs
//! it in a task, which also receives the server's notices and notifications.

use std::future::poll_fn;
use std::sync::Arc;

use deadpool_postgres::ClientWrapper;
use tokio::sync::Notify;
use tokio_postgres::{AsyncMessage, Client, Config, Error, IsolationLevel, Transaction};
use tokio_util::sync::CancellationToken;

use super::generation::{Generation, NewConnection};
use super::target::Driver;
use super::wire::{UNCONFIRMED_COMMIT, WireError};

/// The driver numbers its statements, so a pooler's session may hold another gateway's statements under
/// the same names.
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

pub struct ControlConnection {
    pub client: ClientWrapper,
    pub generation: Generation,
    /// A pooler may give each transaction another session, so nothing can be kept in the session.
    pub is_behind_pooler: bool,
    backend_pid: Option<i32>,
    /// A cancel request must go to the same address.
    pub route: Config,
    pub closed: CancellationToken,
}

impl ControlConnection {
    pub fn new(
        NewConnection { login, generation, is_behind_pooler, backend_pid }: NewConnection,
        notified: Option<Arc<Notify>>,
    ) -> Self {
        let closed = CancellationToken::new();
        let aborted = generation.aborted.clone();
        let on_end = closed.clone().drop_guard();
        let driver = login.driver;
        let task = tokio::spawn(async move {
            let _on_end = on_end;
            aborted.run_until_cancelled(listen(driver, notified)).await;
        });
        let client = ClientWrapper::new(login.client, task);
        Self { client, generation, is_behind_pooler, backend_pid, route: login.route, closed }
    }

    pub async fn status(&self) -> Result<Status, Error> {
        let row = self.client.query_typed_one(STATUS, &[]).await?;
        let backend_pid: i32 = row.try_get(1)?;
        Ok(Status {
            is_standby: row.try_get(0)?,
            has_changed_session: self.backend_pid.is_some_and(|first| first != backend_pid),
            read_only_settings: row.try_get(2)?,
        })
    }
}

/// Begins a read of `pg_catalog`, in which the driver may prepare statements by name. The driver relies
/// on those statements from then on, so behind a pooler the connection must be closed afterwards.
pub async fn begin_catalog_read(
    client: &mut Client,
    is_behind_pooler: bool,
) -> Result<Transaction<'_>, Error> {
    let snapshot = client.build_transaction().isolation_level(IsolationLevel::RepeatableRead);
    let transaction = snapshot.read_only(true).start().await?;
    if is_behind_pooler {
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
            Ok(AsyncMessage::Notification(_)) => {
                if let Some(notified) = &notified {
                    notified.notify_one();
                }
            }
            Ok(_) => {}
            Err(error) => {
                return tracing::warn!(error = %WireError::from(&error), "a database connection ended");
            }
        }
    }
}
