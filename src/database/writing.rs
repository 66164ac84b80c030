//! The savepoints and the COMMIT of a writing transaction.

use tokio::time::Instant;

use super::pooled::PooledConnection;
use super::refusal::contention;
use super::session::{CodeRun, InertTables};
use super::waiting::ConnectionError;
use super::write_state::WriteState;
use super::{Transaction, failure, raised};
use crate::catalog::IsolationLevel;
use crate::error::{Code, Error, Result};

/// The isolation level and the read-only setting are the database's defaults.
const BEGIN: &[&str] = &["BEGIN"];
const BEGIN_READ_COMMITTED: &[&str] = &["BEGIN ISOLATION LEVEL READ COMMITTED"];
const BEGIN_REPEATABLE_READ: &[&str] = &["BEGIN ISOLATION LEVEL REPEATABLE READ"];
const BEGIN_SERIALIZABLE: &[&str] = &["BEGIN ISOLATION LEVEL SERIALIZABLE"];

/// All sessions share the server's table of locks, which by default has some thousands of entries.
const MAX_ADVISORY_LOCKS: usize = 256;

impl Transaction {
    /// Marks the point that [`recover`](Self::recover) goes back to.
    pub async fn savepoint(&mut self) -> Result<()> {
        let is_first = !std::mem::replace(&mut self.state().has_savepoint, true);
        self.commands(if is_first { "SAVEPOINT rows" } else { "RELEASE rows; SAVEPOINT rows" })
            .await
    }

    /// Begins a part of the write that may be taken back, and leaves a [`savepoint`](Self::savepoint) as it is.
    pub async fn begin_trial(&mut self) -> Result<()> {
        self.commands("SAVEPOINT trial").await
    }

    pub async fn keep_trial(&mut self) -> Result<()> {
        self.commands("RELEASE trial").await
    }

    pub async fn undo_trial(&mut self) -> Result<()> {
        self.commands("ROLLBACK TO trial; RELEASE trial").await
    }

    /// Lets statements run after a failure, to find its cause. The transaction can no longer be
    /// committed.
    pub async fn recover(&mut self) -> Result<()> {
        if self.state().has_savepoint {
            self.commands("ROLLBACK TO rows").await
        } else {
            self.begin(&["ROLLBACK", "BEGIN READ ONLY"]).await
        }
    }

    /// Takes back the statement that failed after a [`savepoint`](Self::savepoint), to go on.
    pub async fn undo(&mut self) -> Result<()> {
        self.commands("ROLLBACK TO rows").await?;
        self.state().has_failed = false;
        Ok(())
    }

    /// A read between writes sees them, and can itself change no more than any other read.
    pub async fn set_reading(&mut self, is_reading: bool) -> Result<()> {
        let was_reading = std::mem::replace(&mut self.state().is_reading, is_reading);
        match (was_reading, is_reading) {
            (false, true) => {
                self.commands("SAVEPOINT reading; SET LOCAL transaction_read_only = on").await
            }
            (true, false) => {
                // The rollback gives up the locks that show what has been read.
                self.verify_snapshot().await?;
                self.commands("ROLLBACK TO reading; RELEASE reading").await
            }
            _ => Ok(()),
        }
    }

    /// With a rollback, a caller could keep what it has read and undo the record of that.
    pub(super) async fn allow_writing_read(&mut self) -> Result<()> {
        match &self.writing {
            Some(writing) if writing.is_dry_run => {
                let detail = "The request cannot be rolled back, because it reads a set that writes to the database when it is read.";
                Err(Error::new(Code::InvalidParameter, detail).hint("Leave out `tx=rollback`."))
            }
            Some(_) => self.set_reading(false).await,
            None => Ok(()),
        }
    }

    /// Overrules the database's default for a write that has not begun.
    pub fn use_read_committed(&mut self) {
        self.state().wanted_isolation = Some(IsolationLevel::ReadCommitted);
    }

    /// Whether this is a write that cannot see what others have committed since it began.
    pub fn has_one_snapshot(&self) -> bool {
        self.writing
            .as_ref()
            .is_some_and(|writing| writing.isolation != IsolationLevel::ReadCommitted)
    }

    /// For a write that must not miss what others commit meanwhile. REPEATABLE READ neither shows such
    /// commits nor fails on them, so at that level the request has to run again as SERIALIZABLE.
    pub fn require_conflicts_to_show(&mut self) -> Result<()> {
        if self.state().isolation != IsolationLevel::RepeatableRead {
            return Ok(());
        }
        self.meter.note_need_for_serializable();
        Err(contention())
    }

    /// Counts advisory locks that are about to be taken, and returns whether there is room for them.
    pub fn reserve_advisory_locks(&mut self, count: usize) -> bool {
        self.state().advisory_locks += count;
        self.state().advisory_locks <= MAX_ADVISORY_LOCKS
    }

    pub(super) fn commands_to_begin_write(&self) -> &'static [&'static str] {
        match self.writing.as_ref().and_then(|writing| writing.wanted_isolation) {
            _ if self.meter.needs_serializable() => BEGIN_SERIALIZABLE,
            None => BEGIN,
            Some(IsolationLevel::ReadCommitted) => BEGIN_READ_COMMITTED,
            Some(IsolationLevel::RepeatableRead) => BEGIN_REPEATABLE_READ,
            Some(IsolationLevel::Serializable) => BEGIN_SERIALIZABLE,
        }
    }

    /// Runs the constraints and the triggers that would wait for the COMMIT.
    pub async fn run_deferred(&mut self) -> Result<()> {
        self.run_deferred_of_added_schemas().await?;
        self.commands("SET CONSTRAINTS ALL IMMEDIATE").await
    }

    async fn run_deferred_of_added_schemas(&mut self) -> Result<()> {
        self.failure_sources = failure::FailureSources::default();
        if !self.added_schemas.is_empty() {
            let schemas = std::mem::take(&mut self.added_schemas);
            self.query_text_with(|flight| schemas.run_deferred_triggers(flight)).await?;
        }
        Ok(())
    }

    /// Does all that comes before the COMMIT. With `runs_deferred`, no constraint or trigger is left for it.
    pub async fn prepare_to_commit(&mut self, runs_deferred: bool) -> Result<()> {
        // PostgreSQL would take the COMMIT of a failed transaction for a ROLLBACK, and report no error.
        if self.state().has_failed {
            return Err(Error::new(
                Code::Internal,
                "A transaction that has failed cannot be committed.",
            ));
        }
        self.set_reading(false).await?;
        self.skip_remaining_rows().await?;
        if !self.state().has_begun {
            return Ok(());
        }
        self.verify_snapshot().await?;
        // A deferred trigger may set the status or the headers, which the COMMIT clears.
        if runs_deferred || self.request_context().is_some() {
            self.run_deferred().await?;
            self.read_response().await
        } else {
            self.run_deferred_of_added_schemas().await
        }
    }

    /// Neither a hang-up nor a timeout cancels the COMMIT. A dry run does everything but the COMMIT
    /// itself.
    pub async fn commit(mut self) -> Result<()> {
        let is_dry_run = self.state().is_dry_run;
        self.prepare_to_commit(is_dry_run).await?;
        if is_dry_run || !self.state().has_begun {
            return Ok(());
        }
        if !self.lease.connection().wire.is_idle_and_alive() {
            return Err(failure::unavailable());
        }
        self.meter.note_commit();
        self.lease.forbid_cancelling();
        let code_run = std::mem::take(&mut self.state().code_run);
        let needs_reset = self.send_commit(&code_run);

        let deadline = Instant::now() + self.options.statement_timeout;
        let shows_raised_errors = self.shows_raised_errors();
        let connection = self.lease.connection();
        // The first answer is that of COMMIT, and what fails after it has undone nothing.
        match connection.next_event(deadline).await {
            Ok(_) => {}
            Err(ConnectionError::Failed(fault)) => {
                return Err(raised::or_else(&fault, shows_raised_errors, || {
                    failure::of_commit(&fault)
                }));
            }
            Err(_) => return Err(failure::unknown_outcome().cause("COMMIT is still waiting")),
        }
        if connection.await_start_by(deadline).await.is_err()
            || (needs_reset && !connection.session.can_be_restored)
        {
            connection.wire.abandon();
        } else if let Some(answer) = connection.wire.take_kept_text() {
            connection.session.inert_tables.learn(code_run, &answer);
        }
        Ok(())
    }

    /// Returns whether the session has to be reset, which then follows in the same flight.
    fn send_commit(&mut self, code_run: &CodeRun) -> bool {
        let PooledConnection { wire, session, .. } = self.lease.connection();
        let mut flight = wire.flight();
        let is_inert = session.inert_tables.is_inert(code_run);
        if is_inert == Some(true) {
            flight.command("COMMIT", &[]);
        } else {
            // A function may have deallocated what was prepared.
            flight.unnamed("COMMIT", &[]);
            session.reset(&mut flight);
        }
        if is_inert.is_none() {
            InertTables::ask(code_run, &mut flight);
        }
        flight.end();
        is_inert != Some(true)
    }

    fn state(&mut self) -> &mut WriteState {
        self.writing.get_or_insert_default()
    }
}
