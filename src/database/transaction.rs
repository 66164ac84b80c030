//! Runs statements in one transaction, which is rolled back unless it is committed.

use std::sync::Arc;

use std::time::Duration;

use tokio::time::Instant;
use tokio_postgres::types::FromSqlOwned;

use super::lease::Lease;
use super::pooled::Pooled;
use super::rows::LargeRows;
use super::snapshot::{Identification, Locks};
use super::usage::Meter;
use super::waiting::{Mishap, Vigil};
use super::wire::Flight;
use super::writing::{Isolation, Writing};
use super::{Identity, PoolOptions, failure};

use crate::error::{Code, Error, Result};
use crate::memory::Account;
use crate::sql::Statement;

const BEGIN_ONE: &str = "BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY";
const BEGIN_SEVERAL: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
const MAX_PARAMETERS: usize = i16::MAX as usize;

/// A read has one snapshot, and its BEGIN travels with its first statement. It always ends in
/// ROLLBACK, which also undoes what a function may do even in a read-only transaction, such
/// as changing a setting for the connection's next user.
pub struct Transaction {
    pub(super) lease: Lease,
    pub(super) options: PoolOptions,
    pub(super) identity: Option<Arc<Identity>>,
    pub(super) writing: Option<Writing>,
    pub(super) locks: Locks,
    pub(super) identification: Identification,
    pub(super) large_rows: LargeRows,
    /// More reads follow, so no statement is its last.
    pub(super) stays_open: bool,
    /// How many rows the last statement changed or gave.
    pub affected: u64,
    /// What the running statement does with the request's values.
    pub(super) hazards: failure::Hazards,
    pub(super) has_rows: bool,
    /// Kept here rather than by the server, whose timeout would end a flowing export.
    pub(super) deadline: Instant,
    pub(super) meter: Meter,
}

/// A flight, and the parts of its transaction that may add to it.
struct FlightParts<'a> {
    flight: Flight<'a>,
    locks: &'a mut Locks,
    identification: &'a mut Identification,
    role: &'a str,
    server_version: Option<i32>,
}

impl Transaction {
    pub(super) fn new(
        lease: Lease,
        options: PoolOptions,
        identity: Option<Arc<Identity>>,
        meter: Meter,
        memory: Account,
    ) -> Self {
        Self {
            lease,
            options,
            identity,
            writing: None,
            locks: Locks::default(),
            identification: Identification::default(),
            large_rows: LargeRows::new(memory),
            stays_open: false,
            affected: 0,
            hazards: failure::Hazards::default(),
            has_rows: false,
            deadline: Instant::now(),
            meter,
        }
    }

    /// Starts a statement, once the rows of the one before have all been taken.
    pub async fn query(&mut self, statement: &Statement) -> Result<()> {
        self.start(statement, false).await
    }

    /// Starts a statement, and ends a read in the same flight.
    pub async fn query_last(&mut self, statement: &Statement) -> Result<()> {
        self.start(statement, self.writing.is_none() && !self.stays_open).await
    }

    /// The one value of a statement that gives one row.
    pub async fn scalar<T: FromSqlOwned>(&mut self, statement: &Statement) -> Result<T> {
        self.query(statement).await?;
        self.only_value().await
    }

    /// The same of the statement that has been started.
    pub async fn only_value<T: FromSqlOwned>(&mut self) -> Result<T> {
        let row = self.first_row().await?;
        row.and_then(|row| row.get(0).ok()).ok_or_else(|| {
            Error::new(Code::Internal, "The database gave an answer of an unexpected shape.")
        })
    }

    pub fn identity(&self) -> Option<&Identity> {
        self.identity.as_deref()
    }

    /// `None` on the primary.
    pub fn replica_name(&self) -> Option<&str> {
        self.lease.node.replica_name.as_deref()
    }

    /// For a wait that stands in for a statement.
    pub fn statement_timeout(&self) -> Duration {
        self.options.statement_timeout
    }

    pub fn has_begun(&mut self) -> bool {
        self.lease.connection().wire.is_in_transaction()
    }

    /// For work that no client waits for.
    pub fn allow_at_least(&mut self, time: Duration) {
        self.options.statement_timeout = self.options.statement_timeout.max(time);
    }

    /// Gives the running statement its whole time again.
    pub fn renew_deadline(&mut self) {
        self.deadline = Instant::now() + self.options.statement_timeout;
    }

    /// Runs commands that give no rows, with semicolons between them.
    pub(super) async fn commands(&mut self, sql: &'static str) -> Result<()> {
        self.ensure_write_has_begun().await?;
        self.pass_over_rows().await?;
        self.lease.connection().wire.script(sql);
        self.await_start(None, None).await
    }

    /// Runs a query of our own that gives one text, or none.
    pub(super) async fn ask(&mut self, sql: &str, texts: &[&str]) -> Result<Option<String>> {
        self.ask_by(|flight| flight.ask().unnamed(sql, texts)).await
    }

    /// The same, for a query among other commands.
    pub(super) async fn ask_by(
        &mut self,
        write: impl FnOnce(&mut Flight<'_>),
    ) -> Result<Option<String>> {
        self.pass_over_rows().await?;
        let mut flight = self.lease.connection().wire.flight();
        write(&mut flight);
        flight.end();
        self.await_start(None, None).await?;
        Ok(self.lease.connection().wire.take_finding())
    }

    /// Begins a transaction by these commands, in a flight of its own.
    pub(super) async fn begin(&mut self, commands: &[&'static str]) -> Result<()> {
        self.pass_over_rows().await?;
        self.plan_locks_of_last_attempt().await?;
        let vigil = self.vigil();
        self.flight(Some((commands, vigil))).flight.end();
        self.await_start(Some(vigil), None).await
    }

    /// Sends all that can go before a statement of a read that has several.
    pub(super) async fn prepare_to_read(&mut self, statement: &Statement) -> Result<()> {
        self.pass_over_rows().await?;
        let begins = !self.has_begun();
        if begins {
            self.plan_locks_of_last_attempt().await?;
            self.locks.plan_for(statement);
        }
        let vigil = begins.then(|| self.vigil());
        let mut parts = self.flight(vigil.map(|vigil| (&[BEGIN_SEVERAL][..], vigil)));
        parts.identification.ask_if_wanted(&mut parts.flight, parts.server_version);
        parts.flight.end();
        self.await_start(vigil, None).await?;
        self.identification.take_answer(self.lease.connection().wire.take_snapshot());
        Ok(())
    }

    async fn ensure_write_has_begun(&mut self) -> Result<()> {
        match &self.writing {
            Some(writing) if !writing.has_begun => self.begin(self.commands_to_begin_write()).await,
            _ => Ok(()),
        }
    }

    /// A new flight needs the last to be over. One that has timed out never will be.
    pub(super) async fn pass_over_rows(&mut self) -> Result<()> {
        while self.skip_row().await?.is_some() {}
        match &self.lease.connection().wire {
            wire if wire.is_lost() => Err(failure::unavailable()),
            wire if wire.is_in_flight() => Err(failure::timed_out(self.options.statement_timeout)),
            _ => Ok(()),
        }
    }

    async fn start(&mut self, statement: &Statement, is_last: bool) -> Result<()> {
        if statement.parameters.len() > MAX_PARAMETERS {
            return Err(Error::new(Code::TooComplex, "The request has too many values."));
        }
        // A function may do what no rollback undoes, so it is sent only on a connection that is known to live.
        if statement.calls {
            self.ensure_write_has_begun().await?;
        }
        self.pass_over_rows().await?;
        let begins = !self.has_begun();
        if begins {
            self.plan_locks_of_last_attempt().await?;
            self.identification.forget_answer();
        }
        self.hazards = failure::Hazards { computes: statement.computes, calls: statement.calls };
        self.large_rows.name_bytes = statement.name_bytes;
        self.meter.start_statement(&statement.text);
        let is_write = self.writing.is_some();
        let begin = match &self.writing {
            Some(writing) if begins && writing.has_begun => {
                return Err(Error::new(Code::Internal, "The transaction has ended too early."));
            }
            Some(_) => self.commands_to_begin_write(),
            None if is_last => &[BEGIN_ONE],
            None => &[BEGIN_SEVERAL],
        };
        let shares_snapshot = !(is_write || (begins && is_last));
        if begins && shares_snapshot {
            self.locks.plan_for(statement);
        }
        let vigil = begins.then(|| self.vigil());
        // What made it stale may be a function of this very request, which would do so at each try.
        let capacity =
            if self.meter.has_met_stale_statement() { 0 } else { self.options.cached_statements };

        let FlightParts { mut flight, locks, identification, role, server_version } =
            self.flight(vigil.map(|vigil| (begin, vigil)));
        for sql in statement.settings.iter().flat_map(|setting| setting.commands()) {
            // A function that a write has called may have deallocated what was prepared.
            if is_write { flight.unnamed(sql, &[]) } else { flight.command(sql, &[]) }
        }
        flight.query(statement, role, capacity);
        if shares_snapshot {
            locks.verify(&mut flight, statement);
        }
        identification.ask_if_wanted(&mut flight, server_version);
        if is_last {
            flight.command("ROLLBACK", &[]);
        }
        flight.end();
        self.await_start(vigil, Some(statement)).await?;
        self.has_rows = true;
        Ok(())
    }

    /// Starts a flight, with all that begins a transaction if there is an `opening`.
    fn flight(&mut self, opening: Option<(&[&'static str], Vigil)>) -> FlightParts<'_> {
        let (Pooled { wire, session, server_version, .. }, identity) =
            (self.lease.connection(), self.identity.as_deref());
        let (mut flight, role) = (wire.flight(), identity.map(|identity| identity.role.as_str()));
        if let Some((begin, vigil)) = opening {
            begin.iter().for_each(|sql| flight.command(sql, &[]));
            if vigil.is_answer_prompt {
                flight.flush();
            }
            session.pin_settings(&mut flight);
            self.locks.take(&mut flight, role);
            // From here on, a command may take the snapshot.
            identity.inspect(|identity| identity.assume(&mut flight));
            session.discard_sequences_of_others(&mut flight, identity);
            if self.writing.is_some() {
                flight.ask().command("SHOW transaction_isolation", &[]);
            }
        }
        let (locks, identification) = (&mut self.locks, &mut self.identification);
        FlightParts {
            flight,
            locks,
            identification,
            role: role.unwrap_or_default(),
            server_version: *server_version,
        }
    }

    async fn await_start(
        &mut self,
        mut vigil: Option<Vigil>,
        statement: Option<&Statement>,
    ) -> Result<()> {
        self.renew_deadline();
        let (begins, (connection, node)) = (vigil.is_some(), self.lease.connection_and_node());
        let outcome = connection.await_start(&mut vigil, self.deadline, node).await;
        if begins && outcome.is_ok() {
            connection.session.note_begun(self.identity.as_ref(), self.writing.is_some());
        }
        if let Some(writing) = self.writing.as_mut().filter(|_| begins && vigil.is_none()) {
            writing.isolation = Isolation::named(connection.wire.take_finding().as_deref());
            writing.has_begun = true;
            self.meter.note_write();
        }
        outcome.map_err(|mishap| self.failed(mishap, statement))
    }

    /// A pooler holds back the answer to BEGIN until it has a session to spare. A write always asks
    /// for it, as it is tried again only if that answer never came.
    fn vigil(&mut self) -> Vigil {
        let PoolOptions { health_timeout, wait, .. } = self.options;
        let (connection, now) = (self.lease.connection(), Instant::now());
        let patience =
            if connection.wire.is_shared { wait.max(health_timeout) } else { health_timeout };
        let may_trust = self.writing.is_none() && !self.meter.has_met_silence();
        Vigil { due: now + patience, is_answer_prompt: !(may_trust && connection.is_trusted(now)) }
    }

    pub(super) fn failed(&mut self, mishap: Mishap, starting: Option<&Statement>) -> Error {
        self.has_rows = false;
        let is_writing = self.writing.as_mut().is_some_and(Writing::fail);
        match mishap {
            Mishap::Failed(fault) => {
                let of_replica =
                    self.lease.node.replica_name.as_ref().and_then(|_| failure::of_replica(&fault));
                let error = of_replica.unwrap_or_else(|| {
                    failure::of_statement(&fault, starting, self.hazards, is_writing)
                });
                if error.code == Code::SchemaChanged {
                    self.meter.note_stale_statement();
                }
                error
            }
            Mishap::TimedOut => failure::timed_out(self.options.statement_timeout),
            Mishap::Silent if self.lease.connection().wire.is_shared => {
                self.lease.give_up();
                failure::pooler_is_busy()
            }
            Mishap::Silent => {
                self.lease.give_up();
                self.meter.note_silence();
                let link = self.lease.connection().link.clone();
                self.lease.node.endpoint.retire_connections(&link);
                failure::unavailable().cause("a connection has gone silent")
            }
        }
    }
}
