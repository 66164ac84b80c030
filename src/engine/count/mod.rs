//! The number of rows that match, counted or estimated as the request asks.
//!
//! A count is remembered with the id of its snapshot. The count is exact again for the same caller,
//! statement and snapshot, provided that the statement has been proved to depend on nothing else.

mod cache;
mod key;
mod measure;
mod number;

use std::time::{Duration, Instant};

use tokio::time::timeout;

pub use cache::CountCache;
pub use measure::EXACT_UP_TO;
pub use number::Count;

use crate::database::{SettingNames, SnapshotId, Transaction, timed_out};
use crate::error::Result;
use crate::operation::CountMode;
use crate::plan::ReadPlan;
use crate::sql::{self, Statement};
use cache::{Action, Claim, Entry, Proof, Running};
use key::Key;
use measure::{Extent, measure};

/// For how long a count may be given as an estimate, though there have been commits since.
const RECENT: Duration = Duration::from_secs(5);
/// No count is kept for longer than this, even if nothing is committed.
const MAX_AGE: Duration = Duration::from_secs(60);

/// To count so many rows costs about as much as a proof.
const LONG_COUNT: i64 = 10_000;

/// Gets one request's count through the cache. The request must have written nothing.
pub struct Counter<'a> {
    cache: &'a CountCache,
    plan: &'a ReadPlan,
    mode: CountMode,
    extent: Extent,
    statement: Statement,
    key: Key,
    /// What the cache had before the request sent its first statement.
    known: Option<Entry>,
    started: Instant,
    /// Whether this request may wait for another request's count, with its own transaction idle.
    pub may_wait: bool,
}

/// Counts within a read of several statements. `at_least` is how many rows are known to match.
pub async fn count_in(
    transaction: &mut Transaction,
    plan: &ReadPlan,
    counter: Option<Counter<'_>>,
    mode: CountMode,
    at_least: i64,
) -> Result<Option<Count>> {
    match counter {
        Some(counter) => Ok(Some(counter.count(transaction).await?.within(at_least, i64::MAX))),
        None => measure(transaction, plan, mode, at_least).await,
    }
}

impl<'a> Counter<'a> {
    /// `None` if no rows are to be counted. The transaction must not have begun.
    pub fn new(
        cache: &'a CountCache,
        transaction: &Transaction,
        plan: &'a ReadPlan,
        mode: CountMode,
    ) -> Option<Self> {
        // The server reads the values of a relational operation, and `today` is a date too.
        if mode == CountMode::None || plan.selection.projection.table.is_some() {
            return None;
        }
        let statement = sql::count(plan, None);
        let extent = Extent::of(mode, &statement, 0)?;
        let key = Key::new(transaction, &statement, extent);
        let started = Instant::now();
        let known = cache.get(key);
        Some(Self { cache, plan, mode, extent, statement, key, known, started, may_wait: true })
    }

    /// Whether the remembered count is likely to serve, so that the rows can be read as one statement.
    pub fn expects_to_reuse(&self) -> bool {
        let Some(entry) = &self.known else { return false };
        self.is_usable_as_estimate(entry)
            || (entry.was_reused && self.age(entry.counted_at) < MAX_AGE)
    }

    /// To be called before the statement that reads the rows.
    pub fn prepare(&self, transaction: &mut Transaction) {
        let is_estimate_anyway = self.known.as_ref().is_some_and(|entry| {
            matches!(entry.count, Count::Estimated(_)) && self.is_usable_as_estimate(entry)
        });
        if !is_estimate_anyway && !self.is_known_to_be_unrepeatable() {
            transaction.identify_snapshot_later(&self.settings());
        }
    }

    /// The remembered count, for rows that have just been read as one statement. `None` if the rows
    /// must be read again, together with a new count.
    pub fn reuse(&self, transaction: &Transaction) -> Option<Count> {
        self.count_from(self.known.as_ref()?, transaction.snapshot_id())
    }

    /// Counts within a read of several statements, unless a remembered or a running count can be
    /// used.
    pub async fn count(&self, transaction: &mut Transaction) -> Result<Count> {
        if self.is_known_to_be_unrepeatable() {
            return self.extent.count(transaction, self.plan).await;
        }
        let snapshot = transaction.identify_snapshot(&self.settings(), &self.statement).await?;
        let is_usable = |theirs: Option<SnapshotId>, began: Instant| -> bool {
            let is_recent = self.mode == CountMode::Recent && self.age(began) < RECENT;
            self.may_wait && (is_recent || (snapshot.is_some() && theirs == snapshot))
        };
        let (latest, action) =
            self.cache.claim_or_wait(self.key, snapshot, self.started, is_usable);
        if let Some(count) = latest.as_ref().and_then(|entry| self.count_from(entry, snapshot)) {
            return Ok(count);
        }
        match action {
            Action::Count(claim) => {
                self.count_and_share(transaction, snapshot, latest, claim).await
            }
            Action::Wait(running) => self.wait_for(running, transaction, snapshot, latest).await,
        }
    }

    async fn wait_for(
        &self,
        running: Running,
        transaction: &mut Transaction,
        snapshot: Option<SnapshotId>,
        latest: Option<Entry>,
    ) -> Result<Count> {
        // Waiting for a count that cannot be shared would double the time. The page has opened
        // nearly every relation that the count will, so a proof now seldom differs from a proof
        // after the count.
        let is_proved = latest.is_some_and(|entry| entry.proof == Proof::Passed);
        if is_proved || transaction.prove_deterministic(&self.statement).await?.is_some() {
            let limit = transaction.statement_timeout();
            let outcome = timeout(limit, running.outcome()).await.map_err(|_| timed_out(limit))?;
            if let Some(count) = outcome.and_then(|entry| self.count_from(&entry, snapshot)) {
                return Ok(count);
            }
        }
        self.extent.count(transaction, self.plan).await
    }

    async fn count_and_share(
        &self,
        transaction: &mut Transaction,
        snapshot: Option<SnapshotId>,
        previous: Option<Entry>,
        claim: Claim<'_>,
    ) -> Result<Count> {
        let count = self.extent.count(transaction, self.plan).await?;
        let mut entry = Entry {
            count,
            snapshot,
            settings: self.settings(),
            proof: Proof::NotTried,
            counted_at: self.started,
            confirmed_at: self.started,
            was_reused: false,
            repeats_estimate: previous.as_ref().is_some_and(|it| {
                matches!(it.count, Count::Estimated(_)) && self.age(it.confirmed_at) < MAX_AGE
            }),
        };
        // On a busy database no snapshot comes twice, and the proof would be wasted.
        let has_snapshot_recurred =
            previous.as_ref().is_some_and(|it| it.was_reused || it.snapshot == snapshot);
        let may_snapshot_recur = snapshot.is_some()
            && (has_snapshot_recurred || previous.is_none())
            && ((has_snapshot_recurred && count.number() >= LONG_COUNT)
                || self.cache.allows_speculative_proof());
        let may_outlast_commits =
            self.mode == CountMode::Recent || matches!(count, Count::Estimated(_));
        if may_snapshot_recur || may_outlast_commits || claim.is_awaited() {
            match transaction.prove_deterministic(&self.statement).await? {
                None => {
                    tracing::debug!(
                        set = self.plan.selection.set().name,
                        "this count can change without a commit, so it is not cached"
                    );
                    entry.proof = Proof::Failed;
                }
                Some(settings) if settings == entry.settings => entry.proof = Proof::Passed,
                // This snapshot id leaves out a setting that the count depends on. The next
                // request's id will include it.
                Some(settings) => {
                    entry = Entry { settings, snapshot: None, proof: Proof::Passed, ..entry }
                }
            }
        }
        claim.finish(entry);
        Ok(count)
    }

    fn count_from(&self, entry: &Entry, snapshot: Option<SnapshotId>) -> Option<Count> {
        let is_same = snapshot.is_some() && entry.snapshot == snapshot;
        if is_same && entry.proof == Proof::Passed && self.age(entry.counted_at) < MAX_AGE {
            self.cache.note_reuse(self.key, snapshot, self.started);
            return Some(entry.count);
        }
        self.is_usable_as_estimate(entry).then(|| Count::Estimated(entry.count.number()))
    }

    /// A list that is seldom read is counted again after a commit, as that may make its count exact.
    fn is_usable_as_estimate(&self, entry: &Entry) -> bool {
        let is_often_too_long = matches!(entry.count, Count::Estimated(_))
            && (entry.was_reused || entry.repeats_estimate);
        entry.proof == Proof::Passed
            && (self.mode == CountMode::Recent || is_often_too_long)
            && self.age(entry.confirmed_at) < RECENT
    }

    fn is_known_to_be_unrepeatable(&self) -> bool {
        let Some(entry) = &self.known else { return false };
        entry.proof == Proof::Failed && self.age(entry.counted_at) < RECENT
    }

    fn settings(&self) -> SettingNames {
        match &self.known {
            Some(entry) => entry.settings.clone(),
            None => SettingNames::likely_for(&self.statement),
        }
    }

    fn age(&self, of: Instant) -> Duration {
        self.started.saturating_duration_since(of)
    }
}
