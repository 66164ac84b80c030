use crate::format::JsonOptions;
use crate::memory::Account;

/// How one read of a live query keeps its rows.
pub struct LiveOptions {
    pub json: JsonOptions,
    pub memory: Account,
}
