//! Which of a connection string's hosts is in use. All connections go to that one, so that they
//! cannot disagree about which is the primary.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::timeout;
use tokio_postgres::types::Type;
use tokio_util::sync::CancellationToken;

use super::own::OwnConnection;
use super::session::Session;
use super::target::{Login, LoginError, drive, unless_refused};

use super::{OLDEST_VERSION, Pooling, SetupError, Target};

/// A pooler starts its sessions by itself. It then sets our name in them, or leaves its own. The
/// server cuts a long name short, and respells one that is not ASCII. A login trigger may set another.
const IS_OWN_SESSION: &str = "select reset_val = pg_catalog.left($1, 63) and ($1 <> '' or source = 'client') \
    or source = 'client' and $1 !~ '^[ -~]*$' \
    from pg_catalog.pg_settings where name = 'application_name'";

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
    /// The server's own, unless the session is shared.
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

    /// Behind a known pooler, it is for the caller to say how long a session may be waited for.
    pub async fn open_for_requests(&self) -> Result<(Opened, Session), SetupError> {
        let may_wait = self.has_pooler();
        let mut opened = self.log_in(&Purpose::Requests).await?;
        let (host, Login { client, driver, .. }) = (opened.link.host, &mut opened.login);
        let setting_up = Session::set_up(client, opened.is_shared, self.target.application_name());
        let outcome = match drive(driver, setting_up) {
            work if may_wait => work.await,
            work => self.in_time(host, async { Ok(work.await) }).await?,
        };
        let session = outcome.map_err(|error| self.target.explain(host, Some(&error.into())))?;
        Ok((opened, session))
    }

    /// Says whether the host is a standby.
    pub async fn try_host(&self, host: usize) -> Result<bool, SetupError> {
        let asking = async {
            let opened = self.log_in_on(Link { host, ..Link::default() }, &Purpose::Health).await?;
            let answer = OwnConnection::new(opened, None).status().await.map(|it| it.is_standby);
            answer.map_err(|error| self.target.explain(host, Some(&error.into())))
        };
        self.in_time(host, asking).await
    }

    /// Takes the first host of the preferred kind, or else the first that will do.
    pub async fn locate(&self) -> Result<(), SetupError> {
        let hosts = self.target.hosts();
        if hosts.len() == 1 {
            return Ok(());
        }
        let (mut second_choice, mut errors) = (None, Vec::new());
        for host in hosts {
            match self.try_host(host).await {
                Ok(is_standby) if self.target.is_second_choice(is_standby) => {
                    second_choice = second_choice.or(Some(host))
                }
                Ok(_) => {
                    self.move_to(host);
                    return Ok(());
                }
                Err(error) => errors.push(error),
            }
        }
        second_choice.map(|host| _ = self.move_to(host)).ok_or_else(|| {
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
        self.replace_connections(silent);
    }

    /// Those of the link finish their work, and new ones take their places.
    pub fn replace_connections(&self, old: &Link) {
        let mut link = self.link.lock();
        if !old.is_retired() {
            let (host, severed) = (link.host, link.severed.clone());
            renew(&mut link, host, severed);
        }
    }

    /// For when a connection has turned up in another session than it began in, which only a
    /// pooler can bring about.
    pub fn note_pooler(&self, link: &Link) {
        tracing::warn!("a pooler is sharing the sessions; set database.pooling = \"transaction\"");
        self.has_pooler.store(true, Ordering::Relaxed);
        self.replace_connections(link);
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

    async fn log_in(&self, purpose: &Purpose) -> Result<Opened, SetupError> {
        let link = self.link.lock().clone();
        self.in_time(link.host, self.log_in_on(link, purpose)).await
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
        let process =
            if is_shared { None } else { Some(process_of(&mut login).await.map_err(explain)?) };
        Ok(Opened { login, link, is_shared, process })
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

async fn process_of(Login { client, driver, .. }: &mut Login) -> Result<i32, LoginError> {
    let asking = client.query_typed_one("select pg_catalog.pg_backend_pid()", &[]);
    Ok(drive(driver, asking).await?.try_get(0)?)
}

fn renew(link: &mut Link, host: usize, severed: CancellationToken) {
    link.retired.store(true, Ordering::Relaxed);
    *link = Link { host, severed, ..Link::default() };
}

pub fn major_version(version: &str) -> Option<i32> {
    version.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
