//! The settings, guards and catalogs that a request takes.

use std::sync::Arc;

use rustls::ServerConfig;

use super::catalogs::Catalogs;
use crate::auth::{Authenticator, RateLimiter};
use crate::config::Settings;
use crate::database::{Database, Visit};
use crate::engine::Engine;
use crate::error::{Code, Error, Result};
use crate::tls;

/// All that a request goes by. It is replaced whole.
#[derive(Clone)]
pub struct Snapshot {
    pub settings: Settings,
    pub guards: Guards,
    /// With the whole catalog and the gateway's own login. A request gets [`engine_for`](Self::engine_for).
    pub engine: Engine,
    pub(super) catalogs: Arc<Catalogs>,
}

/// What is made from the settings and the files that they name.
#[derive(Clone)]
pub struct Guards {
    pub authenticator: Arc<Authenticator>,
    pub limiter: Option<Arc<RateLimiter>>,
    pub tls: Option<Arc<ServerConfig>>,
}

impl Snapshot {
    pub(super) fn new(
        settings: Settings,
        guards: Guards,
        database: Database,
        catalogs: Arc<Catalogs>,
    ) -> Self {
        let engine = Engine {
            database: if catalogs.can_share_plans() {
                database
            } else {
                database.preparing_nothing()
            },
            catalog: catalogs.whole.clone(),
            options: settings.read,
            write_options: settings.write,
            counts: catalogs.whole.can_identify_snapshots.then(Arc::default),
        };
        Self { settings, guards, engine, catalogs }
    }

    pub fn is_starting(&self) -> bool {
        !self.catalogs.is_read
    }

    pub async fn engine_for(&self, visit: Visit) -> Result<Engine> {
        if self.is_starting() {
            return Err(Error::new(
                Code::DatabaseUnavailable,
                "The gateway is waiting for the database to start.",
            ));
        }
        let authenticator = &self.guards.authenticator;
        let catalog = match &visit.identity {
            // It stops a start, but a reload can bring it.
            Some(identity)
                if identity.role == self.catalogs.login
                    && authenticator.gives_away(&identity.role) =>
            {
                return Err(Error::new(Code::Unauthorized, "Credentials are required."));
            }
            Some(identity) => self.catalogs.of_role(&identity.role, &self.engine.database).await?,
            None => self.catalogs.whole.clone(),
        };
        let (database, counts) =
            (self.engine.database.for_visit(visit), self.engine.counts.clone());
        Ok(Engine { database, catalog, counts, ..self.engine })
    }
}

impl Guards {
    pub(super) fn new(settings: &Settings) -> std::result::Result<Self, String> {
        Ok(Self {
            authenticator: Arc::new(Authenticator::new(&settings.auth, None)?),
            limiter: RateLimiter::new(settings.rate).map(Arc::new),
            tls: Self::tls(settings)?,
        })
    }

    pub(super) fn tls(
        settings: &Settings,
    ) -> std::result::Result<Option<Arc<ServerConfig>>, String> {
        let files = settings.certificate_file.as_ref().zip(settings.key_file.as_ref());
        files.map(|(certificate, key)| tls::server_config(certificate, key)).transpose()
    }
}
