//! Settings. Flags override environment variables, which override the file, which overrides the
//! defaults.

mod environment;
mod file;
mod postgrest;
mod role;
mod sources;
mod table;
mod value;

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use tracing::level_filters::LevelFilter;

pub use postgrest::PostgrestSources;
pub use sources::{Flags, Sources};
pub use table::setting_names;
pub use value::address;

use crate::auth::{AuthOptions, Rate};
use crate::catalog::introspection::RelationalOptions;
use crate::database::{PoolOptions, Pooling, SqlRules};
use crate::dialect::kit::openapi::Access;
use crate::dialect::{Dialects, kit};
use crate::engine::Explainers;
use crate::engine::{ReadOptions, WriteOptions};
use crate::operation::CountMode;
use crate::review::findings::Allowance;
use role::RoleOptions;

/// Not `Debug`, as it holds the database password.
#[derive(Clone)]
pub struct Settings {
    pub listen: SocketAddr,
    pub admin_listen: Option<SocketAddr>,
    pub reuses_port: bool,
    /// The command is `rowgate postgrest`.
    pub replaces_postgrest: bool,
    pub public_url: Option<http::Uri>,
    pub trusted_proxies: Vec<IpNet>,
    pub drain_delay: Duration,
    pub shutdown_timeout: Duration,
    pub certificate_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    /// Origins in lower case, as browsers send them, or `*`.
    pub cors_origins: Vec<String>,
    pub database_url: Option<String>,
    pub replicas: Vec<String>,
    pub startup_wait: Duration,
    /// Empty means the schemas on the connection's search path.
    pub schemas: Vec<String>,
    /// `None` means the default directory, which need not exist.
    pub schemas_dir: Option<PathBuf>,
    /// Zero switches polling off.
    pub poll_interval: Duration,
    /// A NOTIFY on this channel starts a reload, as one on `rowgate` does.
    pub notify_channel: Option<String>,
    pub relational: RelationalOptions,
    pub pool: PoolOptions,
    pub sql_rules: SqlRules,
    pub roles: BTreeMap<String, RoleOptions>,
    pub read: ReadOptions,
    pub explainers: Explainers,
    pub write: WriteOptions,
    pub dialects: Dialects,
    pub has_explorer: bool,
    /// The findings that `rowgate check` accepts.
    pub allowed_findings: Vec<Allowance>,
    pub auth: AuthOptions,
    pub rate: Rate,
    pub limits: Limits,
    pub log_format: LogFormat,
    pub log_level: LevelFilter,
    /// The claims that the access log has.
    pub logged_claims: Vec<String>,
    /// Zero means that no request is logged as slow.
    pub slow_request: Duration,
}

#[derive(Clone, Copy)]
pub struct Limits {
    pub connections: usize,
    /// `None` leaves an eighth of the connections to other requests.
    pub live_queries: Option<usize>,
    pub target_bytes: usize,
    pub query_bytes: usize,
    pub body_bytes: usize,
    pub upload_bytes: u64,
    pub all_bodies_bytes: usize,
    pub all_answers_bytes: usize,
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
            admin_listen: Some((Ipv4Addr::LOCALHOST, 9464).into()),
            reuses_port: false,
            replaces_postgrest: false,
            public_url: None,
            trusted_proxies: Vec::new(),
            drain_delay: Duration::ZERO,
            shutdown_timeout: Duration::from_secs(25),
            certificate_file: None,
            key_file: None,
            cors_origins: Vec::new(),
            database_url: None,
            replicas: Vec::new(),
            startup_wait: Duration::from_secs(60),
            schemas: Vec::new(),
            schemas_dir: None,
            poll_interval: Duration::from_secs(1),
            notify_channel: None,
            relational: RelationalOptions::default(),
            pool: PoolOptions {
                size: 10,
                wait: Duration::from_secs(5),
                queue: 1_000,
                statement_timeout: Duration::from_secs(30),
                health_timeout: Duration::from_secs(2),
                max_replica_lag: Duration::from_secs(5),
                cached_statements: 256,
                exports: None,
                pooling: Pooling::Auto,
                max_lifetime: None,
                max_idle: None,
            },
            sql_rules: SqlRules::default(),
            roles: BTreeMap::new(),
            read: ReadOptions {
                count: CountMode::Auto,
                max_rows: None,
                max_depth: 8,
                max_expansion_bytes: 16 << 20,
                max_cost: None,
                max_live_rows: 1_000,
            },
            explainers: Explainers::Roles(Vec::new()),
            write: WriteOptions {
                is_enabled: false,
                cascades: false,
                max_nested_entities: 1_000_000,
                max_answer_bytes: 128 << 20,
                file_lifetime: Some(Duration::from_secs(24 * 3_600)),
                takes_idempotency_keys: false,
                key_lifetime: Duration::from_secs(24 * 3_600),
                max_kept_bytes: 8 << 20,
            },
            dialects: Dialects::default(),
            has_explorer: true,
            allowed_findings: Vec::new(),
            auth: AuthOptions::default(),
            rate: Rate::default(),
            limits: Limits {
                connections: 4_096,
                live_queries: None,
                target_bytes: 16 << 10,
                query_bytes: 1 << 20,
                body_bytes: 32 << 20,
                upload_bytes: 1 << 30,
                all_bodies_bytes: 128 << 20,
                all_answers_bytes: 256 << 20,
                batch_requests: 1_000,
                nesting: 64,
                receive_timeout: Duration::from_secs(30),
                header_timeout: Duration::from_secs(10),
                send_timeout: Duration::from_secs(30),
            },
            log_format: LogFormat::Text,
            log_level: LevelFilter::INFO,
            logged_claims: Vec::new(),
            slow_request: Duration::from_secs(1),
        }
    }
}

impl Limits {
    pub fn max_live_queries(&self) -> usize {
        self.live_queries.unwrap_or(self.connections - self.connections.div_ceil(8))
    }
}

impl Settings {
    /// Reverts the changes that need a restart, and returns the names of those settings.
    pub fn revert_fixed(&mut self, running: &Self) -> Vec<&'static str> {
        fn revert<T: Clone + PartialEq>(
            name: &'static str,
            new: &mut T,
            running: &T,
            reverted: &mut Vec<&'static str>,
        ) {
            if new != running {
                new.clone_from(running);
                reverted.push(name);
            }
        }
        let mut names = Vec::new();
        if self.certificate_file.is_some() != running.certificate_file.is_some() {
            self.certificate_file.clone_from(&running.certificate_file);
            self.key_file.clone_from(&running.key_file);
            names.push("server.tls");
        }
        revert("server.listen", &mut self.listen, &running.listen, &mut names);
        revert("server.admin_listen", &mut self.admin_listen, &running.admin_listen, &mut names);
        revert("database.url", &mut self.database_url, &running.database_url, &mut names);
        revert("database.replicas", &mut self.replicas, &running.replicas, &mut names);
        revert("database.pooling", &mut self.pool.pooling, &running.pool.pooling, &mut names);
        revert("log.format", &mut self.log_format, &running.log_format, &mut names);
        names
    }

    /// Checks the settings that depend on each other.
    pub fn check(&self) -> Result<(), String> {
        if self.certificate_file.is_some() != self.key_file.is_some() {
            return Err("[server.tls] needs both `cert_file` and `key_file`".into());
        }
        if self.rate.burst.is_some() && self.rate.per_minute.is_none() {
            return Err("limits.request_burst needs limits.requests_per_minute".into());
        }
        for (name, rate) in self.role_rates() {
            if rate.burst.is_some() && rate.per_minute.or(self.rate.per_minute).is_none() {
                return Err(format!(
                    "role.{name}.request_burst needs requests_per_minute, for that role or under [limits]"
                ));
            }
        }
        if let Some(name) = self.dialects.main_api_if_off().filter(|_| self.has_explorer) {
            return Err(format!(
                "the explorer needs the main API; set dialect.{name}.enabled = true, or explorer.enabled = false"
            ));
        }
        self.dialects.check_mounts()?;
        self.auth.check(self.listen)
    }

    pub fn role_rates(&self) -> impl Iterator<Item = (&String, Rate)> {
        self.roles.iter().map(|(name, role)| (name, role.rate))
    }

    pub fn max_rows_of(&self, role: &str) -> Option<i64> {
        self.roles.get(role).and_then(|role| role.limits.max_rows).or(self.read.max_rows)
    }

    pub fn request_limits(&self) -> kit::Limits {
        let Limits { nesting, query_bytes, body_bytes, batch_requests, upload_bytes, .. } =
            self.limits;
        kit::Limits {
            depth: self.read.max_depth,
            nesting,
            query_bytes,
            body_bytes,
            batch_requests,
            upload_bytes,
        }
    }

    /// `has_account` says that the caller has sent credentials.
    pub fn access(&self, has_account: bool) -> Access {
        Access {
            takes_idempotency_keys: self.write.is_enabled
                && self.write.takes_idempotency_keys
                && has_account,
            takes_writes: self.write.is_enabled,
            takes_tokens: self.auth.jwt.has_keys(),
            takes_keys: self.auth.keys_file.is_some(),
            takes_anonymous: self.auth.admits_anonymous(),
        }
    }

    /// The key and certificate files, which are read again when they change.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.certificate_file.iter().chain(&self.key_file).chain(self.auth.files())
    }
}

/// An empty variable counts as unset.
pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
