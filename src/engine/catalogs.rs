//! The whole catalog, and the part of it that each role can use. There may be many roles, so a
//! role's catalog is built at its first request. Roles with the same grants share one catalog.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, OnceCell};
use tokio::task::block_in_place;

use crate::catalog::introspection::{Grants, Introspection};
use crate::catalog::{Catalog, History, Interner};
use crate::database::{Database, RoleSettings};
use crate::definition::Definitions;
use crate::error::{Code, Error, Result};

pub struct Catalogs {
    pub whole: Arc<Catalog>,
    /// What the next reload must know of this catalog.
    pub history: History,
    /// The definitions as the files have them. Those of `whole` are settled for the database.
    pub definitions: Arc<Definitions>,
    pub login: String,
    pub is_read: bool,
    pub read_time: Duration,
    /// Whether PostgreSQL's cached plan for one caller is right for the next caller with the same role.
    pub(super) can_share_plans: bool,
    pub(super) role_settings: HashMap<String, Arc<RoleSettings>>,
    are_files_refused: bool,
    /// Empty unless there are roles.
    found: Arc<Introspection>,
    by_role: HashMap<String, OnceCell<Arc<Catalog>>>,
    /// For a role whose grants are not known. `None` if such a role is refused.
    without_grants: Option<OnceCell<Arc<Catalog>>>,
    role_catalogs: Mutex<RoleCatalogs>,
}

/// The catalogs that have been built for roles so far.
#[derive(Default)]
struct RoleCatalogs {
    by_grants: Vec<(Grants, Arc<Catalog>)>,
    interner: Interner,
}

pub struct CatalogInputs<'a> {
    pub found: Introspection,
    pub definitions: Arc<Definitions>,
    /// The files on disk have other definitions, which have been refused.
    pub are_files_refused: bool,
    pub before: Option<&'a History>,
    /// The roles that callers can have.
    pub roles: &'a [String],
    /// A caller can have any other role too, and PostgreSQL decides whether the login may switch to it.
    pub takes_any_role: bool,
    pub read_time: Duration,
}

impl Catalogs {
    /// An empty placeholder for the time that the gateway waits for the database.
    pub fn unread(definitions: Arc<Definitions>) -> Self {
        let empty = CatalogInputs {
            found: Introspection::default(),
            definitions: Arc::default(),
            are_files_refused: false,
            before: None,
            roles: &[],
            takes_any_role: false,
            read_time: Duration::ZERO,
        };
        Self { definitions, is_read: false, ..Self::new(empty, |_, _| {}) }
    }

    /// `inspect` can add further problems to the whole catalog, such as those that the dialects
    /// find.
    pub fn new(
        inputs: CatalogInputs<'_>,
        inspect: impl FnOnce(&mut Catalog, &Introspection),
    ) -> Self {
        let CatalogInputs {
            mut found,
            definitions,
            are_files_refused,
            before,
            roles,
            takes_any_role,
            read_time,
        } = inputs;
        let mut interner = Interner::default();
        let (mut whole, history) = Catalog::assemble(
            &found,
            &found.grants,
            &found.settle(&definitions),
            are_files_refused,
            before,
            &mut interner,
        );
        inspect(&mut whole, &found);
        let login = found.login().to_owned();
        let can_share_plans =
            found.false_constants.is_empty() && !found.pre_request_may_switch_role;
        let with_settings = found.roles.iter().filter(|role| !role.settings.is_empty());
        let role_settings = with_settings
            .map(|role| (role.name.clone(), Arc::new(RoleSettings::of(role))))
            .collect();
        if roles.is_empty() && !takes_any_role {
            found = Introspection::default();
            interner = Interner::default();
        }
        Self {
            whole: Arc::new(whole),
            history,
            definitions,
            login,
            is_read: true,
            read_time,
            can_share_plans,
            role_settings,
            are_files_refused,
            found: Arc::new(found),
            by_role: roles.iter().map(|role| (role.clone(), OnceCell::new())).collect(),
            without_grants: takes_any_role.then(OnceCell::new),
            role_catalogs: Mutex::new(RoleCatalogs { by_grants: Vec::new(), interner }),
        }
    }

    pub(super) async fn of_role(&self, role: &str, database: &Database) -> Result<Arc<Catalog>> {
        if let Some(catalog) =
            self.without_grants.as_ref().filter(|_| !self.by_role.contains_key(role))
        {
            return Ok(catalog.get_or_init(|| self.build(Grants::none())).await.clone());
        }
        let Some(catalog) = self.by_role.get(role) else {
            return Err(Error::new(
                Code::DatabaseUnavailable,
                "The grants of the caller's role have not been read yet.",
            ));
        };
        catalog.get_or_try_init(|| self.build_for_role(role, database)).await.cloned()
    }

    async fn build_for_role(&self, role: &str, database: &Database) -> Result<Arc<Catalog>> {
        if !self.found.roles.iter().any(|known| known.name == role && known.can_be_assumed) {
            return Err(Error::new(
                Code::Forbidden,
                "The gateway cannot switch to the caller's role.",
            )
            .hint("The gateway's log has the reason."));
        }
        Ok(self.build(database.grants_of(role, &self.found).await?).await)
    }

    async fn build(&self, grants: Grants) -> Arc<Catalog> {
        let RoleCatalogs { by_grants, interner } = &mut *self.role_catalogs.lock().await;
        if let Some((_, catalog)) = by_grants.iter().find(|(known, _)| *known == grants) {
            return catalog.clone();
        }
        let Self { found, whole, are_files_refused, history, .. } = self;
        let (mut catalog, _) = on_new_thread(|| {
            Catalog::assemble(
                found,
                &grants,
                &whole.definitions,
                *are_files_refused,
                Some(history),
                interner,
            )
        });
        catalog.left_out = Vec::new();
        let catalog = Arc::new(catalog);
        by_grants.push((grants, catalog.clone()));
        catalog
    }
}

/// glibc keeps the memory that a thread has freed for that thread, until the thread ends. Each of
/// the runtime's threads would keep the scratch memory of a whole catalog build.
fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let joined = block_in_place(|| std::thread::scope(|scope| scope.spawn(work).join()));
    joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
