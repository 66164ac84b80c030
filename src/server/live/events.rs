//! The server-sent events of one subscriber.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderValue};
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

use crate::auth::{API_KEY, Authenticated};
use crate::dialect::kit::problem::problem;
use crate::engine::{Content, Subscription};
use crate::error::Error;
use crate::future::boxed;
use crate::server::gateway::Gateway;

/// Shorter than the time for which proxies let a connection be idle.
const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(15);
/// Longer data is shared with the other subscribers, and not copied into the event.
const MAX_COPIED_BYTES: usize = 16 << 10;

pub struct Events {
    gateway: Arc<Gateway>,
    subscription: Subscription,
    credentials: HeaderMap,
    caller: Authenticated,
    request_id: String,
    /// Cancelled by the next reload, which may have revoked the credentials.
    replaced: CancellationToken,
}

impl Events {
    pub fn new(
        gateway: Arc<Gateway>,
        subscription: Subscription,
        headers: &HeaderMap,
        caller: Authenticated,
        request_id: &str,
    ) -> Self {
        let copy =
            |name| Some((HeaderValue::from_bytes(headers.get(&name)?.as_bytes()).ok()?, name));
        let credentials = [AUTHORIZATION, API_KEY]
            .into_iter()
            .filter_map(copy)
            .map(|(value, name)| (name, value))
            .collect();
        // A reload may have come since the request was admitted.
        let replaced = CancellationToken::new();
        replaced.cancel();
        Self {
            gateway,
            subscription,
            credentials,
            caller,
            request_id: request_id.to_owned(),
            replaced,
        }
    }

    pub fn into_stream(self) -> impl Stream<Item = Bytes> + Send {
        let snapshot = event("snapshot", self.subscription.snapshot());
        let rest = stream::unfold(Some(self), async |events: Option<Self>| events?.next().await);
        stream::iter(snapshot).chain(rest.flat_map(stream::iter))
    }

    /// The pieces of the next event, with what is left of the stream. `None` ends the stream at once.
    async fn next(mut self) -> Option<(Vec<Bytes>, Option<Self>)> {
        let heartbeat = Instant::now() + HEARTBEAT_INTERVAL;
        loop {
            let time_left = self
                .caller
                .expires_at
                .map(|end| end.duration_since(SystemTime::now()).unwrap_or_default());
            let due = heartbeat
                .min(Instant::now() + time_left.unwrap_or(Duration::MAX).min(HEARTBEAT_INTERVAL));
            let change = tokio::select! {
                biased;
                () = self.gateway.draining.cancelled() => return None,
                () = self.replaced.cancelled() => None,
                change = self.subscription.next_change() => Some(change),
                () = sleep_until(due) => None,
            };
            if !boxed(|| self.is_still_admitted()).await {
                return None;
            }
            match change {
                Some(Ok(change)) => return Some((event("change", change), Some(self))),
                Some(Err(error)) => return Some((self.failure(error), None)),
                None if Instant::now() >= heartbeat => {
                    return Some((vec![Bytes::from_static(b": heartbeat\n\n")], Some(self)));
                }
                None => {}
            }
        }
    }

    /// The credentials must still give the role and the claims with which the list is read.
    async fn is_still_admitted(&mut self) -> bool {
        let snapshot = self.gateway.current.snapshot();
        self.replaced = snapshot.engine.replaced.clone();
        self.caller.expires_at.is_none_or(|end| SystemTime::now() < end)
            && snapshot
                .security
                .authenticator
                .authenticate(&self.credentials)
                .await
                .is_ok_and(|now| now.identity == self.caller.identity)
    }

    fn failure(&self, error: Error) -> Vec<Bytes> {
        match problem(&error, &self.request_id).into_body() {
            Content::Whole(document) => event("error", document),
            _ => Vec::new(),
        }
    }
}

/// `data` has no line break.
fn event(name: &str, data: Bytes) -> Vec<Bytes> {
    let is_short = data.len() <= MAX_COPIED_BYTES;
    let pieces = vec![format!("event: {name}\ndata: ").into(), data, Bytes::from_static(b"\n\n")];
    if is_short { vec![pieces.concat().into()] } else { pieces }
}
