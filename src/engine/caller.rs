//! Who asks, and on what terms.

use std::sync::Arc;

use crate::database::{Identity, Usage, WriteMode};

#[derive(Default)]
pub struct Caller {
    /// `None` for the gateway's own login.
    pub identity: Option<Arc<Identity>>,
    /// Reads must see every commit, so they cannot go to a replica or a standby.
    pub reads_primary: bool,
    pub writes: WriteMode,
    /// Where the engine notes what the caller has had of the database.
    pub usage: Arc<Usage>,
}
