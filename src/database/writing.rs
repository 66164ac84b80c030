//! What a transaction that writes has over one that reads.

use super::wire::{Event, Fault};
use super::{Transaction, failure};
use crate::error::{Code, Error, Result};

/// Only a warning tells that a COMMIT stopped waiting for its replica.
const BEGIN: &[&str] = &["BEGIN READ WRITE", "SET LOCAL client_min_messages = warning"];

/// What a committed function may have left in the session, where the next caller would find it.
const FORGET: &str = "RESET ALL; RESET ROLE; CLOSE ALL; DISCARD TEMP; DISCARD SEQUENCES";

#[derive(Default)]
pub(super) struct Writing {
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
    /// It waits for BEGIN, so that a write on a dead connection is known not to have run.
    pub(super) async fn begin_writing(&mut self) -> Result<()> {
        self.writing = Some(Writing::default());
        self.begin(BEGIN).await
    }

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

    /// It runs in a task of its own, so neither a hang-up nor a timeout cancels it.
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
        if !self.lease.connection().wire.is_sound() {
            return Err(failure::unavailable());
        }
        let patience = self.options.statement_timeout;
        let _meter = self.meter.take_for_commit();
        let committing = tokio::spawn(self.send_commit());
        match tokio::time::timeout(patience, committing).await {
            Ok(Ok(outcome)) => outcome.map_err(|fault| failure::of_commit(&fault)),
            Ok(Err(error)) => Err(failure::unknown_outcome().cause(error)),
            Err(_) => Err(failure::unknown_outcome().cause("COMMIT is still waiting")),
        }
    }

    async fn send_commit(mut self) -> std::result::Result<(), Fault> {
        let commands = self.commit_commands();
        let connection = self.lease.connection();
        connection.wire.script(&commands);
        // The first answer is that of COMMIT, and what fails after it has undone nothing.
        connection.wire.next_event().await?;
        loop {
            match connection.wire.next_event().await {
                Ok(Event::Ended(_)) => return Ok(()),
                Ok(_) => {}
                Err(_) => {
                    connection.is_spent = true;
                    return Ok(());
                }
            }
        }
    }

    /// As one message, since a pooler may give the next to another session.
    fn commit_commands(&mut self) -> String {
        match (&self.identity, self.lease.connection().wire.is_shared) {
            (None, _) => "COMMIT".into(),
            (Some(_), false) => format!("COMMIT; {FORGET}"),
            // What we gave at login, the pooler has merely SET, so RESET takes it away too.
            (Some(_), true) => {
                let name = self
                    .lease
                    .node
                    .endpoint
                    .target
                    .application_name()
                    .replace('\\', r"\\")
                    .replace('\'', "''");
                format!(
                    "COMMIT; {FORGET}; SET client_encoding = 'UTF8'; SET application_name = E'{name}'"
                )
            }
        }
    }

    fn state(&mut self) -> &mut Writing {
        self.writing.get_or_insert_default()
    }
}
