//! Settings. Flags beat variables, which beat the file, which beats the defaults.

mod environment;
mod file;
mod table;
mod value;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tracing::level_filters::LevelFilter;

pub use value::address;

use crate::database::PoolOptions;
use crate::engine::{ReadOptions, WriteOptions};
use crate::operation::CountMode;

const DEFAULT_FILE: &str = "gateway.toml";

/// Not `Debug`, as it holds the database password.
pub struct Settings {
    pub listen: SocketAddr,
    pub admin_listen: SocketAddr,
    pub public_url: Option<http::Uri>,
    pub drain_delay: Duration,
    pub database_url: Option<String>,
    pub pool: PoolOptions,
    pub read: ReadOptions,
    pub write: WriteOptions,
    /// `None` leaves it to whether the gateway listens on loopback.
    pub anonymous: Option<bool>,
    pub limits: Limits,
    pub log_format: LogFormat,
    pub log_level: LevelFilter,
}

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

#[derive(Clone, Copy)]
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
            pool: PoolOptions {
                size: 10,
                wait: Duration::from_secs(5),
                statement_timeout: Duration::from_secs(30),
                cached_statements: 256,
            },
            read: ReadOptions {
                schemas: Vec::new(),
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
    /// All but the flags. A file that is named must exist; the default one need not.
    pub fn load(file: Option<PathBuf>) -> Result<Self, String> {
        let mut settings = Self { database_url: variable("DATABASE_URL"), ..Self::default() };
        let default = Path::new(DEFAULT_FILE);
        if let Some(path) = file.as_deref().or(default.exists().then_some(default)) {
            file::apply(path, &mut settings)?;
        }
        environment::apply(std::env::vars_os(), &mut settings)?;
        Ok(settings)
    }

    pub fn from_variables() -> Result<Self, String> {
        let mut settings = Self::default();
        environment::apply(std::env::vars_os(), &mut settings)?;
        Ok(settings)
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
