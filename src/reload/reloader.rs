//! The one task that reloads. A change during a reload is seen by the next check, so a burst of
//! changes takes few reloads, and the last change is never lost.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::sync::mpsc;
use tokio::task::block_in_place;
use tokio::time::{Instant, sleep, sleep_until};

use super::attempt::ReloadAttempt;
use super::current::{Outcome, ReloadRequest};
use super::inputs::FileStamps;
use super::watch::Watch;
use super::{Inputs, Loaded, ReloaderEnds, Snapshot};
use crate::catalog::Catalog;
use crate::database::Monitor;
use crate::definition::Problem;
use crate::engine::Catalogs;
use crate::telemetry::{self, Metrics};

/// How long the files must stay as they are before they are read. An editor saves in steps.
const DEBOUNCE: Duration = Duration::from_millis(200);
/// The pause between checks, so that whoever can send NOTIFY cannot keep the gateway busy.
const MIN_PAUSE: Duration = Duration::from_millis(10);
/// The interval for reconnecting and retrying while polling is off.
const IDLE_INTERVAL: Duration = Duration::from_secs(1);

/// A fingerprint that is slow to take is taken less often, so that it has a small share of the
/// database's time, but still often enough for a change to be served within five seconds.
const INTERVAL_PER_COST: u32 = 30;
const MAX_BACKOFF: Duration = Duration::from_millis(2500);

pub struct Reloader {
    current: Arc<ArcSwap<Snapshot>>,
    requests: mpsc::UnboundedReceiver<ReloadRequest>,
    inputs: Inputs,
    metrics: Arc<Metrics>,
    monitor: Monitor,
    watch: Watch,
    stamp: FileStamps,
    /// The last reload could not reach the database, or waits for a lock.
    must_retry: bool,
    last_outcome: Outcome,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trigger {
    FileEvent,
    Poll,
    Forced,
}

impl Reloader {
    pub fn new(
        loaded: Loaded,
        ReloaderEnds { current, requests }: ReloaderEnds,
        metrics: Arc<Metrics>,
    ) -> Self {
        let Loaded { snapshot, inputs, monitor, stamp, .. } = loaded;
        log_problems(snapshot.engine.catalog(), &[]);
        current.store(snapshot);
        metrics.catalog.loaded();
        let mut watch = Watch::default();
        watch.follow(&inputs.directories_to_watch());
        Self {
            current,
            requests,
            inputs,
            metrics,
            monitor,
            watch,
            stamp,
            must_retry: false,
            last_outcome: Ok(()),
        }
    }

    pub async fn run(mut self) {
        let mut next_poll = Instant::now();
        loop {
            let mut requests = Vec::new();
            let trigger = tokio::select! {
                1.. = self.requests.recv_many(&mut requests, usize::MAX) => Trigger::Poll,
                () = self.monitor.notified() => Trigger::Forced,
                () = self.watch.notified() => Trigger::FileEvent,
                () = sleep_until(next_poll) => Trigger::Poll,
            };
            let trigger = if requests.iter().any(|request| request.is_forced) {
                Trigger::Forced
            } else {
                trigger
            };
            self.check_for_changes(trigger).await;
            for request in requests {
                let _ = request.done.send(self.last_outcome.clone());
            }
            let interval = self.current.load().settings.poll_interval;
            let backoff = (self.monitor.last_cost * INTERVAL_PER_COST).min(MAX_BACKOFF);
            let due = Instant::now()
                + if interval.is_zero() { IDLE_INTERVAL } else { interval.max(backoff) };
            next_poll = if trigger == Trigger::FileEvent { next_poll.min(due) } else { due };
            // A bad request asks for a check too, and its client should not wait long for the
            // refusal.
            let pause = if trigger == Trigger::Poll {
                self.monitor.last_cost.min(MAX_BACKOFF)
            } else {
                MIN_PAUSE
            };
            sleep(pause).await;
        }
    }

    async fn check_for_changes(&mut self, trigger: Trigger) {
        let served = self.current.load_full();
        let is_polling = !served.settings.poll_interval.is_zero();
        let have_files_changed =
            (trigger != Trigger::Poll || is_polling) && self.new_stamp() != self.stamp;
        let has_schema_changed = match trigger {
            Trigger::FileEvent if !have_files_changed => return,
            Trigger::Poll if !is_polling => self.monitor.listen().await,
            _ => self.monitor.has_changed(&served.security.authenticator.roles).await,
        };
        let has_changed = trigger == Trigger::Forced
            || have_files_changed
            || matches!(has_schema_changed, Ok(true));
        if is_polling && !self.must_retry && matches!(has_schema_changed, Ok(false)) {
            self.metrics.catalog.confirmed();
        }
        let was_locked = served.engine.catalogs.history.opened.is_provisional;
        if !has_changed && (has_schema_changed.is_err() || !(self.must_retry || was_locked)) {
            return;
        }

        let stored = self.inputs.read_stored_settings(&self.monitor).await;
        let mut attempt = self.read_files(&served).await;
        attempt.errors.extend(stored.as_ref().err().map(ToString::to_string));
        if have_files_changed || trigger == Trigger::Forced {
            for name in &attempt.needs_restart {
                tracing::warn!(
                    setting = name,
                    "this setting has changed, and takes effect only after a restart"
                );
            }
        }
        let built = attempt.build(&mut self.monitor, &served).await;
        let is_still_locked = built.as_ref().is_ok_and(|it| it.history.opened.is_provisional);
        if !has_changed && !self.must_retry && is_still_locked {
            return;
        }
        self.must_retry = built.is_err()
            || stored.is_err_and(|error| error.is_transient())
            || attempt.awaits_lock;
        if built.is_ok() {
            self.metrics.catalog.loaded();
        }
        // The new settings apply even if the database cannot be read. Otherwise no key could be
        // revoked and no certificate renewed during an outage.
        let catalogs = built.map(Arc::new).unwrap_or_else(|error| {
            attempt.errors.push(error.to_string());
            served.engine.catalogs.clone()
        });
        self.swap_in(&attempt, catalogs, &served);
        let outcome = if attempt.errors.is_empty() { Ok(()) } else { Err(attempt.errors) };
        self.metrics.catalog.reloaded(outcome.is_ok());
        match &outcome {
            Ok(()) => {
                tracing::info!(
                    sets = self.current.load().engine.catalog().sets().count(),
                    "reloaded"
                )
            }
            Err(_) if !has_changed && outcome == self.last_outcome => {}
            Err(errors) => {
                for error in errors {
                    tracing::error!(
                        error,
                        "the reload failed; the changes that failed were not applied"
                    );
                }
            }
        }
        self.last_outcome = outcome;
    }

    /// Reads the files again until no file has changed during the read.
    async fn read_files(&mut self, served: &Snapshot) -> ReloadAttempt {
        loop {
            let stamp = self.new_stamp();
            if stamp != self.stamp {
                self.stamp = stamp;
                block_in_place(|| self.watch.follow(&self.inputs.directories_to_watch()));
                sleep(DEBOUNCE).await;
                continue;
            }
            let attempt = block_in_place(|| ReloadAttempt::read(&mut self.inputs, served));
            if self.new_stamp() == self.stamp {
                return attempt;
            }
        }
    }

    fn new_stamp(&self) -> FileStamps {
        block_in_place(|| self.inputs.stamp())
    }

    fn swap_in(
        &self,
        ReloadAttempt { settings, security, .. }: &ReloadAttempt,
        catalogs: Arc<Catalogs>,
        served: &Snapshot,
    ) {
        log_problems(&catalogs.whole, &served.engine.catalog().problems);
        telemetry::set_log_level(settings.log_level);
        let database = served.engine.database.with_options(settings.pool);
        // Prepared statements are dropped before the swap. Otherwise a plan with a role's former
        // policies could make a count that the new engine remembers.
        database.forget_statements();
        self.current.store(Arc::new(Snapshot::new(
            settings.clone(),
            security.clone(),
            database,
            catalogs,
            served.budgets.clone(),
        )));
        served.engine.replaced.cancel();
    }
}

fn log_problems(catalog: &Catalog, known: &[Problem]) {
    for problem in catalog.problems.iter().filter(|problem| !known.contains(problem)) {
        if problem.is_error {
            tracing::error!(%problem, "a definition or a setting does not fit the database, and whatever depends on it is out of service");
        } else {
            tracing::warn!("{problem}");
        }
    }
}
