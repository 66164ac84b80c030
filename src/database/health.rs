//! Watches one server over a connection outside its pool, so that a busy pool never looks like a
//! server that is down, and finds the next host when it is.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{OptionFuture, join, select_all};
use tokio::time::{sleep, timeout};

use super::endpoint::{Link, Purpose};
use super::lag::{History, Position};
use super::node::{Health, Node};
use super::own::{OwnConnection, Status};
use super::wire;

const BEAT: Duration = Duration::from_secs(1);
/// Between checks, however often they are asked for.
const LEAST_PAUSE: Duration = Duration::from_millis(20);
/// Between attempts on a host that refuses.
const RETRY_PAUSE: Duration = Duration::from_millis(250);

struct Watcher<'a> {
    node: &'a Node,
    /// `None` if there are no replicas.
    history: Option<&'a History>,
    /// Why it is not used, as last logged.
    complaint: Option<String>,
    last_answer: Instant,
    /// As of the last answer.
    read_only_settings: Option<Vec<String>>,
}

enum Fault {
    Silent,
    Failed(String),
}

pub async fn watch(node: &Node, history: Option<&History>) {
    let watcher = Watcher {
        node,
        history,
        complaint: None,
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
                Err(fault) => {
                    self.report_down(fault);
                    sleep(LEAST_PAUSE).await;
                    find_host(self.node, true, RETRY_PAUSE).await;
                    connection = None;
                    continue;
                }
            };
            self.node.pool.close_useless();
            sleep(LEAST_PAUSE).await;
            tokio::select! {
                () = sleep(BEAT) => {}
                () = self.node.demand.notified() => {}
                Some(()) = OptionFuture::from(connection.as_ref().map(|it| it.closed.cancelled())) => {}
            }
        }
    }

    /// One connection can fail by itself, so only a new one can show that the server has.
    async fn check(&mut self, kept: Option<OwnConnection>) -> Result<Option<OwnConnection>, Fault> {
        let Node { endpoint, pool, is_doubted, health, .. } = self.node;
        let is_doubted = is_doubted.swap(false, Ordering::Relaxed);
        if let Some(connection) = kept.filter(|kept| !is_doubted && !kept.link.is_retired()) {
            match self.beat(&connection).await {
                Ok(()) => return Ok(Some(connection)),
                Err(Fault::Silent) => endpoint.retire_connections(&connection.link),
                Err(Fault::Failed(_)) => {}
            }
        }
        let opened =
            timeout(self.node.options().health_timeout, endpoint.open(Purpose::Health)).await;
        let opened = match opened {
            // Logging in may just be slow, and has had its whole time to show that.
            Err(_) if !self.node.health().is_up => Ok(endpoint.open(Purpose::Health).await),
            opened => opened,
        };
        match opened {
            Ok(Ok(connection)) => match self.beat(&connection).await {
                Ok(()) => Ok(Some(connection)),
                // A pooler that lets us in and then keeps us waiting has no session to spare.
                Err(Fault::Silent) if connection.is_shared => Ok(None),
                Err(fault) => Err(fault),
            },
            // It may have no room for another, and still serve those that it has.
            _ if pool.has_connections()
                && self.node.replica_name.is_none()
                && self.node.health().is_up =>
            {
                health.send_modify(|_| {});
                Ok(None)
            }
            Ok(Err(error)) => Err(Fault::Failed(error.to_string())),
            Err(_) => Err(Fault::Silent),
        }
    }

    async fn beat(&mut self, connection: &OwnConnection) -> Result<(), Fault> {
        let options = self.node.options();
        let asking = async {
            let status = connection.status().await?;
            // A server may keep its sessions from being looked at, and be well all the same.
            if let Err(error) = self.node.doubts.settle(&connection.client).await {
                tracing::debug!(%error, "cannot read pg_stat_activity");
            }
            let position = OptionFuture::from(self.history.map(|_| Position::of(connection))).await;
            Ok((status, position.transpose()?.flatten()))
        };
        let (status, position) = match timeout(options.health_timeout, asking).await {
            Ok(answer) => {
                answer.map_err(|error| Fault::Failed(wire::Fault::from(&error).to_string()))?
            }
            Err(_) => {
                let is_primary = self.node.replica_name.is_none();
                self.node.health.send_modify(|health| health.is_usable &= is_primary);
                return Err(Fault::Silent);
            }
        };
        let is_standby = status.is_standby;
        self.renew_connections(status, &connection.link);
        self.last_answer = Instant::now();
        self.node.endpoint.has_met_silence.store(false, Ordering::Relaxed);
        let (lag, complaint) = match (self.history, &self.node.replica_name) {
            (Some(history), Some(_)) => match history.lag_of(position, is_standby) {
                Ok(lag) => (
                    Some(lag),
                    (lag > options.max_replica_lag)
                        .then_some("it lags past database.max_replica_lag"),
                ),
                Err(reason) => (None, Some(reason)),
            },
            (history, _) => {
                history.inspect(|history| history.record(position));
                (None, None)
            }
        };
        self.report(
            Health { is_up: true, is_usable: complaint.is_none(), is_standby, lag },
            complaint,
        );
        Ok(())
    }

    /// A session takes its settings at login, so only new connections follow a database that has
    /// been made read-only, or writable again.
    fn renew_connections(&mut self, status: Status, link: &Link) {
        let Status { has_changed_session, read_only_settings: now, .. } = status;
        if has_changed_session {
            self.node.endpoint.note_pooler(link);
        } else if self.read_only_settings.as_ref().is_some_and(|before| *before != now) {
            self.node.endpoint.replace_connections(link);
        }
        self.read_only_settings = Some(now);
    }

    fn report_down(&mut self, fault: Fault) {
        let reason = if let Fault::Failed(reason) = &fault { reason } else { "it does not answer" };
        self.report(Health::default(), Some(reason));
        if let (Some(history), None) = (self.history, &self.node.replica_name) {
            history.stop_at(self.last_answer);
        }
        // When a machine vanishes, new connections may be refused while the old ones wait for ever.
        let endpoint = &self.node.endpoint;
        if endpoint.has_met_silence.swap(false, Ordering::Relaxed) || matches!(fault, Fault::Silent)
        {
            endpoint.sever_connections();
        }
    }

    fn report(&mut self, health: Health, complaint: Option<&str>) {
        let was_usable = self.node.health.send_replace(health).is_usable;
        let server = || self.node.endpoint.address();
        match (complaint, &self.node.replica_name) {
            (Some(_), _) if complaint == self.complaint.as_deref() => return,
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
        self.complaint = complaint.map(Into::into);
    }
}

/// A second choice, such as a standby for want of a primary, serves only until a first is there.
async fn follow_promotions(node: &Node) {
    let mut reports = node.health.subscribe();
    while reports.changed().await.is_ok() {
        if node.is_stand_in() {
            let changes = async { while reports.changed().await.is_ok() && node.is_stand_in() {} };
            tokio::select! {
                () = find_host(node, false, BEAT) => node.demand.notify_one(),
                () = changes => {}
            }
        }
    }
}

/// Tries all hosts side by side, so that one that is silent holds up no other.
async fn find_host(node: &Node, takes_any: bool, pause: Duration) {
    let endpoint = &node.endpoint;
    let answers = async |host: usize| -> usize {
        let will_do = |is_standby: bool| takes_any || !endpoint.target.is_second_choice(is_standby);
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
