//! Runs statements in one transaction, which is rolled back unless it is committed.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use deadpool_postgres::ClientWrapper;
use futures_util::Stream;
use futures_util::future::join;
use tokio::time::{Instant, Sleep, sleep, timeout_at};
use tokio_postgres::types::{FromSqlOwned, Type};
use tokio_postgres::{Row, RowStream};

use super::lease::{Lease, queue_rollback};
use super::writing::Writing;
use super::{Identity, PoolOptions, failure, identity, parameter};
use crate::error::{Code, Error, Result};
use crate::sql::Statement;

/// A table that was rewritten or truncated looks empty to a snapshot from before, so no snapshot
/// may be taken while a migration is waited for. One statement takes its own once it has its locks;
/// several must be given theirs first.
const BEGIN_ONE: &str = "BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY";
const BEGIN_SEVERAL: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
const MAX_PARAMETERS: usize = i16::MAX as usize;
/// The plan of a longer statement takes megabytes of the server, and is seldom used twice.
const LONGEST_CACHED: usize = 16 << 10;

/// A read has one snapshot, and its BEGIN travels with its first statement. It always ends in
/// ROLLBACK, which also undoes what a function may do even in a read-only transaction, such
/// as changing a setting for the connection's next user.
pub struct Transaction {
    pub(super) lease: Lease,
    pub(super) options: PoolOptions,
    pub(super) identity: Option<Arc<Identity>>,
    pub(super) is_open: bool,
    pub(super) writing: Option<Writing>,
    /// How many rows the last statement changed or gave.
    pub affected: u64,
    /// What the running statement does with the request's values.
    exposure: failure::Exposure,
    rows: Option<Pin<Box<RowStream>>>,
    /// Kept here rather than by the server, whose timeout would end a flowing export.
    deadline: Pin<Box<Sleep>>,
}

impl Transaction {
    pub(super) fn new(lease: Lease, options: PoolOptions, identity: Option<Arc<Identity>>) -> Self {
        let deadline = Box::pin(sleep(options.statement_timeout));
        Self {
            lease,
            options,
            identity,
            is_open: false,
            writing: None,
            affected: 0,
            exposure: failure::Exposure::default(),
            rows: None,
            deadline,
        }
    }

    /// Starts a statement, once the rows of the one before have all been taken.
    pub async fn query(&mut self, statement: &Statement) -> Result<()> {
        self.start(statement, false).await
    }

    /// Starts a statement, and ends a read in the same flight.
    pub async fn query_last(&mut self, statement: &Statement) -> Result<()> {
        self.start(statement, self.writing.is_none()).await
    }

    /// The one value of a statement that gives one row.
    pub async fn scalar<T: FromSqlOwned>(&mut self, statement: &Statement) -> Result<T> {
        self.query(statement).await?;
        let row = self.first_row().await?;
        row.and_then(|row| row.try_get(0).ok()).ok_or_else(|| {
            Error::new(Code::Internal, "The database gave an answer of an unexpected shape.")
        })
    }

    /// Takes all the rows and keeps the first.
    pub async fn first_row(&mut self) -> Result<Option<Row>> {
        let first = self.next_row().await?;
        while self.next_row().await?.is_some() {}
        Ok(first)
    }

    pub async fn next_row(&mut self) -> Result<Option<Row>> {
        poll_fn(|context| self.poll_row(context)).await
    }

    pub fn poll_row(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Row>>> {
        let Some(rows) = &mut self.rows else { return Poll::Ready(Ok(None)) };
        let Poll::Ready(next) = rows.as_mut().poll_next(context) else {
            ready!(self.deadline.as_mut().poll(context));
            return Poll::Ready(Err(failure::timed_out(self.options.statement_timeout)));
        };
        Poll::Ready(match next {
            Some(Ok(row)) => Ok(Some(row)),
            Some(Err(error)) => Err(self.failed(&error, None)),
            None => {
                self.affected = rows.rows_affected().unwrap_or_default();
                self.rows = None;
                self.lease.end_work();
                Ok(None)
            }
        })
    }

    /// Gives the running statement its whole time again.
    pub fn renew_deadline(&mut self) {
        self.deadline.as_mut().reset(Instant::now() + self.options.statement_timeout);
    }

    /// Runs commands that give no rows.
    pub(super) async fn command(&mut self, sql: &'static str) -> Result<()> {
        self.commands(sql, false).await
    }

    /// The same, where the last of them is a BEGIN.
    pub(super) async fn begin(&mut self, sql: &'static str) -> Result<()> {
        self.commands(sql, true).await
    }

    async fn commands(&mut self, sql: &'static str, begins: bool) -> Result<()> {
        self.renew_deadline();
        let identity = self.identity.as_deref().filter(|_| begins);
        let flight =
            identity::preceding(self.lease.start_work(), identity, (sql, &[]), async { Ok(()) });
        match timeout_at(self.deadline.deadline(), flight).await {
            Ok(Ok(())) => {
                self.lease.end_work();
                Ok(())
            }
            Ok(Err(error)) => Err(self.failed(&error, None)),
            Err(_) => Err(failure::timed_out(self.options.statement_timeout)),
        }
    }

    async fn start(&mut self, statement: &Statement, is_last: bool) -> Result<()> {
        if statement.parameters.len() > MAX_PARAMETERS {
            return Err(Error::new(Code::TooComplex, "The request has too many values."));
        }
        self.exposure = failure::Exposure { computes: statement.computes, calls: statement.calls };
        self.renew_deadline();
        let begins = !std::mem::replace(&mut self.is_open, true);
        let lock = (begins && !is_last).then(|| statement.lock()).flatten();
        let then: Vec<&str> =
            lock.as_deref().into_iter().chain(statement.settings.iter().map(|s| s.sql())).collect();
        let (client, identity) = (&*self.lease.start_work(), self.identity.as_deref());
        // Preparing needs the rights on the schemas, and so must follow the role.
        let work = async {
            let prepared =
                prepare(client, statement, identity, self.options.cached_statements).await?;
            self.is_open = !is_last;
            join(client.query_raw(&prepared, &statement.parameters), async {
                is_last.then(|| queue_rollback(client))
            })
            .await
            .0
        };
        let flight = async {
            match (begins, &then[..]) {
                (true, _) => {
                    identity::preceding(
                        client,
                        identity,
                        (if is_last { BEGIN_ONE } else { BEGIN_SEVERAL }, &then),
                        work,
                    )
                    .await
                }
                (false, [first, rest @ ..]) => {
                    identity::preceding(client, None, (first, rest), work).await
                }
                (false, []) => work.await,
            }
        };
        match timeout_at(self.deadline.deadline(), flight).await {
            Ok(Ok(rows)) => {
                self.rows = Some(Box::pin(rows));
                Ok(())
            }
            Ok(Err(error)) => Err(self.failed(&error, Some(statement))),
            Err(_) => Err(failure::timed_out(self.options.statement_timeout)),
        }
    }

    fn failed(&mut self, error: &tokio_postgres::Error, starting: Option<&Statement>) -> Error {
        self.rows = None;
        let is_writing = self.writing.as_mut().is_some_and(Writing::fail);
        let failure = failure::of_statement(error, starting, self.exposure, is_writing);
        if failure.code != Code::DatabaseUnavailable {
            self.lease.end_work();
        }
        failure
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if self.is_open {
            queue_rollback(self.lease.client());
        }
    }
}

async fn prepare(
    client: &ClientWrapper,
    statement: &Statement,
    identity: Option<&Identity>,
    capacity: usize,
) -> std::result::Result<tokio_postgres::Statement, tokio_postgres::Error> {
    if client.statement_cache.size() > capacity {
        client.statement_cache.clear();
    }
    let types: Vec<Type> = statement.parameters.iter().map(parameter::declared_type).collect();
    let marked = identity.map(|identity| format!("{}{}", identity.mark, statement.text));
    let text = marked.as_ref().unwrap_or(&statement.text);
    if text.len() > LONGEST_CACHED {
        return client.prepare_typed(text, &types).await;
    }
    client.prepare_typed_cached(text, &types).await
}
