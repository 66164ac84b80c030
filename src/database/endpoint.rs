//! Which of a connection string's hosts is in use. All connections go to that one, so that they
//! cannot disagree about which is the primary.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::own::OwnConnection;
use super::target::{Login, LoginError, drive};
use super::wire::Fault;
use super::{OLDEST_VERSION, Pooling, SetupError, Target};

/// A pooler sets the name in a session that it has started itself.
const IS_OWN_SESSION: &str = "select pg_catalog.texteq(source, 'client') from pg_catalog.pg_settings \
                              where pg_catalog.texteq(name, 'application_name')";

pub struct Endpoint {
    pub target: Target,
    link: Mutex<Link>,
    pooling: Pooling,
    /// Once a pooler has been met it is assumed, which is safe even if it is gone.
    has_pooler: AtomicBool,
    /// A connection has gone silent, and the server has not answered since.
    pub has_met_silence: AtomicBool,
}

/// What the connections of one period have in common.
#[derive(Clone, Default)]
pub struct Link {
    pub host: usize,
    /// Its connections may finish their work, and get no more.
    retired: Arc<AtomicBool>,
    /// Its connections end at once.
    pub severed: CancellationToken,
}

impl Link {
    pub fn is_retired(&self) -> bool {
        self.retired.load(Ordering::Relaxed)
    }
}

pub struct Opened {
    pub login: Login,
    pub link: Link,
    /// A pooler may give each of its transactions another session.
    pub is_shared: bool,
    /// The server's own, for a session that serves requests and is not shared.
    pub process: Option<i32>,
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
            link: Mutex::default(),
            pooling,
            has_pooler,
            has_met_silence: AtomicBool::new(false),
        }
    }

    pub async fn open(&self, purpose: Purpose) -> Result<OwnConnection, SetupError> {
        let opened = self.log_in(&purpose).await?;
        let notified = if let Purpose::Monitor(notified) = purpose { Some(notified) } else { None };
        Ok(OwnConnection::new(opened, notified))
    }

    pub async fn log_in(&self, purpose: &Purpose) -> Result<Opened, SetupError> {
        let link = self.link.lock().clone();
        self.in_time(link.host, self.log_in_on(link, purpose)).await
    }

    /// Says whether the host is a standby.
    pub async fn try_host(&self, host: usize) -> Result<bool, SetupError> {
        let asking = async {
            let opened = self.log_in_on(Link { host, ..Link::default() }, &Purpose::Health).await?;
            let answer = OwnConnection::new(opened, None).is_standby().await;
            answer.map_err(|error| self.target.explain(host, Some(&error.into())))
        };
        self.in_time(host, asking).await
    }

    /// Takes the first host that will do, or else the first standby.
    pub async fn locate(&self) -> Result<(), SetupError> {
        let hosts = self.target.hosts();
        if hosts.len() == 1 {
            return Ok(());
        }
        let (mut standby, mut errors) = (None, Vec::new());
        for host in hosts {
            match self.try_host(host).await {
                Ok(true) if self.target.seeks_primary() => standby = standby.or(Some(host)),
                Ok(_) => {
                    self.move_to(host);
                    return Ok(());
                }
                Err(error) => errors.push(error),
            }
        }
        standby.map(|host| _ = self.move_to(host)).ok_or_else(|| {
            let reasons = errors.iter().map(ToString::to_string).collect::<Vec<_>>().join("; ");
            match errors.iter().all(SetupError::may_pass) {
                true => SetupError::Away(reasons),
                false => SetupError::Refused(reasons),
            }
        })
    }

    /// Says whether it is another than before.
    pub fn move_to(&self, host: usize) -> bool {
        let mut link = self.link.lock();
        let is_other = link.host != host;
        if is_other {
            renew(&mut link, host, CancellationToken::new());
        }
        is_other
    }

    /// For when one connection has gone silent, as the others of its link then probably have.
    pub fn retire_connections(&self, silent: &Link) {
        self.has_met_silence.store(true, Ordering::Relaxed);
        let mut link = self.link.lock();
        if !silent.is_retired() {
            let (host, severed) = (link.host, link.severed.clone());
            renew(&mut link, host, severed);
        }
    }

    pub fn sever_connections(&self) {
        let mut link = self.link.lock();
        let host = link.host;
        link.severed.cancel();
        renew(&mut link, host, CancellationToken::new());
    }

    pub fn address(&self) -> String {
        self.target.address(self.link.lock().host)
    }

    pub fn has_pooler(&self) -> bool {
        self.has_pooler.load(Ordering::Relaxed)
    }

    async fn in_time<T>(
        &self,
        host: usize,
        work: impl Future<Output = Result<T, SetupError>>,
    ) -> Result<T, SetupError> {
        timeout(self.target.timeout(), work).await.map_err(|_| self.target.explain(host, None))?
    }

    async fn log_in_on(&self, link: Link, purpose: &Purpose) -> Result<Opened, SetupError> {
        let suffix = match purpose {
            Purpose::Requests => "",
            Purpose::Health => " health",
            Purpose::Monitor(_) => " monitor",
        };
        let explain = |error: LoginError| self.target.explain(link.host, Some(&error));
        let mut login = self.target.connect(link.host, suffix).await.map_err(explain)?;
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
        let is_shared = self.has_pooler();
        let process = match purpose {
            Purpose::Requests if !is_shared => Some(process_of(&mut login).await.map_err(explain)?),
            _ => None,
        };
        Ok(Opened { login, link, is_shared, process })
    }
}

async fn has_own_session(Login { client, driver, .. }: &mut Login) -> Result<bool, LoginError> {
    let asking = async {
        match client.query_typed_one(IS_OWN_SESSION, &[]).await {
            // The driver tells of an error before it has read the rest of the answer.
            Err(error) if Fault::is_refusal(&error) => {
                client.check_connection().await.map(|()| false)
            }
            row => row?.try_get(0),
        }
    };
    Ok(drive(driver, asking).await?)
}

async fn process_of(Login { client, driver, .. }: &mut Login) -> Result<i32, LoginError> {
    let asking = client.query_typed_one("select pg_catalog.pg_backend_pid()", &[]);
    Ok(drive(driver, asking).await?.try_get(0)?)
}

fn renew(link: &mut Link, host: usize, severed: CancellationToken) {
    link.retired.store(true, Ordering::Relaxed);
    *link = Link { host, severed, ..Link::default() };
}

fn major_version(version: &str) -> Option<i32> {
    version.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
