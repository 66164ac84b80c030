//! What a transaction that writes has over one that reads.

use tokio::time::Instant;

use super::waiting::Mishap;
use super::{Transaction, failure};
use crate::error::{Code, Error, Result};

/// Only a warning tells that a COMMIT stopped waiting for its replica.
pub(super) const BEGIN: &[&str] = &["BEGIN READ WRITE", "SET LOCAL client_min_messages = warning"];

/// What a committed function may have left in the session, where the next request would find it.
const FORGET: [&str; 5] =
    ["RESET ALL", "RESET ROLE", "CLOSE ALL", "DISCARD TEMP", "DISCARD SEQUENCES"];

/// What we gave at login, a pooler has merely SET, so RESET takes it away too.
const RESTORE: &str = "SELECT pg_catalog.set_config('client_encoding', 'UTF8', false), \
                       pg_catalog.set_config('application_name', $1, false)";

#[derive(Default)]
pub(super) struct Writing {
    /// BEGIN goes with the first statement.
    pub has_begun: bool,
    has_failed: bool,
    has_savepoint: bool,
    is_reading: bool,
}

impl Writing {
    /// Says whether it was a write that failed.
    pub(super) fn fail(&mut self) -> bool {
        self.has_failed = true;
        !self.is_reading
    }
}

impl Transaction {
    /// Marks the point that [`recover`](Self::recover) goes back to.
    pub async fn savepoint(&mut self) -> Result<()> {
        let is_first = !std::mem::replace(&mut self.state().has_savepoint, true);
        self.commands(if is_first { "SAVEPOINT rows" } else { "RELEASE rows; SAVEPOINT rows" })
            .await
    }

    /// Lets statements run after a failure, to find its cause. It can never be committed.
    pub async fn recover(&mut self) -> Result<()> {
        match self.state().has_savepoint {
            true => self.commands("ROLLBACK TO rows").await,
            false => self.begin(&["ROLLBACK", "BEGIN READ ONLY"]).await,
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
        match (std::mem::replace(&mut self.state().is_reading, is_reading), is_reading) {
            (false, true) => {
                self.commands("SAVEPOINT reading; SET LOCAL transaction_read_only = on").await
            }
            (true, false) => self.commands("ROLLBACK TO reading; RELEASE reading").await,
            _ => Ok(()),
        }
    }

    /// Neither a hang-up nor a timeout cancels it.
    pub async fn commit(mut self) -> Result<()> {
        // PostgreSQL would take the COMMIT of a failed transaction for a ROLLBACK, and report no error.
        if self.state().has_failed {
            return Err(Error::new(
                Code::Internal,
                "A transaction that has failed cannot be committed.",
            ));
        }
        self.set_reading(false).await?;
        self.pass_over_rows().await?;
        if !self.state().has_begun {
            return Ok(());
        }
        if !self.lease.connection().wire.is_sound() {
            return Err(failure::unavailable());
        }
        self.meter.note_commit();
        self.lease.forbid_cancelling();
        self.send_commit();

        let (deadline, connection) =
            (Instant::now() + self.options.statement_timeout, self.lease.connection());
        // The first answer is that of COMMIT, and what fails after it has undone nothing.
        match connection.next_event(deadline).await {
            Ok(_) => {}
            Err(Mishap::Failed(fault)) => return Err(failure::of_commit(&fault)),
            Err(_) => return Err(failure::unknown_outcome().cause("COMMIT is still waiting")),
        }
        connection.is_spent |= connection.await_start_by(deadline).await.is_err();
        Ok(())
    }

    /// In one flight, since a pooler may give the next to another session.
    fn send_commit(&mut self) {
        let node = self.lease.node.clone();
        let wire = &mut self.lease.connection().wire;
        let is_shared = wire.is_shared;
        let mut flight = wire.flight();
        // A function may have deallocated what was prepared.
        flight.unnamed("COMMIT", &[]);
        FORGET.into_iter().for_each(|sql| flight.command(sql, &[]));
        if is_shared {
            flight.command(RESTORE, &[node.endpoint.target.application_name()]);
        }
        flight.end();
    }

    fn state(&mut self) -> &mut Writing {
        self.writing.get_or_insert_default()
    }
}
