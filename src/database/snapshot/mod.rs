//! Keeps a transaction's snapshot true through migrations.
//!
//! A table that has been truncated or rewritten looks empty to a snapshot from before. One statement
//! at READ COMMITTED is safe, as it takes its snapshot once it has its locks. A transaction with
//! one snapshot for several statements first locks the tables that it knows of. It cannot know all
//! that policies, views and functions read, so it then asks whether anything that it has opened was
//! rewritten. If so the request runs again, and this time locks all of that first.

mod id;
mod locks;

pub(super) use id::Identification;
pub use id::{SettingNames, SnapshotId};
pub(super) use locks::Locks;

use super::Transaction;
use crate::error::{Code, Error, Result};
use crate::sql::Statement;
use locks::REWRITTEN;

impl Transaction {
    /// If an earlier attempt at the request met a rewritten table, plans to lock all that it had
    /// opened. Must run before BEGIN.
    pub(super) async fn plan_locks_of_last_attempt(&mut self) -> Result<()> {
        let Some(relations) = self.meter.take_relations_to_lock() else { return Ok(()) };
        let role = self.identity.as_ref().map(|it| it.role.clone()).unwrap_or_default();
        let lock = self.query_text(include_str!("lockable.sql"), &[&relations, &role]).await?;
        if let Some(lock) = lock {
            self.locks.commands.push(lock);
        }
        Ok(())
    }

    /// Fails if a write has opened a table that was rewritten after its snapshot. A write has one
    /// snapshot only above READ COMMITTED.
    pub async fn verify_snapshot(&mut self) -> Result<()> {
        if !self.has_one_snapshot() || self.writing.as_ref().is_some_and(|it| it.has_failed) {
            return Ok(());
        }
        match self.query_text(REWRITTEN, &[]).await? {
            Some(relations) => Err(self.met_rewritten(relations)),
            None => Ok(()),
        }
    }

    pub(super) fn met_rewritten(&self, relations: String) -> Error {
        self.meter.note_relations_to_lock(relations);
        Error::new(
            Code::Contention,
            "The request repeatedly conflicted with a migration. Nothing was stored, so the request can be sent again.",
        )
    }

    /// Has the snapshot identified just after the next statement, in the same flight.
    ///
    /// A read of one statement takes a new snapshot for that. If the id is one that was known before
    /// the statement was sent, nothing was committed in between, and so it is the statement's too.
    pub fn identify_snapshot_later(&mut self, settings: &SettingNames) {
        self.identification = Identification::Wanted(settings.clone());
    }

    /// `None` if the id has not been asked for, or if the snapshot cannot be told from others.
    pub fn snapshot_id(&self) -> Option<SnapshotId> {
        if let Identification::Answered(id) = self.identification { id } else { None }
    }

    /// Identifies the snapshot of a read of several statements, and begins the read if need be. `next`
    /// is the statement that will follow.
    pub async fn identify_snapshot(
        &mut self,
        settings: &SettingNames,
        next: &Statement,
    ) -> Result<Option<SnapshotId>> {
        if !matches!(self.identification, Identification::Answered(_)) {
            self.identify_snapshot_later(settings);
            self.prepare_to_read(next).await?;
        }
        Ok(self.snapshot_id())
    }
}
