//! Runs statements in one transaction, which is rolled back unless it is committed.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures_util::Stream;
use futures_util::future::join;
use tokio::time::{Instant, Sleep, sleep};
use tokio_postgres::types::{FromSqlOwned, Type};
use tokio_postgres::{Row, RowStream};

use super::connection::{CLEAR_STATEMENTS, Connection, has_only_built_in_types};
use super::flight::{Begin, Mishap, Prelude};
use super::lease::{Lease, queue_rollback};
use super::usage::Meter;
use super::writing::Writing;
use super::{Identity, PoolOptions, failure, parameter};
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
    /// A pooler's session has been rid of other clients' statements.
    has_cleared: bool,
    pub(super) meter: Meter,
}

impl Transaction {
    pub(super) fn new(
        lease: Lease,
        options: PoolOptions,
        identity: Option<Arc<Identity>>,
        meter: Meter,
    ) -> Self {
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
            has_cleared: false,
            meter,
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
            Some(Ok(row)) => {
                self.meter.rows += 1;
                Ok(Some(row))
            }
            Some(Err(error)) => Err(self.failed(Mishap::Failed(error), None)),
            None => {
                self.affected = rows.rows_affected().unwrap_or_default();
                self.rows = None;
                self.meter.rows = self.meter.rows.max(self.affected);
                self.meter.end_statement();
                self.lease.end_work();
                Ok(None)
            }
        })
    }

    pub fn identity(&self) -> Option<&Identity> {
        self.identity.as_deref()
    }

    /// For work that no client waits for.
    pub fn allow_at_least(&mut self, time: Duration) {
        self.options.statement_timeout = self.options.statement_timeout.max(time);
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
        let begin = Begin { sql, patience: self.patience(), identity: self.identity.as_deref() };
        let commands = if begins { Vec::new() } else { vec![sql] };
        let prelude = Prelude { begin: begins.then_some(begin), commands, lock: None };
        let outcome = prelude
            .precede(self.lease.start_work(), self.deadline.deadline(), async { Ok(()) })
            .await;
        outcome.map(|()| self.lease.end_work()).map_err(|mishap| self.failed(mishap, None))
    }

    async fn start(&mut self, statement: &Statement, is_last: bool) -> Result<()> {
        if statement.parameters.len() > MAX_PARAMETERS {
            return Err(Error::new(Code::TooComplex, "The request has too many values."));
        }
        self.exposure = failure::Exposure { computes: statement.computes, calls: statement.calls };
        self.renew_deadline();
        self.meter.start_statement(&statement.text);
        let is_shared = self.lease.connection().is_shared;
        let begins = !std::mem::replace(&mut self.is_open, true);
        let clears = is_shared
            && statement.gives_any_type
            && !std::mem::replace(&mut self.has_cleared, true);
        let (patience, identity) = (self.patience(), self.identity.as_deref());
        let prelude = Prelude {
            begin: begins.then_some(Begin {
                sql: if is_last { BEGIN_ONE } else { BEGIN_SEVERAL },
                identity,
                patience,
            }),
            commands: statement
                .settings
                .iter()
                .map(|it| it.sql())
                .chain(clears.then_some(CLEAR_STATEMENTS))
                .collect(),
            lock: (begins && !is_last).then(|| statement.lock()).flatten(),
        };
        let (connection, mut is_spent) = (&*self.lease.start_work(), false);
        let (client, types) =
            (&connection.client, statement.parameters.iter().map(parameter::declared_type));
        let ending = async { is_last.then(|| queue_rollback(client)) };
        let work = async {
            if is_shared && !statement.gives_any_type {
                self.is_open = !is_last;
                return join(
                    client.query_typed_raw(&statement.text, statement.parameters.iter().zip(types)),
                    ending,
                )
                .await
                .0;
            }
            // Preparing needs the rights on the schemas, and so must follow the role.
            let prepared = prepare(
                connection,
                &statement.text,
                types.collect(),
                identity,
                self.options.cached_statements,
            )
            .await?;
            is_spent = is_shared && !has_only_built_in_types(&prepared);
            self.is_open = !is_last;
            join(client.query_raw(&prepared, &statement.parameters), ending).await.0
        };
        let outcome = prelude.precede(connection, self.deadline.deadline(), work).await;
        self.lease.connection().is_spent |= is_spent;
        self.rows = Some(Box::pin(outcome.map_err(|mishap| self.failed(mishap, Some(statement)))?));
        Ok(())
    }

    /// For the answer to BEGIN, which a pooler holds back until it has a session to spare.
    fn patience(&mut self) -> Duration {
        let PoolOptions { health_timeout, wait, .. } = self.options;
        if self.lease.connection().is_shared { wait.max(health_timeout) } else { health_timeout }
    }

    fn failed(&mut self, mishap: Mishap, starting: Option<&Statement>) -> Error {
        self.rows = None;
        let is_writing = self.writing.as_mut().is_some_and(Writing::fail);
        match mishap {
            Mishap::Failed(error) => {
                if failure::leaves_connection(&error) {
                    self.lease.end_work();
                }
                let of_replica =
                    self.lease.node.replica_name.as_ref().and_then(|_| failure::of_replica(&error));
                of_replica.unwrap_or_else(|| {
                    failure::of_statement(&error, starting, self.exposure, is_writing)
                })
            }
            Mishap::TimedOut => failure::timed_out(self.options.statement_timeout),
            Mishap::Silent if self.lease.connection().is_shared => {
                self.lease.give_up();
                Error::new(Code::PoolExhausted, "The pooler has no database connection to spare.")
            }
            Mishap::Silent => {
                self.lease.give_up();
                self.lease.node.endpoint.retire_connections();
                failure::unavailable().cause("a connection has gone silent")
            }
        }
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if self.is_open {
            queue_rollback(&self.lease.connection().client);
        }
    }
}

async fn prepare(
    Connection { client, is_shared, .. }: &Connection,
    text: &str,
    types: Vec<Type>,
    identity: Option<&Identity>,
    capacity: usize,
) -> std::result::Result<tokio_postgres::Statement, tokio_postgres::Error> {
    if *is_shared || text.len() > LONGEST_CACHED {
        return client.prepare_typed(text, &types).await;
    }
    if client.statement_cache.size() > capacity {
        client.statement_cache.clear();
    }
    let marked = identity.map(|identity| format!("{}{text}", identity.mark));
    client.prepare_typed_cached(marked.as_deref().unwrap_or(text), &types).await
}
