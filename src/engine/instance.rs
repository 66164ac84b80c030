//! The engine: the database, with the catalogs and the options of one reload.

use std::sync::Arc;

use tokio_util::sync::CancellationToken;

use super::caller::{Caller, LiveRead};
use super::caller_rules::CallerRules;
use super::context::Context;
use super::count::CountCache;
use super::idempotency::claim::Claim;
use super::live::options::LiveOptions;
use super::{Catalogs, Options, Session};
use crate::catalog::Catalog;
use crate::database::{Database, Identity, RequestRules, RequestScope};
use crate::error::{Code, Error, Result};
use crate::memory::Budgets;

/// A reload makes a new engine, so a request keeps the catalogs and the options that it started
/// with. A dialect never gets the engine, only a [`Session`].
pub struct Engine {
    /// Runs as the gateway's own login.
    pub database: Database,
    pub catalogs: Arc<Catalogs>,
    /// Cancelled once a reload has put another engine in its place.
    pub replaced: CancellationToken,
    pub(super) options: Options,
    pub(super) rules: CallerRules,
    /// Shared with the engines before and after, whose requests may be in flight at the same time.
    pub(super) budgets: Arc<Budgets>,
    /// `None` if the server does not let every role identify its snapshot, or if `database.pre_request` may
    /// change what a count means.
    counts: Option<Arc<CountCache>>,
}

impl Engine {
    pub fn new(
        database: Database,
        catalogs: Arc<Catalogs>,
        options: Options,
        rules: CallerRules,
        budgets: Arc<Budgets>,
    ) -> Self {
        Self {
            database: if catalogs.can_share_plans {
                database
            } else {
                database.without_statement_cache()
            },
            counts: (catalogs.whole.can_identify_snapshots && rules.sql.pre_request.is_none())
                .then(Arc::default),
            catalogs,
            replaced: CancellationToken::new(),
            options,
            rules,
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

    pub(super) async fn session(
        &self,
        mut scope: RequestScope,
        caller: &Caller,
    ) -> Result<Session> {
        let catalog = self.catalog_of(scope.identity.as_deref()).await?;
        let role = scope.identity.as_ref().map_or(&self.catalogs.login, |identity| &identity.role);
        let may_explain = self.rules.explainers.include(role);
        let limits = self.rules.roles.get(role).copied().unwrap_or_default();
        let mut timeout = self.database.statement_timeout();
        if self.rules.sql.has_any() || caller.settings.time_zone.is_some() {
            let settings = self.catalogs.role_settings.get(role).cloned();
            let rules = RequestRules::new(
                self.rules.sql.clone(),
                caller.context.clone(),
                settings,
                self.options.write.is_enabled,
                &caller.settings,
            );
            timeout = timeout.max(rules.role_settings().statement_timeout.unwrap_or_default());
            scope.rules = Some(Arc::new(rules));
        }
        let mut database = self.database.scoped(scope);
        database.set_statement_timeout(limits.statement_timeout.unwrap_or(timeout));
        let mut options = self.options;
        options.read.max_rows = limits.max_rows.or(options.read.max_rows);
        options.read.max_cost = limits.max_cost.or(options.read.max_cost);
        let mut context = Context::new(database, options, self.counts.clone(), may_explain);
        context.issuer.clone_from(&self.rules.issuer);
        if let (Some(key), Some(identity)) = (&caller.idempotency_key, &caller.identity) {
            context.claim = Some(Box::new(Claim::new(identity, key, &catalog)?));
        }
        if let Some(LiveRead { json, .. }) = caller.live {
            context.live = Some(Box::new(LiveOptions {
                json,
                memory: self.budgets.for_live_list(options.all_answers_bytes),
            }));
        }
        Ok(Session::new(context, catalog))
    }
}
