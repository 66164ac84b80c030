//! Watches one server over a connection outside its pool, so that a busy pool never looks like a
//! server that is down, and finds the next host when it is.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{OptionFuture, join, select_all};
use tokio::time::{sleep, timeout};

use super::control::{ControlConnection, Status};
use super::endpoint::Purpose;
use super::generation::Generation;
use super::lag::{History, Position};
use super::node::{Health, Node};
use super::wire::WireError;

const CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// The shortest time between checks, however often they are asked for.
const MIN_CHECK_INTERVAL: Duration = Duration::from_millis(20);
/// The time between attempts on a host that refuses.
const RETRY_PAUSE: Duration = Duration::from_millis(250);

struct Watcher<'a> {
    node: &'a Node,
    /// `None` if there are no replicas.
    history: Option<&'a History>,
    /// Why the server is not used, as last logged.
    problem: Option<String>,
    last_answer: Instant,
    /// As of the last answer.
    read_only_settings: Option<Vec<String>>,
}

enum CheckError {
    Silent,
    Failed(String),
}

pub async fn watch(node: &Node, history: Option<&History>) {
    let watcher = Watcher {
        node,
        history,
        problem: None,
        last_answer: Instant::now(),
        read_only_settings: None,
    };
    join(watcher.run(), follow_promotions(node)).await;
}

impl Watcher<'_> {
    async fn run(mut self) {
        let mut connection = None;
        loop {
            connection = match self.check(connection).await {
                Ok(kept) => kept,
                Err(failure) => {
                    self.report_down(failure);
                    sleep(MIN_CHECK_INTERVAL).await;
                    find_host(self.node, true, RETRY_PAUSE).await;
                    connection = None;
                    continue;
                }
            };
            self.node.pool.close_unusable();
            self.node.pool.close_old(self.node.options());
            sleep(MIN_CHECK_INTERVAL).await;
            tokio::select! {
                () = sleep(CHECK_INTERVAL) => {}
                () = self.node.check_requested.notified() => {}
                Some(()) = OptionFuture::from(connection.as_ref().map(|it| it.closed.cancelled())) => {}
            }
        }
    }

    /// One connection can fail by itself, so only a new connection can show that the server is down.
    async fn check(
        &mut self,
        mut kept: Option<ControlConnection>,
    ) -> Result<Option<ControlConnection>, CheckError> {
        let Node { endpoint, pool, must_reconnect, health, .. } = self.node;
        let must_reconnect = must_reconnect.swap(false, Ordering::Relaxed);
        if must_reconnect {
            kept = None;
        }
        if let Some(connection) = kept.filter(|kept| !kept.generation.is_retired()) {
            match self.probe(&connection).await {
                Ok(()) => return Ok(Some(connection)),
                Err(CheckError::Silent) => endpoint.retire_after_silence(&connection.generation),
                Err(CheckError::Failed(_)) => {}
            }
        }
        let opened =
            timeout(self.node.options().health_timeout, endpoint.open(Purpose::Health)).await;
        let opened = match opened {
            // The login may just be slow, so a server that is already down gets the whole connect
            // timeout.
            Err(_) if !self.node.health().is_up => Ok(endpoint.open(Purpose::Health).await),
            opened => opened,
        };
        match opened {
            Ok(Ok(connection)) => match self.probe(&connection).await {
                Ok(()) => Ok(Some(connection)),
                // A pooler that lets us in and then keeps us waiting has no session to spare.
                Err(CheckError::Silent) if connection.is_behind_pooler => Ok(None),
                Err(failure) => Err(failure),
            },
            // The server may have no room for another connection, and still serve the open ones.
            _ if pool.has_connections()
                && self.node.replica_name.is_none()
                && self.node.health().is_up =>
            {
                health.send_modify(|_| {});
                Ok(None)
            }
            Ok(Err(error)) => Err(CheckError::Failed(error.to_string())),
            Err(_) => Err(CheckError::Silent),
        }
    }

    async fn probe(&mut self, connection: &ControlConnection) -> Result<(), CheckError> {
        let options = self.node.options();
        let asking = async {
            let status = connection.status().await?;
            // A healthy server may deny access to `pg_stat_activity`.
            if let Err(error) = self.node.overdue.check(&connection.client).await {
                tracing::debug!(%error, "cannot read pg_stat_activity");
            }
            let position =
                if self.history.is_some() { Position::of(connection).await? } else { None };
            Ok((status, position))
        };
        let (status, position) = match timeout(options.health_timeout, asking).await {
            Ok(answer) => {
                answer.map_err(|error| CheckError::Failed(WireError::from(&error).to_string()))?
            }
            Err(_) => {
                let is_primary = self.node.replica_name.is_none();
                self.node.health.send_modify(|health| health.is_usable &= is_primary);
                return Err(CheckError::Silent);
            }
        };
        let is_standby = status.is_standby;
        self.renew_connections(status, &connection.generation);
        self.last_answer = Instant::now();
        self.node.endpoint.has_met_silence.store(false, Ordering::Relaxed);
        let (lag, problem) = match (self.history, &self.node.replica_name) {
            (Some(history), Some(_)) => match history.lag_of(position, is_standby) {
                Ok(lag) => (
                    Some(lag),
                    (lag > options.max_replica_lag).then_some(
                        "it lags behind the primary by more than database.max_replica_lag",
                    ),
                ),
                Err(reason) => (None, Some(reason)),
            },
            (history, _) => {
                if let Some(history) = history {
                    history.record(position);
                }
                (None, None)
            }
        };
        self.report(Health { is_up: true, is_usable: problem.is_none(), is_standby, lag }, problem);
        Ok(())
    }

    /// A session takes its settings at login, so only new connections follow a database that has
    /// been made read-only, or writable again.
    fn renew_connections(&mut self, status: Status, generation: &Generation) {
        let Status { has_changed_session, read_only_settings: now, .. } = status;
        if has_changed_session {
            self.node.endpoint.note_pooler(generation);
        } else if self.read_only_settings.as_ref().is_some_and(|before| *before != now) {
            self.node.endpoint.replace_connections(generation);
        }
        self.read_only_settings = Some(now);
    }

    fn report_down(&mut self, failure: CheckError) {
        let reason =
            if let CheckError::Failed(reason) = &failure { reason } else { "it does not answer" };
        self.report(Health::default(), Some(reason));
        if let (Some(history), None) = (self.history, &self.node.replica_name) {
            history.stop_at(self.last_answer);
        }
        // When a machine vanishes, new connections may be refused while the old ones wait for ever.
        let endpoint = &self.node.endpoint;
        if endpoint.has_met_silence.swap(false, Ordering::Relaxed)
            || matches!(failure, CheckError::Silent)
        {
            endpoint.abort_connections();
        }
    }

    fn report(&mut self, health: Health, problem: Option<&str>) {
        let was_usable = self.node.health.send_replace(health).is_usable;
        let server = || self.node.endpoint.address();
        match (problem, &self.node.replica_name) {
            (Some(_), _) if problem == self.problem.as_deref() => return,
            (Some(reason), None) => {
                tracing::error!(server = server(), reason, "the database is down")
            }
            (Some(reason), Some(_)) => {
                tracing::warn!(server = server(), reason, "a replica is not used")
            }
            (None, _) if was_usable => {}
            (None, None) => tracing::info!(server = server(), "the database is back"),
            (None, Some(_)) => tracing::info!(server = server(), "a replica is used"),
        }
        self.problem = problem.map(Into::into);
    }
}

/// A fallback host, such as a standby for want of a primary, serves only until a preferred host
/// answers.
async fn follow_promotions(node: &Node) {
    let mut reports = node.health.subscribe();
    while reports.changed().await.is_ok() {
        if node.is_on_fallback_host() {
            let changes =
                async { while reports.changed().await.is_ok() && node.is_on_fallback_host() {} };
            tokio::select! {
                () = find_host(node, false, CHECK_INTERVAL) => node.check_requested.notify_one(),
                () = changes => {}
            }
        }
    }
}

/// Tries all hosts at once, so that a silent host holds up no other.
async fn find_host(node: &Node, takes_any: bool, pause: Duration) {
    let endpoint = &node.endpoint;
    let answers = async |host: usize| -> usize {
        let will_do = |is_standby: bool| takes_any || !endpoint.target.is_fallback(is_standby);
        while !endpoint.try_host(host).await.is_ok_and(will_do) {
            sleep(pause).await;
        }
        host
    };
    let (host, ..) =
        select_all(endpoint.target.hosts().into_iter().map(|host| answers(host).boxed())).await;
    if endpoint.move_to(host) {
        tracing::warn!(server = endpoint.address(), "moved to another host");
    }
}
