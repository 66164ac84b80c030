//! The settings, security and catalogs that a request takes when it starts.

use std::sync::Arc;

use rustls::ServerConfig;

use crate::auth::{Authenticator, RateLimiters};
use crate::config::Settings;
use crate::database::Database;
use crate::dialect::Services;
use crate::engine::{self, Catalogs, Engine};
use crate::memory::Budgets;
use crate::tls;

/// All the configuration that a request uses. A reload replaces the whole snapshot.
pub struct Snapshot {
    pub settings: Settings,
    pub security: Security,
    pub engine: Arc<Engine>,
    pub services: Services,
    pub(super) budgets: Arc<Budgets>,
}

/// Authentication, rate limiting and TLS, as built from the settings and the files that they name.
#[derive(Clone)]
pub struct Security {
    pub authenticator: Arc<Authenticator>,
    pub limiters: RateLimiters,
    pub tls: Option<Arc<ServerConfig>>,
}

impl Snapshot {
    pub(super) fn new(
        settings: Settings,
        security: Security,
        database: Database,
        catalogs: Arc<Catalogs>,
        budgets: Arc<Budgets>,
    ) -> Self {
        let options = engine::Options {
            read: settings.read,
            write: settings.write,
            all_bodies_bytes: settings.limits.all_bodies_bytes,
            all_answers_bytes: settings.limits.all_answers_bytes,
            refuses_login_role: security.authenticator.gives_away(&catalogs.login),
        };
        let services = Services::new(settings.dialects.clone(), &catalogs.whole.definitions);
        let rules = engine::CallerRules {
            explainers: settings.explainers.clone(),
            sql: Arc::new(settings.sql_rules.clone()),
            roles: settings.roles.iter().map(|(name, role)| (name.clone(), role.limits)).collect(),
            issuer: security.authenticator.issuer.clone(),
        };
        let engine = Arc::new(Engine::new(database, catalogs, options, rules, budgets.clone()));
        Self { settings, security, engine, services, budgets }
    }
}

impl Security {
    pub(super) fn new(settings: &Settings) -> Result<Self, String> {
        Ok(Self {
            authenticator: Arc::new(Authenticator::new(&settings.auth, None)?),
            limiters: RateLimiters::default().with_rates(settings.rate, settings.role_rates()),
            tls: Self::tls(settings)?,
        })
    }

    pub(super) fn tls(settings: &Settings) -> Result<Option<Arc<ServerConfig>>, String> {
        let files = settings.certificate_file.as_ref().zip(settings.key_file.as_ref());
        files.map(|(certificate, key)| tls::server_config(certificate, key)).transpose()
    }
}
