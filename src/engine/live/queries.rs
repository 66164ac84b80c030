//! The live queries of one gateway, and who shares which feed.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Weak};
use std::time::Instant;

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::watch;

use super::commits::CommitWatchers;
use super::feed::{Feed, LastRead, LiveSource, Update};
use super::list::LiveList;
use super::throttle::Throttle;
use crate::database::{Identity, RequestContext, ServerId};
use crate::engine::{Caller, Engine};
use crate::error::{Code, Error, Result};

#[derive(Default)]
pub struct LiveQueries {
    feeds: Mutex<HashMap<Arc<FeedKey>, Arc<Feed>>>,
    open: AtomicUsize,
    watchers: CommitWatchers,
    throttle: Throttle,
}

/// What subscribers must have in common to share a feed.
#[derive(PartialEq, Eq, Hash)]
struct FeedKey {
    request: String,
    identity: Option<Arc<Identity>>,
    context: Option<Arc<RequestContext>>,
    server: ServerId,
}

/// The read that each subscriber makes for itself, so that its snapshot is never older than its request.
pub struct FirstRead<'a> {
    /// All of the request that shapes the list, besides the caller.
    pub request: String,
    pub caller: Caller,
    pub engine: &'a Engine,
    pub started: Instant,
    pub list: LiveList,
}

/// One of the places that `limits.live_queries` allows.
pub struct Place(Arc<LiveQueries>);

pub struct Subscription {
    /// What the subscriber has been given.
    list: Arc<LiveList>,
    joined: Instant,
    updates: watch::Receiver<Option<Result<Update>>>,
    _place: Place,
}

impl LiveQueries {
    pub fn reserve(self: &Arc<Self>, limit: usize) -> Result<Place> {
        match self.open.try_update(Ordering::Relaxed, Ordering::Relaxed, |open| (open < limit).then_some(open + 1)) {
            Ok(_) => Ok(Place(self.clone())),
            Err(_) => Err(Error::new(Code::TooManyLiveQueries, format!("The gateway has as many live queries as `limits.live_queries` allows, which is {limit}."))
                .hint("Try again later, or read the list without `Accept: text/event-stream`.")),
        }
    }

    pub fn open(&self) -> usize {
        self.open.load(Ordering::Relaxed)
    }

    pub fn reruns(&self) -> u64 {
        self.throttle.reruns.load(Ordering::Relaxed)
    }

    async fn run(
        self: Arc<Self>,
        key: Arc<FeedKey>,
        feed: Arc<Feed>,
        source: impl LiveSource,
        caller: Caller,
        last: LastRead,
    ) {
        tokio::select! {
            () = self.remove_once_unused(&key, &feed) => {}
            error = feed.follow(&source, &caller, last, &self.watchers, &self.throttle) => {
                if error.status() >= 500 {
                    tracing::warn!(code = error.code.name(), cause = error.cause, "a live query has ended because its read fails");
                }
                self.feeds.lock().remove(&key);
                feed.updates.send_replace(Some(Err(error)));
            }
        }
    }

    async fn remove_once_unused(&self, key: &FeedKey, feed: &Feed) {
        loop {
            feed.updates.closed().await;
            // A subscriber joins under this lock.
            let mut feeds = self.feeds.lock();
            if feed.updates.is_closed() {
                feeds.remove(key);
                return;
            }
        }
    }
}

impl Place {
    pub fn subscribe(self, first: FirstRead<'_>, source: impl LiveSource) -> Subscription {
        let FirstRead { request, caller, engine, started, list } = first;
        let server = engine.database.server_of(&caller.usage);
        let key = FeedKey {
            request,
            identity: caller.identity.clone(),
            context: caller.context.clone(),
            server,
        };
        let queries = self.0.clone();
        let mut feeds = queries.feeds.lock();
        if let Some(feed) = feeds.get(&key) {
            let updates = feed.updates.subscribe();
            let (list, joined) = feed.join(list);
            return Subscription { list, joined, updates, _place: self };
        }
        let (key, list) = (Arc::new(key), Arc::new(list));
        let feed = Arc::new(Feed::new(list.clone()));
        let updates = feed.updates.subscribe();
        feeds.insert(key.clone(), feed.clone());
        let last = LastRead { server, started, replaced: engine.replaced.clone() };
        let caller = Caller { usage: Arc::default(), ..caller };
        tokio::spawn(queries.clone().run(key, feed, source, caller, last));
        Subscription { list, joined: started, updates, _place: self }
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.0.open.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Subscription {
    pub fn snapshot(&self) -> Bytes {
        self.list.snapshot()
    }

    /// Waits for the list to change. A subscriber that has fallen behind gets one change for all that it has
    /// missed, so nothing is queued. No change is lost if the wait is cancelled.
    pub async fn next_change(&mut self) -> Result<Bytes> {
        loop {
            let has_ended = self.updates.changed().await.is_err();
            let update = self.updates.borrow_and_update().clone().transpose()?;
            if has_ended {
                return Err(Error::new(Code::Internal, "The live query has stopped."));
            }
            let Some(Update { list, change, .. }) = update.filter(|it| it.started >= self.joined)
            else {
                continue;
            };
            let change = match change {
                Some((before, change)) if Weak::as_ptr(&before) == Arc::as_ptr(&self.list) => {
                    Some(change)
                }
                _ => list.change_from(&self.list),
            };
            self.list = list;
            if let Some(change) = change {
                return Ok(change);
            }
        }
    }
}
