//! Settings. Flags beat variables, which beat the file, which beats the defaults.

mod environment;
mod file;
mod sources;
mod table;
mod value;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use tracing::level_filters::LevelFilter;

pub use sources::{Flags, Sources};
pub use value::address;

use crate::database::PoolOptions;
use crate::engine::{ReadOptions, WriteOptions};
use crate::operation::CountMode;

/// Not `Debug`, as it holds the database password.
#[derive(Clone)]
pub struct Settings {
    pub listen: SocketAddr,
    pub admin_listen: SocketAddr,
    pub public_url: Option<http::Uri>,
    pub drain_delay: Duration,
    pub database_url: Option<String>,
    /// Empty for those on the connection's search path.
    pub schemas: Vec<String>,
    /// `None` for the default, which need not exist.
    pub schemas_dir: Option<PathBuf>,
    /// Zero for never.
    pub poll_interval: Duration,
    pub pool: PoolOptions,
    pub read: ReadOptions,
    pub write: WriteOptions,
    /// `None` leaves it to whether the gateway listens on loopback.
    pub anonymous: Option<bool>,
    pub limits: Limits,
    pub log_format: LogFormat,
    pub log_level: LevelFilter,
}

#[derive(Clone, Copy)]
pub struct Limits {
    pub target_bytes: usize,
    pub query_bytes: usize,
    pub body_bytes: usize,
    pub batch_requests: usize,
    pub nesting: usize,
    pub receive_timeout: Duration,
    pub header_timeout: Duration,
    pub send_timeout: Duration,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LogFormat {
    Text,
    Json,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 8080).into(),
            admin_listen: (Ipv4Addr::LOCALHOST, 9464).into(),
            public_url: None,
            drain_delay: Duration::ZERO,
            database_url: None,
            schemas: Vec::new(),
            schemas_dir: None,
            poll_interval: Duration::from_secs(1),
            pool: PoolOptions {
                size: 10,
                wait: Duration::from_secs(5),
                statement_timeout: Duration::from_secs(30),
                cached_statements: 256,
            },
            read: ReadOptions {
                count: CountMode::Auto,
                max_rows: None,
                max_depth: 8,
                max_expansion_bytes: 16 << 20,
            },
            write: WriteOptions { is_enabled: false, cascades: false, max_answer_bytes: 128 << 20 },
            anonymous: None,
            limits: Limits {
                target_bytes: 16 << 10,
                query_bytes: 1 << 20,
                body_bytes: 32 << 20,
                batch_requests: 1_000,
                nesting: 64,
                receive_timeout: Duration::from_secs(30),
                header_timeout: Duration::from_secs(10),
                send_timeout: Duration::from_secs(30),
            },
            log_format: LogFormat::Text,
            log_level: LevelFilter::INFO,
        }
    }
}

impl Settings {
    /// Takes back the changes that a running gateway cannot make, and names them.
    pub fn keep_fixed(&mut self, running: &Self) -> Vec<&'static str> {
        fn keep<T: Clone + PartialEq>(
            name: &'static str,
            new: &mut T,
            running: &T,
        ) -> Option<&'static str> {
            (std::mem::replace(new, running.clone()) != *running).then_some(name)
        }
        let changed = [
            keep("server.listen", &mut self.listen, &running.listen),
            keep("server.admin_listen", &mut self.admin_listen, &running.admin_listen),
            keep("database.url", &mut self.database_url, &running.database_url),
            keep("log.format", &mut self.log_format, &running.log_format),
        ];
        changed.into_iter().flatten().collect()
    }

    /// Refuses to publish a database that nobody has said may be public.
    pub fn check_exposure(&self) -> Result<(), String> {
        match self.anonymous {
            Some(true) => Ok(()),
            Some(false) => Err("auth.anonymous is false and no credentials are configured, so \
                                nobody could call the gateway"
                .into()),
            None if self.listen.ip().to_canonical().is_loopback() => Ok(()),
            None => Err(format!(
                "anyone who can reach {} could read the database; if that is intended, set \
                 `anonymous = true` under [auth], or ROWGATE_AUTH_ANONYMOUS=true",
                self.listen
            )),
        }
    }
}

/// An empty variable counts as unset.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
