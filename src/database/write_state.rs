//! The state that only a writing transaction has.

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Isolation {
    #[default]
    ReadCommitted,
    RepeatableRead,
    Serializable,
}

impl Isolation {
    pub(super) fn named(name: Option<&str>) -> Self {
        match name {
            Some("repeatable read") => Self::RepeatableRead,
            Some("serializable") => Self::Serializable,
            _ => Self::ReadCommitted,
        }
    }
}

#[derive(Default)]
pub(super) struct WriteState {
    /// BEGIN goes with the first statement.
    pub has_begun: bool,
    pub isolation: Isolation,
    pub has_failed: bool,
    pub is_dry_run: bool,
    pub has_savepoint: bool,
    pub is_reading: bool,
    pub advisory_locks: usize,
}

impl WriteState {
    pub(super) fn new(is_dry_run: bool) -> Self {
        Self { is_dry_run, ..Self::default() }
    }

    /// Marks the transaction as failed. Returns `false` if the failure was in a read between writes.
    pub(super) fn fail(&mut self) -> bool {
        self.has_failed = true;
        !self.is_reading
    }
}
