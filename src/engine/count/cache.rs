//! The latest count for each key, and the counts that are running.

use std::num::{NonZeroU32, NonZeroUsize};
use std::time::Instant;

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use lru::LruCache;
use parking_lot::Mutex;
use tokio::sync::watch;

use super::Count;
use super::key::Key;
use crate::database::{SettingNames, SnapshotId};

/// Each takes about 200 bytes, and the names of its settings if they are unusual.
const MAX_ENTRIES: NonZeroUsize = NonZeroUsize::new(8_192).expect("it is not zero");

/// A proof costs more than a short count, and where most requests have other values few are ever used.
const SPARE_PROOFS: Quota = Quota::per_second(NonZeroU32::new(50).expect("it is not zero"));

pub struct CountCache {
    state: Mutex<State>,
    spare_proofs: DefaultDirectRateLimiter,
}

struct State {
    entries: LruCache<Key, Entry>,
    /// Each has a connection, so there are few.
    running: Vec<Running>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub count: Count,
    /// `None` if it cannot be recognised again.
    pub snapshot: Option<SnapshotId>,
    pub settings: SettingNames,
    pub proof: Proof,
    pub counted_at: Instant,
    /// The start of the last request that had its snapshot.
    pub true_at: Instant,
    pub was_reused: bool,
    /// The count before it had found too many rows.
    pub repeats_estimate: bool,
}

/// That the count depends on nothing but its key, its snapshot and its settings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Proof {
    NotTried,
    Passed,
    Failed,
}

#[derive(Clone)]
pub(super) struct Running {
    key: Key,
    snapshot: Option<SnapshotId>,
    began: Instant,
    outcome: watch::Receiver<Option<Entry>>,
}

pub(super) enum Turn<'a> {
    Count(Claim<'a>),
    Wait(Running),
}

/// A count that others may wait for. They are let go when it is dropped.
pub(super) struct Claim<'a> {
    cache: &'a CountCache,
    key: Key,
    outcome: watch::Sender<Option<Entry>>,
}

impl Default for CountCache {
    fn default() -> Self {
        let state = State { entries: LruCache::sparse(MAX_ENTRIES), running: Vec::new() };
        Self { state: Mutex::new(state), spare_proofs: RateLimiter::direct(SPARE_PROOFS) }
    }
}

impl CountCache {
    pub(super) fn get(&self, key: Key) -> Option<Entry> {
        self.state.lock().entries.get(&key).cloned()
    }

    /// For a proof that may not repay itself. If not, a later request will try again.
    pub(super) fn may_spare_a_proof(&self) -> bool {
        self.spare_proofs.check().is_ok()
    }

    pub(super) fn note_reuse(&self, key: Key, snapshot: Option<SnapshotId>, at: Instant) {
        if let Some(entry) = self.state.lock().entries.peek_mut(&key)
            && entry.snapshot == snapshot
            && entry.proof == Proof::Passed
        {
            (entry.was_reused, entry.true_at) = (true, entry.true_at.max(at));
        }
    }

    /// Gives the latest entry, and what to do if that does not serve. `will_serve` judges a running
    /// count by its snapshot and its start.
    pub(super) fn take_turn(
        &self,
        key: Key,
        snapshot: Option<SnapshotId>,
        began: Instant,
        will_serve: impl Fn(Option<SnapshotId>, Instant) -> bool,
    ) -> (Option<Entry>, Turn<'_>) {
        let mut state = self.state.lock();
        let latest = state.entries.peek(&key).cloned();
        let mut all = state.running.iter();
        if let Some(running) = all.find(|it| it.key == key && will_serve(it.snapshot, it.began)) {
            return (latest, Turn::Wait(running.clone()));
        }
        let (sender, outcome) = watch::channel(None);
        state.running.push(Running { key, snapshot, began, outcome });
        (latest, Turn::Count(Claim { cache: self, key, outcome: sender }))
    }
}

impl Running {
    /// `None` if the count has failed, or its client has hung up.
    pub async fn outcome(mut self) -> Option<Entry> {
        self.outcome.wait_for(Option::is_some).await.ok()?.clone()
    }
}

impl Claim<'_> {
    /// One receiver is the cache's own.
    pub fn is_awaited(&self) -> bool {
        self.outcome.receiver_count() > 1
    }

    pub fn finish(self, entry: Entry) {
        self.outcome.send_replace(Some(entry.clone()));
        let entries = &mut self.cache.state.lock().entries;
        if entries.peek(&self.key).is_none_or(|latest| latest.counted_at <= entry.counted_at) {
            entries.put(self.key, entry);
        }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let own = self.outcome.subscribe();
        self.cache.state.lock().running.retain(|running| !running.outcome.same_channel(&own));
    }
}
