//! The identity of a request, and its preferences for reads and writes.

use std::sync::Arc;

use crate::database::{Identity, RequestContext, RequestSettings, ServerId, Usage, WriteMode};
use crate::format::JsonOptions;

#[derive(Clone, Default)]
pub struct Caller {
    /// `None` for the gateway's own login.
    pub identity: Option<Arc<Identity>>,
    /// Reads must see every commit, so they cannot go to a replica or a standby.
    pub reads_primary: bool,
    pub writes: WriteMode,
    /// Needed only with `database.request_context`.
    pub context: Option<Arc<RequestContext>>,
    pub settings: RequestSettings,
    /// Set by [`Engine::serve_once`](super::Engine::serve_once).
    pub idempotency_key: Option<String>,
    /// The list that the request reads is to be followed, and not sent.
    pub live: Option<LiveRead>,
    /// The engine records the request's use of the database here.
    pub usage: Arc<Usage>,
}

#[derive(Clone, Copy)]
pub struct LiveRead {
    /// How to write the keys.
    pub json: JsonOptions,
    /// The server of the last read. Another server could be further behind.
    pub server: Option<ServerId>,
}
