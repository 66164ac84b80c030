//! The one task that reloads. Whatever happens while it works is seen by its next look, so a burst
//! of changes takes few reloads, and the last is never lost.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use tokio::sync::mpsc;
use tokio::task::block_in_place;
use tokio::time::{Instant, sleep, sleep_until};

use super::inputs::Stamp;
use super::live::{Order, Outcome};
use super::renewal::Renewal;
use super::watch::Watch;
use super::{Handover, Inputs, Loaded, Snapshot};
use crate::catalog::Catalog;
use crate::database::Monitor;
use crate::definition::Problem;
use crate::engine::Catalogs;
use crate::telemetry::{self, Metrics};

/// How long the files must stay as they are before they are read. An editor saves in steps.
const QUIET: Duration = Duration::from_millis(200);
/// Between looks, so that whoever can send NOTIFY cannot keep the gateway busy.
const PAUSE: Duration = Duration::from_millis(10);
/// For reconnecting and retrying while polling is off.
const IDLE_INTERVAL: Duration = Duration::from_secs(1);

/// A fingerprint that is slow to take is taken less often, so that it has a small share of the
/// database's time, but still often enough for a change to be served within five seconds.
const REST_PER_WORK: u32 = 30;
const LONGEST_REST: Duration = Duration::from_millis(2500);

pub struct Reloader {
    current: Arc<ArcSwap<Snapshot>>,
    orders: mpsc::UnboundedReceiver<Order>,
    inputs: Inputs,
    metrics: Arc<Metrics>,
    monitor: Monitor,
    watch: Watch,
    stamp: Stamp,
    /// The last reload could not reach the database, or waits for a lock.
    is_owed: bool,
    last_outcome: Outcome,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    Stir,
    Poll,
    Demand,
}

impl Reloader {
    pub fn new(
        loaded: Loaded,
        Handover { current, orders }: Handover,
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
            orders,
            inputs,
            metrics,
            monitor,
            watch,
            stamp,
            is_owed: false,
            last_outcome: Ok(()),
        }
    }

    pub async fn run(mut self) {
        let mut next_poll = Instant::now();
        loop {
            let mut orders = Vec::new();
            let cause = tokio::select! {
                1.. = self.orders.recv_many(&mut orders, usize::MAX) => Cause::Poll,
                () = self.monitor.notified() => Cause::Demand,
                () = self.watch.stirred() => Cause::Stir,
                () = sleep_until(next_poll) => Cause::Poll,
            };
            let cause =
                if orders.iter().any(|order| order.is_forced) { Cause::Demand } else { cause };
            self.look(cause).await;
            orders.into_iter().for_each(|order| _ = order.done.send(self.last_outcome.clone()));
            let interval = self.current.load().settings.poll_interval;
            let rest = (self.monitor.last_cost * REST_PER_WORK).min(LONGEST_REST);
            let due = Instant::now()
                + if interval.is_zero() { IDLE_INTERVAL } else { interval.max(rest) };
            next_poll = if cause == Cause::Stir { next_poll.min(due) } else { due };
            // A bad request asks for a look too, and its client should not wait long for the refusal.
            sleep(if cause == Cause::Poll {
                self.monitor.last_cost.min(LONGEST_REST)
            } else {
                PAUSE
            })
            .await;
        }
    }

    async fn look(&mut self, cause: Cause) {
        let served = self.current.load_full();
        let is_polling = !served.settings.poll_interval.is_zero();
        let have_files_changed =
            (cause != Cause::Poll || is_polling) && self.new_stamp() != self.stamp;
        let has_schema_changed = match cause {
            Cause::Stir if !have_files_changed => return,
            Cause::Poll if !is_polling => self.monitor.listen().await,
            _ => self.monitor.has_changed(&served.guards.authenticator.roles).await,
        };
        let is_new =
            cause == Cause::Demand || have_files_changed || matches!(has_schema_changed, Ok(true));
        if is_polling && !self.is_owed && matches!(has_schema_changed, Ok(false)) {
            self.metrics.catalog.confirmed();
        }
        let was_locked = served.engine.catalogs.precedent.opened.is_provisional;
        if !is_new && (has_schema_changed.is_err() || !(self.is_owed || was_locked)) {
            return;
        }

        let mut renewal = self.read_files(&served).await;
        for name in
            renewal.needs_restart.iter().filter(|_| have_files_changed || cause == Cause::Demand)
        {
            tracing::warn!(
                setting = name,
                "this setting has changed, and takes effect only after a restart"
            );
        }
        let renewed = renewal.build(&mut self.monitor, &served).await;
        let is_still_locked = renewed.as_ref().is_ok_and(|it| it.precedent.opened.is_provisional);
        if !is_new && !self.is_owed && is_still_locked {
            return;
        }
        self.is_owed = renewed.is_err() || renewal.awaits_lock;
        if renewed.is_ok() {
            self.metrics.catalog.loaded();
        }
        // The settings hold even so, or a key could not be revoked nor a certificate renewed.
        let catalogs = renewed.map(Arc::new).unwrap_or_else(|error| {
            renewal.refusals.push(error.to_string());
            served.engine.catalogs.clone()
        });
        self.swap_in(&renewal, catalogs, &served);
        let outcome = if renewal.refusals.is_empty() { Ok(()) } else { Err(renewal.refusals) };
        self.metrics.catalog.reloaded(outcome.is_ok());
        match &outcome {
            Ok(()) => {
                tracing::info!(
                    sets = self.current.load().engine.catalog().sets().count(),
                    "reloaded"
                )
            }
            Err(_) if !is_new && outcome == self.last_outcome => {}
            Err(errors) => errors.iter().for_each(|error| {
                tracing::error!(
                    error,
                    "the reload failed; what it would have changed stays as it was"
                )
            }),
        }
        self.last_outcome = outcome;
    }

    /// Only what was read while nothing changed is whole.
    async fn read_files(&mut self, served: &Snapshot) -> Renewal {
        loop {
            let stamp = self.new_stamp();
            if stamp != self.stamp {
                self.stamp = stamp;
                block_in_place(|| self.watch.follow(&self.inputs.directories_to_watch()));
                sleep(QUIET).await;
                continue;
            }
            let renewal = block_in_place(|| Renewal::read(&mut self.inputs, served));
            if self.new_stamp() == self.stamp {
                return renewal;
            }
        }
    }

    fn new_stamp(&self) -> Stamp {
        block_in_place(|| self.inputs.stamp())
    }

    fn swap_in(
        &self,
        Renewal { settings, guards, .. }: &Renewal,
        catalogs: Arc<Catalogs>,
        served: &Snapshot,
    ) {
        log_problems(&catalogs.whole, &served.engine.catalog().problems);
        telemetry::set_log_level(settings.log_level);
        let database = served.engine.database.with_options(settings.pool);
        // First, or a plan with a role's former policies could make a count that the new engine remembers.
        database.forget_statements();
        self.current.store(Arc::new(Snapshot::new(
            settings.clone(),
            guards.clone(),
            database,
            catalogs,
            served.budgets.clone(),
        )));
    }
}

fn log_problems(catalog: &Catalog, known: &[Problem]) {
    for problem in catalog.problems.iter().filter(|problem| !known.contains(problem)) {
        if problem.is_error {
            tracing::error!(%problem, "this does not fit the database, and what needs it is out of service");
        } else {
            tracing::warn!("{problem}");
        }
    }
}
