//! What a transaction needs to charge a long row to a memory budget before it reads the row.

use tokio::time::Instant;

use crate::memory::Account;

#[derive(Default)]
pub(super) struct LargeRows {
    pub account: Account,
    /// The length of a row that has been announced, and not yet accepted.
    pub announced: Option<usize>,
    /// The running statement's `name_bytes`, from which a row's encoded size is estimated.
    pub name_bytes: usize,
    pub waits_for_memory: bool,
    pub next_try: Option<Instant>,
}

impl LargeRows {
    pub fn new(account: Account) -> Self {
        Self { account, ..Self::default() }
    }
}
