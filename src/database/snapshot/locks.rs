//! The tables that a transaction locks before it takes its snapshot.

use std::collections::BTreeSet;

use crate::database::introspect::set_role;
use crate::database::wire::Flight;
use crate::sql::Statement;

pub(super) const REWRITTEN: &str = include_str!("rewritten.sql");

#[derive(Default)]
pub(in crate::database) struct Locks {
    /// The tables that cannot have been rewritten since the snapshot.
    held: BTreeSet<String>,
    /// The LOCK commands that go before the snapshot.
    pub(super) commands: Vec<String>,
    /// Something has read unknown tables since the last check.
    pub is_check_due: bool,
}

impl Locks {
    pub fn plan_for(&mut self, first: &Statement) {
        self.held.clone_from(&first.tables);
        self.commands.extend(first.lock());
    }

    /// The commands are not kept prepared, because older servers take a snapshot to revalidate a
    /// prepared statement.
    pub fn take(&mut self, flight: &mut Flight<'_>, role: Option<&str>) {
        if let Some(role) = role
            && !self.commands.is_empty()
        {
            flight.unnamed(&set_role(role), &[]);
        }
        for lock in self.commands.drain(..) {
            flight.unnamed(&lock, &[]);
        }
    }

    /// Adds the check for rewritten tables after a statement, unless all the tables that it reads are
    /// known to be safe.
    pub fn verify(&mut self, flight: &mut Flight<'_>, statement: &Statement) {
        if std::mem::take(&mut self.is_check_due)
            || statement.reads_unknown_tables
            || !statement.tables.is_subset(&self.held)
        {
            flight.keep_text().command(REWRITTEN, &[]);
            self.held.extend(statement.tables.iter().cloned());
        }
    }
}
