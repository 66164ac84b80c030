//! The identity of a request, and its preferences for reads and writes.

use std::sync::Arc;

use crate::database::{Identity, RequestContext, Usage, WriteMode};

#[derive(Default)]
pub struct Caller {
    /// `None` for the gateway's own login.
    pub identity: Option<Arc<Identity>>,
    /// Reads must see every commit, so they cannot go to a replica or a standby.
    pub reads_primary: bool,
    pub writes: WriteMode,
    /// Needed only with `database.request_context`.
    pub context: Option<Arc<RequestContext>>,
    /// The engine records the request's use of the database here.
    pub usage: Arc<Usage>,
}
