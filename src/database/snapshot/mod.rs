//! Keeps a transaction's snapshot true through migrations.
//!
//! A table that has been truncated or rewritten looks empty to a snapshot from before. One statement
//! at READ COMMITTED is safe, as it takes its snapshot once it has its locks. A transaction with
//! one snapshot for several statements first locks the tables that it knows of. It cannot know all
//! that policies, views and functions read, so it then asks whether anything that it has opened was
//! rewritten. If so the request runs again, and this time locks all of that first.

mod id;

use std::collections::BTreeSet;

pub(super) use id::Identification;
pub use id::{SettingNames, SnapshotId};

use super::Transaction;
use super::wire::Flight;
use crate::database::introspect::set_role;
use crate::error::{Code, Error, Result};
use crate::sql::Statement;

const REWRITTEN: &str = include_str!("rewritten.sql");

#[derive(Default)]
pub(super) struct Locks {
    /// The tables that cannot have been rewritten since the snapshot.
    held: BTreeSet<String>,
    /// The LOCK commands that go before the snapshot.
    commands: Vec<String>,
}

impl Locks {
    pub fn plan_for(&mut self, first: &Statement) {
        self.held.clone_from(&first.tables);
        self.commands.extend(first.lock());
    }

    /// No command is kept prepared, since older servers take a snapshot to check such a one again.
    pub fn take(&mut self, flight: &mut Flight<'_>, role: Option<&str>) {
        if let Some(role) = role
            && !self.commands.is_empty()
        {
            flight.unnamed(&set_role(role), &[]);
        }
        self.commands.drain(..).for_each(|lock| flight.unnamed(&lock, &[]));
    }

    /// Follows a statement in its flight, unless all that it reads is known to be sound.
    pub fn verify(&mut self, flight: &mut Flight<'_>, statement: &Statement) {
        if statement.reads_unknown_tables || !statement.tables.is_subset(&self.held) {
            flight.ask().command(REWRITTEN, &[]);
            self.held.extend(statement.tables.iter().cloned());
        }
    }
}

impl Transaction {
    /// Before BEGIN, if an earlier attempt at the request has met a rewritten table.
    pub(super) async fn plan_locks_of_last_attempt(&mut self) -> Result<()> {
        let Some(relations) = self.meter.take_relations_to_lock() else { return Ok(()) };
        let role = self.identity.as_ref().map(|it| it.role.clone()).unwrap_or_default();
        let lock = self.ask(include_str!("lockable.sql"), &[&relations, &role]).await?;
        self.locks.commands.extend(lock);
        Ok(())
    }

    /// For a write, which has one snapshot only if the database's default isolation says so.
    pub async fn verify_snapshot(&mut self) -> Result<()> {
        if !self.has_one_snapshot() || self.writing.as_ref().is_some_and(|it| it.has_failed) {
            return Ok(());
        }
        match self.ask(REWRITTEN, &[]).await? {
            Some(relations) => Err(self.met_rewritten(relations)),
            None => Ok(()),
        }
    }

    pub(super) fn met_rewritten(&self, relations: String) -> Error {
        self.meter.note_relations_to_lock(relations);
        Error::new(
            Code::Contention,
            "The request kept running into a migration. Nothing was stored, so it can be sent again.",
        )
    }
}
