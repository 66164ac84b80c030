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

/// An entry takes about 200 bytes, and more if it depends on unusual settings.
const MAX_ENTRIES: NonZeroUsize = NonZeroUsize::new(8_192).expect("it is not zero");

/// Limits the proofs that may never be used. A proof costs more than a short count, and is wasted
/// if no later request has the same values.
const SPECULATIVE_PROOFS: Quota = Quota::per_second(NonZeroU32::new(50).expect("it is not zero"));

pub struct CountCache {
    state: Mutex<State>,
    speculative_proofs: DefaultDirectRateLimiter,
}

struct State {
    entries: LruCache<Key, Entry>,
    /// Each running count holds a connection, so this list is short.
    running: Vec<Running>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub count: Count,
    /// `None` if the snapshot cannot be recognised again.
    pub snapshot: Option<SnapshotId>,
    pub settings: SettingNames,
    pub proof: Proof,
    pub counted_at: Instant,
    /// The start of the last request that had the same snapshot as the count.
    pub confirmed_at: Instant,
    pub was_reused: bool,
    /// The previous count for this key had found too many rows as well.
    pub repeats_estimate: bool,
}

/// Whether the count has been proved to depend on nothing but its key, its snapshot and its
/// settings.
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

pub(super) enum Action<'a> {
    Count(Claim<'a>),
    Wait(Running),
}

/// A running count that other requests may wait for. Dropping the claim wakes them.
pub(super) struct Claim<'a> {
    cache: &'a CountCache,
    key: Key,
    outcome: watch::Sender<Option<Entry>>,
}

impl Default for CountCache {
    fn default() -> Self {
        let state = State { entries: LruCache::sparse(MAX_ENTRIES), running: Vec::new() };
        Self {
            state: Mutex::new(state),
            speculative_proofs: RateLimiter::direct(SPECULATIVE_PROOFS),
        }
    }
}

impl CountCache {
    pub(super) fn get(&self, key: Key) -> Option<Entry> {
        self.state.lock().entries.get(&key).cloned()
    }

    /// Whether the rate limit allows a proof that may never be used. If not, a later request will
    /// try again.
    pub(super) fn allows_speculative_proof(&self) -> bool {
        self.speculative_proofs.check().is_ok()
    }

    pub(super) fn note_reuse(&self, key: Key, snapshot: Option<SnapshotId>, at: Instant) {
        if let Some(entry) = self.state.lock().entries.peek_mut(&key)
            && entry.snapshot == snapshot
            && entry.proof == Proof::Passed
        {
            entry.was_reused = true;
            entry.confirmed_at = entry.confirmed_at.max(at);
        }
    }

    /// Returns the latest entry, and what to do if that entry cannot be used. `is_usable` judges a
    /// running count by its snapshot and its start.
    pub(super) fn claim_or_wait(
        &self,
        key: Key,
        snapshot: Option<SnapshotId>,
        began: Instant,
        is_usable: impl Fn(Option<SnapshotId>, Instant) -> bool,
    ) -> (Option<Entry>, Action<'_>) {
        let mut state = self.state.lock();
        let latest = state.entries.peek(&key).cloned();
        let mut all = state.running.iter();
        if let Some(running) = all.find(|it| it.key == key && is_usable(it.snapshot, it.began)) {
            return (latest, Action::Wait(running.clone()));
        }
        let (sender, outcome) = watch::channel(None);
        state.running.push(Running { key, snapshot, began, outcome });
        (latest, Action::Count(Claim { cache: self, key, outcome: sender }))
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
