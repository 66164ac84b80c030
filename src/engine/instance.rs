//! The engine: the database, with the catalogs and the options of one reload.

use std::sync::Arc;

use super::context::Context;
use super::count::CountCache;
use super::explain::Explainers;
use super::{Catalogs, Options, Session};
use crate::catalog::Catalog;
use crate::database::{Database, Identity, RequestScope};
use crate::error::{Code, Error, Result};
use crate::memory::Budgets;

/// A reload makes a new engine, so a request keeps the catalogs and the options that it started
/// with. A dialect never gets the engine, only a [`Session`].
pub struct Engine {
    /// Runs as the gateway's own login.
    pub database: Database,
    pub catalogs: Arc<Catalogs>,
    pub(super) options: Options,
    explainers: Explainers,
    /// Shared with the engines before and after, whose requests may be in flight at the same time.
    pub(super) budgets: Arc<Budgets>,
    /// `None` if the server does not let every role identify its snapshot.
    counts: Option<Arc<CountCache>>,
}

impl Engine {
    pub fn new(
        database: Database,
        catalogs: Arc<Catalogs>,
        options: Options,
        explainers: Explainers,
        budgets: Arc<Budgets>,
    ) -> Self {
        Self {
            database: if catalogs.can_share_plans() {
                database
            } else {
                database.without_statement_cache()
            },
            counts: catalogs.whole.can_identify_snapshots.then(Arc::default),
            catalogs,
            options,
            explainers,
            budgets,
        }
    }

    /// All that the database offers to any role.
    pub fn catalog(&self) -> &Arc<Catalog> {
        &self.catalogs.whole
    }

    pub fn is_starting(&self) -> bool {
        !self.catalogs.is_read
    }

    pub async fn catalog_of(&self, identity: Option<&Identity>) -> Result<Arc<Catalog>> {
        if self.is_starting() {
            let detail = "The gateway is waiting for the database to start.";
            return Err(Error::new(Code::DatabaseUnavailable, detail));
        }
        let Some(Identity { role, .. }) = identity else { return Ok(self.catalog().clone()) };
        // The gateway does not start if the anonymous role is its own login, but a reload can bring
        // that setting.
        if self.options.refuses_login_role && *role == self.catalogs.login {
            return Err(Error::new(Code::Unauthorized, "Credentials are required."));
        }
        self.catalogs.of_role(role, &self.database).await
    }

    pub(super) async fn session(&self, scope: RequestScope) -> Result<Session> {
        let catalog = self.catalog_of(scope.identity.as_deref()).await?;
        let role = scope.identity.as_ref().map_or(&self.catalogs.login, |identity| &identity.role);
        let may_explain = self.explainers.include(role);
        let context = Context::new(
            self.database.scoped(scope),
            self.options,
            self.counts.clone(),
            may_explain,
        );
        Ok(Session::new(context, catalog))
    }
}
