//! Sends what must precede a statement along with it. Futures that are polled together are
//! pipelined, in the order of their first poll.

use std::future::pending;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::future::{OptionFuture, join4};
use tokio::time::{Instant, sleep, sleep_until};
use tokio_postgres::Error;
use tokio_postgres::types::Type;

use super::Identity;
use super::connection::Connection;

/// As a parameter, the claims show in no statement's text.
const SET_CLAIMS: &str = "SELECT pg_catalog.set_config('request.jwt.claims', $1, true)";

/// In the order in which it is sent. If any of it fails, so does the transaction, and the statement
/// with it.
pub struct Prelude<'a> {
    pub begin: Option<Begin<'a>>,
    pub commands: Vec<&'a str>,
    pub lock: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Begin<'a> {
    pub sql: &'static str,
    pub identity: Option<&'a Identity>,
    /// BEGIN waits for nothing, so its answer tells a slow statement from a dead connection.
    pub patience: Duration,
}

pub enum Mishap {
    Failed(Error),
    Silent,
    TimedOut,
}

impl Prelude<'_> {
    pub async fn precede<T>(
        self,
        connection: &Connection,
        deadline: Instant,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Mishap> {
        let has_answered = AtomicBool::new(false);
        let stays_silent = async {
            match self.begin {
                Some(begin) => sleep(begin.patience).await,
                None => pending().await,
            }
            if has_answered.load(Ordering::Relaxed) {
                pending().await
            }
        };
        tokio::select! {
            biased;
            outcome = self.send(connection, &has_answered, work) => outcome.map_err(Mishap::Failed),
            () = stays_silent => Err(Mishap::Silent),
            () = sleep_until(deadline) => Err(Mishap::TimedOut),
        }
    }

    async fn send<T>(
        &self,
        Connection { client, is_shared, .. }: &Connection,
        has_answered: &AtomicBool,
        work: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Error> {
        let identity = self.begin.and_then(|begin| begin.identity);
        let prepared = match identity.is_some() && !is_shared {
            true => Some(client.prepare_cached(SET_CLAIMS).await?),
            false => None,
        };
        let commands: Vec<&str> = (self.begin.map(|begin| begin.sql).into_iter())
            .chain(identity.map(|identity| &*identity.set_role))
            .chain(self.commands.iter().copied())
            .collect();
        let commanding = async {
            if commands.is_empty() {
                return Ok(());
            }
            let outcome = client.batch_execute(&commands.join("; ")).await;
            has_answered.store(true, Ordering::Relaxed);
            outcome
        };
        let locking =
            OptionFuture::from(self.lock.as_deref().map(|lock| client.batch_execute(lock)));
        let claiming = async {
            match (identity, &prepared) {
                (Some(identity), Some(prepared)) => {
                    client.execute_raw(prepared, [&identity.claims]).await
                }
                (Some(identity), None) => {
                    client.execute_typed(SET_CLAIMS, &[(&identity.claims, Type::TEXT)]).await
                }
                (None, _) => Ok(0),
            }
        };
        let (commanded, locked, claimed, outcome) =
            join4(commanding, locking, claiming, work).await;
        commanded.and(locked.transpose()).and(claimed).and(outcome)
    }
}
