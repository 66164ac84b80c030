//! Which of a connection string's hosts is in use. All connections go to that one, so that they
//! cannot disagree about which is the primary.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::timeout;
use tokio_postgres::types::Type;
use tokio_util::sync::CancellationToken;

use super::control::ControlConnection;
use super::generation::{Generation, NewConnection};
use super::session::Session;
use super::setup_error::OLDEST_VERSION;
use super::target::{Login, LoginError, drive, unless_refused};
use super::{Pooling, SetupError, Target};

/// Detects a pooler by `application_name`. A pooler starts its sessions by itself, and then sets our
/// name in them or leaves its own. The query allows for a server that truncates a long name or respells
/// a name that is not ASCII. It reads `reset_val`, because a login trigger may set another name.
const IS_OWN_SESSION: &str = "select reset_val = pg_catalog.left($1, 63) and ($1 <> '' or source = 'client') \
    or source = 'client' and $1 !~ '^[ -~]*$' \
    from pg_catalog.pg_settings where name = 'application_name'";

pub struct Endpoint {
    pub target: Target,
    generation: Mutex<Generation>,
    pooling: Pooling,
    /// Stays set once a pooler has been detected, which is safe even if the pooler goes away.
    has_pooler: AtomicBool,
    /// A connection has gone silent, and the server has not answered since.
    pub has_met_silence: AtomicBool,
}

/// What a connection is for, as `pg_stat_activity` shows.
#[derive(Clone)]
pub enum Purpose {
    Requests,
    Health,
    Monitor(Arc<Notify>),
}

impl Endpoint {
    pub fn new(target: Target, pooling: Pooling) -> Self {
        let has_pooler = AtomicBool::new(pooling == Pooling::Transaction);
        Self {
            target,
            generation: Mutex::default(),
            pooling,
            has_pooler,
            has_met_silence: AtomicBool::new(false),
        }
    }

    pub async fn open(&self, purpose: Purpose) -> Result<ControlConnection, SetupError> {
        let opened = self.log_in(&purpose).await?;
        let notified = if let Purpose::Monitor(notified) = purpose { Some(notified) } else { None };
        Ok(ControlConnection::new(opened, notified))
    }

    /// Behind a known pooler the set-up has no timeout here: the caller limits the wait for a session.
    pub async fn open_for_requests(&self) -> Result<(NewConnection, Session), SetupError> {
        let may_wait = self.has_pooler();
        let mut opened = self.log_in(&Purpose::Requests).await?;
        let host = opened.generation.host;
        let Login { client, driver, .. } = &mut opened.login;
        let setting_up =
            Session::set_up(client, opened.is_behind_pooler, self.target.application_name());
        let setting_up = drive(driver, setting_up);
        let outcome = if may_wait {
            setting_up.await
        } else {
            self.with_connect_timeout(host, async { Ok(setting_up.await) }).await?
        };
        let session = outcome.map_err(|error| self.target.explain(host, Some(&error.into())))?;
        Ok((opened, session))
    }

    /// Returns whether the host is a standby.
    pub async fn try_host(&self, host: usize) -> Result<bool, SetupError> {
        let asking = async {
            let opened = self.log_in_on(Generation::on_host(host), &Purpose::Health).await?;
            let answer =
                ControlConnection::new(opened, None).status().await.map(|it| it.is_standby);
            answer.map_err(|error| self.target.explain(host, Some(&error.into())))
        };
        self.with_connect_timeout(host, asking).await
    }

    /// Moves to the first host of the preferred kind, or else to the first host that answers and is
    /// allowed.
    pub async fn locate(&self) -> Result<(), SetupError> {
        let hosts = self.target.hosts();
        if hosts.len() == 1 {
            return Ok(());
        }
        let mut fallback = None;
        let mut errors = Vec::new();
        for host in hosts {
            match self.try_host(host).await {
                Ok(is_standby) if self.target.is_fallback(is_standby) => {
                    fallback = fallback.or(Some(host))
                }
                Ok(_) => {
                    self.move_to(host);
                    return Ok(());
                }
                Err(error) => errors.push(error),
            }
        }
        if let Some(host) = fallback {
            self.move_to(host);
            return Ok(());
        }
        let reasons = errors.iter().map(ToString::to_string).collect::<Vec<_>>().join("; ");
        if errors.iter().all(SetupError::is_transient) {
            Err(SetupError::Unavailable(reasons))
        } else {
            Err(SetupError::Refused(reasons))
        }
    }

    /// Returns whether the host has changed.
    pub fn move_to(&self, host: usize) -> bool {
        let mut generation = self.generation.lock();
        let is_other = generation.host != host;
        if is_other {
            generation.renew(host, CancellationToken::new());
        }
        is_other
    }

    /// If one connection has gone silent, the others of its generation probably have too.
    pub fn retire_after_silence(&self, silent: &Generation) {
        self.has_met_silence.store(true, Ordering::Relaxed);
        self.replace_connections(silent);
    }

    /// The connections of `old` finish their work, and new connections take their places.
    pub fn replace_connections(&self, old: &Generation) {
        let mut generation = self.generation.lock();
        if !old.is_retired() {
            let host = generation.host;
            let aborted = generation.aborted.clone();
            generation.renew(host, aborted);
        }
    }

    /// Called when a connection turns up in another session than it began in, which only a pooler can
    /// cause.
    pub fn note_pooler(&self, generation: &Generation) {
        tracing::warn!(
            "a pooler is sharing the sessions of the database between its clients; set database.pooling = \"transaction\""
        );
        self.has_pooler.store(true, Ordering::Relaxed);
        self.replace_connections(generation);
    }

    pub fn abort_connections(&self) {
        let mut generation = self.generation.lock();
        let host = generation.host;
        generation.aborted.cancel();
        generation.renew(host, CancellationToken::new());
    }

    pub fn address(&self) -> String {
        self.target.address(self.generation.lock().host)
    }

    pub fn has_pooler(&self) -> bool {
        self.has_pooler.load(Ordering::Relaxed)
    }

    async fn log_in(&self, purpose: &Purpose) -> Result<NewConnection, SetupError> {
        let generation = self.generation.lock().clone();
        self.with_connect_timeout(generation.host, self.log_in_on(generation, purpose)).await
    }

    async fn with_connect_timeout<T>(
        &self,
        host: usize,
        work: impl Future<Output = Result<T, SetupError>>,
    ) -> Result<T, SetupError> {
        timeout(self.target.timeout(), work).await.map_err(|_| self.target.explain(host, None))?
    }

    async fn log_in_on(
        &self,
        generation: Generation,
        purpose: &Purpose,
    ) -> Result<NewConnection, SetupError> {
        let suffix = match purpose {
            Purpose::Requests => "",
            Purpose::Health => " health",
            Purpose::Monitor(_) => " monitor",
        };
        let explain = |error: LoginError| self.target.explain(generation.host, Some(&error));
        let mut login = self.target.connect(generation.host, suffix).await.map_err(explain)?;
        let version = login.driver.parameter("server_version").and_then(major_version);
        if let Some(version) = version.filter(|&version| version < OLDEST_VERSION) {
            return Err(SetupError::TooOld(version));
        }
        if self.pooling == Pooling::Auto
            && !self.has_pooler()
            && !has_own_session(&mut login).await.map_err(explain)?
        {
            self.has_pooler.store(true, Ordering::Relaxed);
        }
        let is_behind_pooler = self.has_pooler();
        let backend_pid = if is_behind_pooler {
            None
        } else {
            Some(backend_pid_of(&mut login).await.map_err(explain)?)
        };
        Ok(NewConnection { login, generation, is_behind_pooler, backend_pid })
    }
}

async fn has_own_session(
    Login { client, driver, route, .. }: &mut Login,
) -> Result<bool, LoginError> {
    let name = route.get_application_name().unwrap_or_default();
    let parameters = [(&name as _, Type::TEXT)];
    let asking = unless_refused(client, client.query_typed_one(IS_OWN_SESSION, &parameters));
    match drive(driver, asking).await? {
        Some(row) => Ok(row.try_get(0)?),
        None => Ok(false),
    }
}

async fn backend_pid_of(Login { client, driver, .. }: &mut Login) -> Result<i32, LoginError> {
    let asking = client.query_typed_one("select pg_catalog.pg_backend_pid()", &[]);
    Ok(drive(driver, asking).await?.try_get(0)?)
}

pub fn major_version(version: &str) -> Option<i32> {
    version.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
