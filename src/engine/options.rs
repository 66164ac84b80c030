//! The settings of the engine.

use std::time::Duration;

use crate::operation::CountMode;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub read: ReadOptions,
    pub write: WriteOptions,
    /// The limit on the bodies of all requests together.
    pub all_bodies_bytes: usize,
    pub all_answers_bytes: usize,
    /// Anonymous callers would run as the gateway's own login, so nobody may run as that role.
    pub refuses_login_role: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct ReadOptions {
    pub count: CountMode,
    pub max_rows: Option<i64>,
    pub max_depth: usize,
    pub max_expansion_bytes: i64,
    /// The highest planned cost of a read, or of the search for the rows of a write.
    pub max_cost: Option<f64>,
    pub max_live_rows: i64,
}

#[derive(Clone, Copy, Debug)]
pub struct WriteOptions {
    pub is_enabled: bool,
    /// A delete takes its dependants with it unless the request says otherwise.
    pub cascades: bool,
    /// The limit on the answer to a write, which is held in memory until the commit.
    pub max_answer_bytes: usize,
    /// How many entities a body may have inside others.
    pub max_nested_entities: usize,
    /// How long a file is kept while nothing links to it. `None` keeps it for good.
    pub file_lifetime: Option<Duration>,
    pub takes_idempotency_keys: bool,
    pub key_lifetime: Duration,
    /// A longer answer is kept without its body.
    pub max_kept_bytes: usize,
}
