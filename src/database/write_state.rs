//! The state that only a writing transaction has.

use super::session::CodeRun;
use crate::catalog::IsolationLevel;

#[derive(Default)]
pub(super) struct WriteState {
    /// BEGIN goes with the first statement.
    pub has_begun: bool,
    /// `None` leaves the level to the database's default.
    pub wanted_isolation: Option<IsolationLevel>,
    pub isolation: IsolationLevel,
    pub has_failed: bool,
    pub is_dry_run: bool,
    pub has_savepoint: bool,
    pub is_reading: bool,
    pub advisory_locks: usize,
    pub code_run: CodeRun,
}

impl WriteState {
    /// Marks the transaction as failed. Returns `false` if the failure was in a read between writes.
    pub(super) fn fail(&mut self) -> bool {
        self.has_failed = true;
        self.code_run = CodeRun::Any;
        !self.is_reading
    }
}
