//! A client of the current revision cancels a call by closing its connection. An older client sends a
//! notification, which must find the call among those that are running.

use std::collections::HashMap;
use std::sync::Arc;

use http::HeaderMap;
use http::header::USER_AGENT;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

use super::message::Message;
use crate::engine::Identity;

/// With no session, the caller and its program stand in for the client.
#[derive(Clone, PartialEq, Eq, Hash)]
struct CallKey {
    role_and_subject: Option<(String, String)>,
    program: Option<http::HeaderValue>,
    id: String,
}

#[derive(Default)]
pub struct RunningCalls(Mutex<HashMap<CallKey, Vec<CancellationToken>>>);

/// A call that a notification can cancel. Dropping it unregisters the call.
pub struct RunningCall {
    pub cancelled: CancellationToken,
    calls: Arc<RunningCalls>,
    key: CallKey,
}

impl RunningCalls {
    /// Registers a call, or cancels the one that the message names. Anonymous callers cannot be told
    /// apart, so none of them may cancel in this way.
    pub fn register_or_cancel(
        self: &Arc<Self>,
        identity: Option<&Identity>,
        headers: &HeaderMap,
        message: &Message,
    ) -> Option<RunningCall> {
        let role_and_subject = match identity {
            Some(identity) => Some((identity.role.clone(), identity.subject()?)),
            None => None,
        };
        let key = CallKey {
            role_and_subject,
            program: headers.get(USER_AGENT).cloned(),
            id: message.id.clone()?,
        };
        let mut calls = self.0.lock();
        if message.method == "tools/call" {
            let cancelled = CancellationToken::new();
            calls.entry(key.clone()).or_default().push(cancelled.clone());
            return Some(RunningCall { cancelled, calls: self.clone(), key });
        }
        if message.method == "notifications/cancelled"
            && let Some([only]) = calls.get(&key).map(Vec::as_slice)
        {
            only.cancel();
        }
        None
    }
}

impl Drop for RunningCall {
    fn drop(&mut self) {
        let mut calls = self.calls.0.lock();
        if let Some(same) = calls.get_mut(&self.key) {
            same.retain(|other| *other != self.cancelled);
            if same.is_empty() {
                calls.remove(&self.key);
            }
        }
    }
}
