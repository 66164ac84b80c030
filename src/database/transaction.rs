//! Runs statements in one transaction, which is rolled back unless it is committed.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;
use tokio_postgres::types::FromSqlOwned;

use super::large_rows::LargeRows;
use super::lease::Lease;
use super::pooled::PooledConnection;
use super::rules::RequestRules;
use super::search_path::AddedSchemas;
use super::session::{CodeRun, InertTables};
use super::snapshot::{Identification, Locks};
use super::usage::Meter;
use super::waiting::{ConnectionError, Watchdog};
use super::wire::Flight;
use super::write_state::WriteState;
use super::{Identity, PoolOptions, failure, raised};
use crate::catalog::IsolationLevel;
use crate::error::{Code, Error, Result};
use crate::memory::Account;
use crate::sql::Statement;

pub(super) const BEGIN_ONE: &str = "BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY";
const BEGIN_SERIALIZABLE: &str = "BEGIN ISOLATION LEVEL SERIALIZABLE READ ONLY";
const BEGIN_SEVERAL: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

const MAX_PARAMETERS: usize = i16::MAX as usize;

/// A read has one snapshot, and its BEGIN travels with its first statement. A read always ends in
/// ROLLBACK. That undoes what a function may do even in a read-only transaction, such as changing a
/// setting for the connection's next user.
pub struct Transaction {
    pub(super) lease: Lease,
    pub(super) options: PoolOptions,
    pub(super) identity: Option<Arc<Identity>>,
    pub(super) rules: Option<Arc<RequestRules>>,
    /// The last statement has run under the `statement_timeout` of its function.
    pub(super) has_function_timeout: bool,
    pub(super) writing: Option<WriteState>,
    pub(super) locks: Locks,
    pub(super) identification: Identification,
    pub(super) added_schemas: AddedSchemas,
    pub(super) large_rows: LargeRows,
    /// More reads follow, so no statement ends the transaction.
    pub(super) stays_open: bool,
    /// How many rows the last statement changed or gave.
    pub affected: u64,
    /// What the running statement does with the request's values.
    pub(super) failure_sources: failure::FailureSources,
    pub(super) has_rows: bool,
    /// The running statement's deadline. The server's `statement_timeout` would end an export that is
    /// flowing.
    pub(super) deadline: Instant,
    pub(super) meter: Meter,
}

/// A flight, and the parts of its transaction that may add to it.
struct FlightParts<'a> {
    flight: Flight<'a>,
    rules: Option<&'a RequestRules>,
    locks: &'a mut Locks,
    identification: &'a mut Identification,
    added_schemas: &'a mut AddedSchemas,
    inert_tables: &'a InertTables,
    /// `None` in a read.
    code_run: Option<&'a mut CodeRun>,
    role: &'a str,
    server_version: Option<i32>,
}

impl Transaction {
    pub(super) fn new(
        lease: Lease,
        options: PoolOptions,
        identity: Option<Arc<Identity>>,
        rules: Option<Arc<RequestRules>>,
        meter: Meter,
        memory: Account,
    ) -> Self {
        Self {
            lease,
            options,
            identity,
            rules,
            has_function_timeout: false,
            writing: None,
            locks: Locks::default(),
            identification: Identification::default(),
            added_schemas: AddedSchemas::default(),
            large_rows: LargeRows::new(memory),
            stays_open: false,
            affected: 0,
            failure_sources: failure::FailureSources::default(),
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

    /// The one value of the statement that has been started.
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

    /// Also limits a wait that takes the place of a statement.
    pub fn statement_timeout(&self) -> Duration {
        self.options.statement_timeout
    }

    pub fn has_begun(&mut self) -> bool {
        self.lease.connection().wire.is_in_transaction()
    }

    /// Raises the statement timeout for the rest of the transaction.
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
        self.skip_remaining_rows().await?;
        self.lease.connection().wire.script(sql);
        self.await_start(None, None).await
    }

    /// Runs a query of our own that gives one text, or none.
    pub(super) async fn query_text(&mut self, sql: &str, texts: &[&str]) -> Result<Option<String>> {
        self.query_text_with(|flight| flight.keep_text().unnamed(sql, texts)).await
    }

    /// Runs the commands that `write` adds, and returns the text that it asked to keep.
    pub(super) async fn query_text_with(
        &mut self,
        write: impl FnOnce(&mut Flight<'_>),
    ) -> Result<Option<String>> {
        self.skip_remaining_rows().await?;
        let mut flight = self.lease.connection().wire.flight();
        write(&mut flight);
        flight.end();
        self.await_start(None, None).await?;
        Ok(self.lease.connection().wire.take_kept_text())
    }

    /// Begins a transaction by these commands, in a flight of its own.
    pub(super) async fn begin(&mut self, commands: &[&'static str]) -> Result<()> {
        self.skip_remaining_rows().await?;
        self.plan_locks_of_last_attempt().await?;
        let watchdog = self.watchdog(self.writing.is_none());
        self.flight(Some((commands, watchdog))).flight.end();
        self.await_start(Some(watchdog), None).await
    }

    /// Sends all that can go before a statement of a read that has several.
    pub(super) async fn prepare_to_read(&mut self, statement: &Statement) -> Result<()> {
        self.skip_remaining_rows().await?;
        let begins = !self.has_begun();
        if begins {
            self.plan_locks_of_last_attempt().await?;
            self.locks.plan_for(statement);
        }
        let watchdog = begins.then(|| self.watchdog(self.writing.is_none()));
        let begin = self.commands_to_begin_read(statement, false);
        let mut parts = self.flight(watchdog.map(|watchdog| (begin, watchdog)));
        parts.identification.ask_if_wanted(&mut parts.flight, parts.server_version);
        parts.flight.end();
        self.await_start(watchdog, None).await?;
        self.identification.take_answer(self.lease.connection().wire.take_snapshot());
        Ok(())
    }

    async fn ensure_write_has_begun(&mut self) -> Result<()> {
        match &self.writing {
            Some(writing) if !writing.has_begun => self.begin(self.commands_to_begin_write()).await,
            _ => Ok(()),
        }
    }

    /// A new flight can start only when the last has ended. A flight that has timed out never ends.
    pub(super) async fn skip_remaining_rows(&mut self) -> Result<()> {
        while self.skip_row().await?.is_some() {}
        let wire = &self.lease.connection().wire;
        if wire.is_lost() {
            return Err(failure::unavailable());
        }
        if wire.is_in_flight() {
            return Err(failure::timed_out(self.options.statement_timeout));
        }
        Ok(())
    }

    async fn start(&mut self, statement: &Statement, is_last: bool) -> Result<()> {
        if statement.parameters.len() > MAX_PARAMETERS {
            return Err(Error::new(Code::TooComplex, "The request has too many values."));
        }
        if statement.has_writing_reads {
            self.allow_writing_read().await?;
        }
        let set_timeout = self.apply_function_settings(statement)?;
        // A function may do what no rollback undoes, so it is sent only on a connection that is known to live.
        if statement.calls || statement.has_writing_reads {
            self.ensure_write_has_begun().await?;
        }
        self.skip_remaining_rows().await?;
        let begins = !self.has_begun();
        if begins {
            self.plan_locks_of_last_attempt().await?;
            self.identification.forget_answer();
        }
        self.failure_sources = failure::FailureSources {
            computes: statement.computes,
            interprets: statement.interprets,
            calls: statement.calls,
            is_relational: statement.is_relational,
        };
        self.large_rows.name_bytes = statement.name_bytes;
        self.meter.start_statement(&statement.text);
        let is_write = self.writing.is_some();
        let begin = match &self.writing {
            Some(writing) if begins && writing.has_begun => {
                return Err(Error::new(Code::Internal, "The transaction has ended too early."));
            }
            Some(_) => self.commands_to_begin_write(),
            None => self.commands_to_begin_read(statement, is_last),
        };
        let shares_snapshot = !(is_write || (begins && begin == [BEGIN_ONE]));
        if begins && shares_snapshot {
            self.locks.plan_for(statement);
        }
        let has_pre_request =
            self.rules.as_ref().is_some_and(|it| it.options.pre_request.is_some());
        let is_behind_pooler = self.lease.connection().wire.is_behind_pooler;
        let sole_table = if has_pre_request || is_behind_pooler {
            None
        } else {
            statement.sole_table.as_deref()
        };
        let watchdog = begins.then(|| self.watchdog(!is_write || sole_table.is_some()));
        // A function of this very request may have made a prepared statement stale, and would do so at
        // each attempt.
        let capacity =
            if self.meter.has_met_stale_statement() { 0 } else { self.options.cached_statements };

        // A write's status and headers are read before its COMMIT.
        let is_read = self.writing.as_ref().is_none_or(|writing| writing.is_reading);
        let FlightParts {
            mut flight,
            rules,
            locks,
            identification,
            added_schemas,
            inert_tables,
            code_run,
            role,
            server_version,
        } = self.flight(watchdog.map(|watchdog| (begin, watchdog)));
        for sql in statement.settings.iter().flat_map(|setting| setting.commands()) {
            // A function that a write has called may have deallocated what was prepared.
            if is_write { flight.unnamed(sql, &[]) } else { flight.command(sql, &[]) }
        }
        if let Some(sql) = &set_timeout {
            flight.unnamed(sql, &[]);
        }
        if rules.is_none_or(|rules| !rules.has_search_path()) {
            added_schemas.set_path(&mut flight, statement.search_schema.as_ref());
        }
        flight.query(statement, role, capacity);
        if let Some(code_run) = code_run {
            code_run.add_statement(sole_table, inert_tables, &mut flight);
        }
        if shares_snapshot {
            locks.verify(&mut flight, statement);
        }
        if let Some(rules) = rules
            && is_read
        {
            rules.ask_for_response(&mut flight, !is_write && !statement.calls);
        }
        identification.ask_if_wanted(&mut flight, server_version);
        if is_last {
            flight.command("ROLLBACK", &[]);
        }
        flight.end();
        self.await_start(watchdog, Some(statement)).await?;
        self.has_rows = true;
        Ok(())
    }

    /// A standby has no serializable transactions.
    fn commands_to_begin_read(&self, first: &Statement, is_only: bool) -> &'static [&'static str] {
        match self.chosen_isolation(first).unwrap_or_default() {
            IsolationLevel::Serializable if !self.lease.node.health().is_standby => {
                &[BEGIN_SERIALIZABLE]
            }
            IsolationLevel::ReadCommitted if is_only => &[BEGIN_ONE],
            _ => &[BEGIN_SEVERAL],
        }
    }

    /// Starts a flight, with all that begins a transaction if there is an `opening`.
    fn flight(&mut self, opening: Option<(&[&'static str], Watchdog)>) -> FlightParts<'_> {
        let (PooledConnection { wire, session, server_version, .. }, node) =
            self.lease.connection_and_node();
        let rules = self.rules.as_deref();
        let identity = self.identity.as_deref();
        let role = identity.map(|identity| identity.role.as_str());
        let mut flight = wire.flight();
        if let Some((begin, watchdog)) = opening {
            for sql in begin {
                flight.command(sql, &[]);
            }
            if watchdog.is_answer_prompt {
                flight.flush();
            }
            session.pin_settings(&mut flight, self.writing.is_some());
            let could_write =
                || begin.iter().any(|sql| sql.ends_with("READ ONLY")) && !node.health().is_standby;
            let rules = rules.map(|rules| (rules, could_write()));
            if let Some((rules, could_write)) = rules {
                rules.prepare(&mut flight, could_write);
            }
            self.locks.take(&mut flight, role);
            // From here on, a command may take the snapshot.
            if let Some(identity) = identity {
                identity.assume(&mut flight);
            }
            session.discard_sequences_of_others(&mut flight, identity);
            if self.writing.is_some() {
                flight.keep_text().command("SHOW transaction_isolation", &[]);
            }
            if let Some((rules, could_write)) = rules {
                rules.apply(&mut flight, could_write);
                self.locks.is_check_due = rules.options.pre_request.is_some();
            }
        }
        FlightParts {
            flight,
            rules,
            locks: &mut self.locks,
            identification: &mut self.identification,
            added_schemas: &mut self.added_schemas,
            inert_tables: &session.inert_tables,
            code_run: self.writing.as_mut().map(|it| &mut it.code_run),
            role: role.unwrap_or_default(),
            server_version: *server_version,
        }
    }

    async fn await_start(
        &mut self,
        mut watchdog: Option<Watchdog>,
        statement: Option<&Statement>,
    ) -> Result<()> {
        self.renew_deadline();
        let begins = watchdog.is_some();
        let (connection, node) = self.lease.connection_and_node();
        let outcome = connection.await_start(&mut watchdog, self.deadline, node).await;
        if begins && outcome.is_ok() {
            let is_caller_known =
                self.rules.as_ref().is_none_or(|rules| !rules.options.tells_requests_apart());
            connection.session.note_begun(
                self.identity.as_ref(),
                self.writing.is_some(),
                is_caller_known,
            );
        }
        let is_begin_answered = begins && watchdog.is_none();
        if is_begin_answered && let Some(writing) = &mut self.writing {
            writing.isolation =
                IsolationLevel::named(&connection.wire.take_kept_text().unwrap_or_default());
            writing.has_begun = true;
            self.meter.note_write();
        }
        outcome.map_err(|error| self.failed(error, statement))
    }

    /// A pooler holds back the answer to BEGIN until it has a session to spare. A transaction is retried if BEGIN
    /// was never answered, so the answer must be prompt unless a rollback would undo all that the flight does.
    fn watchdog(&mut self, is_repeatable: bool) -> Watchdog {
        let PoolOptions { health_timeout, wait, .. } = self.options;
        let connection = self.lease.connection();
        let now = Instant::now();
        let limit = if connection.wire.is_behind_pooler {
            wait.max(health_timeout)
        } else {
            health_timeout
        };
        let may_trust = is_repeatable && !self.meter.has_met_silence();
        Watchdog {
            due: now + limit,
            is_answer_prompt: !(may_trust && connection.has_just_answered(now)),
        }
    }

    pub(super) fn failed(&mut self, error: ConnectionError, starting: Option<&Statement>) -> Error {
        self.has_rows = false;
        let is_writing = self.writing.as_mut().is_some_and(WriteState::fail);
        match error {
            ConnectionError::Failed(fault) => {
                let of_replica =
                    if self.replica_name().is_some() { failure::of_replica(&fault) } else { None };
                let error = of_replica.unwrap_or_else(|| {
                    raised::or_else(&fault, self.shows_raised_errors(), || {
                        failure::of_statement(&fault, starting, self.failure_sources, is_writing)
                    })
                });
                if error.code == Code::SchemaChanged {
                    self.meter.note_stale_statement();
                }
                error
            }
            ConnectionError::TimedOut => failure::timed_out(self.options.statement_timeout),
            ConnectionError::Silent if self.lease.connection().wire.is_behind_pooler => {
                self.lease.give_up();
                failure::pooler_is_busy()
            }
            ConnectionError::Silent => {
                self.lease.give_up();
                self.meter.note_silence();
                let generation = self.lease.connection().generation.clone();
                self.lease.node.endpoint.retire_after_silence(&generation);
                failure::unavailable().cause("a connection has gone silent")
            }
        }
    }
}
