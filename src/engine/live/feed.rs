//! The reruns of one read, for all the subscribers who share it.

use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::{Notify, watch};
use tokio::time::{sleep, sleep_until};
use tokio_util::sync::CancellationToken;

use super::commits::CommitWatchers;
use super::list::LiveList;
use super::throttle::Throttle;
use crate::database::ServerId;
use crate::engine::{Caller, Engine, LiveRead};
use crate::error::{Code, Error, Result};
use crate::future::boxed;

/// A list can change with the clock alone.
const MAX_AGE: Duration = Duration::from_secs(30);
const RETRY_PAUSE: Duration = Duration::from_secs(1);
/// For how long reruns are tried while the database is down, busy or being migrated.
const MAX_OUTAGE: Duration = Duration::from_secs(30);

/// Repeats a request, with the settings and the catalog of the moment.
pub trait LiveSource: Send + Sync + 'static {
    fn engine(&self) -> Arc<Engine>;

    fn read(&self, caller: Caller) -> impl Future<Output = Result<LiveList>> + Send;
}

pub(super) struct Feed {
    state: Mutex<State>,
    rerun_wanted: Notify,
    pub updates: watch::Sender<Option<Result<Update>>>,
}

struct State {
    list: Arc<LiveList>,
    is_reading: bool,
    /// A subscriber has another list than the feed, so the next rerun is published even if nothing changes.
    has_newcomer: bool,
}

#[derive(Clone)]
pub(super) struct Update {
    pub started: Instant,
    pub list: Arc<LiveList>,
    /// The list before, and the change from it.
    pub change: Option<(Weak<LiveList>, Bytes)>,
}

/// Where and when a list was last read.
pub(super) struct LastRead {
    pub server: ServerId,
    pub started: Instant,
    /// Cancelled by the next reload.
    pub replaced: CancellationToken,
}

impl Feed {
    pub fn new(list: Arc<LiveList>) -> Self {
        Self {
            state: Mutex::new(State { list, is_reading: false, has_newcomer: false }),
            rerun_wanted: Notify::new(),
            updates: watch::Sender::new(None),
        }
    }

    /// Takes the list that a subscriber has read for itself, and returns it with the time of joining. A rerun that
    /// started earlier may be older than that list, so the subscriber must ignore it.
    pub fn join(&self, own: LiveList) -> (Arc<LiveList>, Instant) {
        let mut state = self.state.lock();
        let is_same = *state.list == own;
        if !is_same || state.is_reading {
            state.has_newcomer = true;
            self.rerun_wanted.notify_one();
        }
        (if is_same { state.list.clone() } else { Arc::new(own) }, Instant::now())
    }

    /// Reruns the read until it fails for good.
    pub async fn follow(
        &self,
        source: &impl LiveSource,
        caller: &Caller,
        mut last: LastRead,
        watchers: &CommitWatchers,
        throttle: &Throttle,
    ) -> Error {
        let database = source.engine().database.clone();
        let mut commits = watchers.watch(&database, last.server);
        let mut failing_since = None;
        loop {
            if failing_since.is_none() {
                tokio::select! {
                    _ = commits.wait_for(|noticed| *noticed > Some(last.started)) => {}
                    () = sleep_until((last.started + MAX_AGE).into()) => {}
                    () = last.replaced.cancelled() => {}
                    () = self.rerun_wanted.notified() => {}
                }
            }
            let server = last.server;
            // Boxed, so that a feed that waits has no room for a request.
            let outcome = throttle
                .run(&database, server, async {
                    boxed(|| self.rerun(source, caller, &mut last)).await
                })
                .await;
            if last.server != server {
                commits = watchers.watch(&database, last.server);
            }
            match outcome {
                Ok(()) => {
                    failing_since = None;
                    // A slow read takes at most half of the time.
                    sleep(last.started.elapsed()).await;
                }
                Err(error)
                    if is_transient(&error)
                        && failing_since.get_or_insert_with(Instant::now).elapsed()
                            < MAX_OUTAGE =>
                {
                    sleep(RETRY_PAUSE).await
                }
                Err(error) => return error,
            }
        }
    }

    async fn rerun(
        &self,
        source: &impl LiveSource,
        caller: &Caller,
        last: &mut LastRead,
    ) -> Result<()> {
        let engine = source.engine();
        let has_newcomer = {
            let mut state = self.state.lock();
            state.is_reading = true;
            last.started = Instant::now();
            std::mem::take(&mut state.has_newcomer)
        };
        last.replaced = engine.replaced.clone();
        let live = caller.live.map(|live| LiveRead { server: Some(last.server), ..live });
        let caller = Caller { live, usage: Arc::default(), ..caller.clone() };
        let usage = caller.usage.clone();
        let outcome = source.read(caller).await;
        let mut state = self.state.lock();
        state.is_reading = false;
        let list = outcome.inspect_err(|_| state.has_newcomer |= has_newcomer)?;
        last.server = engine.database.server_of(&usage);
        let change =
            list.change_from(&state.list).map(|change| (Arc::downgrade(&state.list), change));
        if change.is_some() {
            state.list = Arc::new(list);
        }
        if change.is_some() || has_newcomer {
            self.updates.send_replace(Some(Ok(Update {
                started: last.started,
                list: state.list.clone(),
                change,
            })));
        }
        Ok(())
    }
}

fn is_transient(error: &Error) -> bool {
    [
        Code::Contention,
        Code::DatabaseUnavailable,
        Code::PoolExhausted,
        Code::Overloaded,
        Code::SchemaChanged,
        Code::StatementTimeout,
    ]
    .contains(&error.code)
}
