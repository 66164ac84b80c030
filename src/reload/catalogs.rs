//! The catalog as a whole, and the part of it that each role can use. A role's is made at its first
//! request, since there may be many, and roles with the same grants share one.

use std::collections::HashMap;
use std::sync::Arc;

use tokio::sync::{Mutex, OnceCell};
use tokio::task::block_in_place;

use super::roles::role_problems;
use crate::auth::Authenticator;
use crate::catalog::introspection::{Grants, Introspection};
use crate::catalog::{Catalog, Interner, Precedent};
use crate::config::Settings;
use crate::database::{Database, Monitor, Schemas, SetupError};
use crate::definition::Definitions;
use crate::error::{Code, Error, Result};

pub struct Catalogs {
    pub whole: Arc<Catalog>,
    pub definitions: Arc<Definitions>,
    pub login: String,
    pub is_read: bool,
    are_files_refused: bool,
    /// Empty unless there are roles.
    found: Introspection,
    by_role: HashMap<String, OnceCell<Arc<Catalog>>>,
    made: Mutex<Made>,
}

/// The catalogs that have been made for roles.
#[derive(Default)]
struct Made {
    by_grants: Vec<(Grants, Arc<Catalog>)>,
    interner: Interner,
}

/// What a catalog is made from, beside the database.
pub struct Recipe<'a> {
    pub settings: &'a Settings,
    pub authenticator: &'a Authenticator,
    pub definitions: Arc<Definitions>,
    /// The files hold other definitions, which cannot be used.
    pub are_files_refused: bool,
    pub before: Option<&'a Precedent>,
}

impl Catalogs {
    /// What stands in while the database is waited for.
    pub fn unread(definitions: Arc<Definitions>) -> Self {
        let (found, nothing) = (Introspection::default(), Definitions::default());
        let whole = Arc::new(Catalog::assemble(
            &found,
            &found.grants,
            &nothing,
            false,
            None,
            &mut Interner::default(),
        ));
        let (login, are_files_refused, by_role, made) = Default::default();
        Self { whole, definitions, login, is_read: false, are_files_refused, found, by_role, made }
    }

    pub async fn read(
        monitor: &mut Monitor,
        recipe: Recipe<'_>,
    ) -> std::result::Result<Self, SetupError> {
        let Recipe { settings, authenticator, definitions, are_files_refused, before } = recipe;
        let nothing = Precedent::default();
        let Precedent { opened, schemas, .. } = before.unwrap_or(&nothing);
        let schemas = if settings.schemas.is_empty() {
            Schemas::SearchPath { before: schemas }
        } else {
            Schemas::Named(&settings.schemas)
        };
        let found = monitor.introspect(schemas, &authenticator.roles, &definitions, opened).await?;
        let mut interner = Interner::default();
        let mut whole = block_in_place(|| {
            Catalog::assemble(
                &found,
                &found.grants,
                &definitions,
                are_files_refused,
                before,
                &mut interner,
            )
        });
        let login = found
            .roles
            .iter()
            .find(|role| role.is_login)
            .map(|role| role.name.clone())
            .unwrap_or_default();
        whole.problems.extend(role_problems(&found, &login, &settings.auth, authenticator));
        whole.problems.extend(settings.mounts.problems_of_apis(&whole, &definitions));
        let by_role: HashMap<_, _> =
            authenticator.roles.iter().map(|role| (role.clone(), OnceCell::new())).collect();
        let (found, interner) =
            if by_role.is_empty() { Default::default() } else { (found, interner) };
        Ok(Self {
            whole: Arc::new(whole),
            definitions,
            login,
            is_read: true,
            are_files_refused,
            found,
            by_role,
            made: Mutex::new(Made { by_grants: Vec::new(), interner }),
        })
    }

    /// Whether a plan that was made for one caller is right for the next with the same role.
    pub fn can_share_plans(&self) -> bool {
        self.found.false_constants.is_empty()
    }

    pub async fn of_role(&self, role: &str, database: &Database) -> Result<Arc<Catalog>> {
        let Some(catalog) = self.by_role.get(role) else {
            return Err(Error::new(
                Code::DatabaseUnavailable,
                "The grants of the caller's role have not been read yet.",
            ));
        };
        catalog.get_or_try_init(|| self.make(role, database)).await.cloned()
    }

    async fn make(&self, role: &str, database: &Database) -> Result<Arc<Catalog>> {
        if !self.found.roles.iter().any(|known| known.name == role && known.can_be_assumed) {
            return Err(Error::new(
                Code::Forbidden,
                "The gateway cannot take on the caller's role.",
            )
            .hint("The gateway's log has the reason."));
        }
        let grants = database.grants_of(role, &self.found).await?;
        let Made { by_grants, interner } = &mut *self.made.lock().await;
        if let Some((_, catalog)) = by_grants.iter().find(|(known, _)| *known == grants) {
            return Ok(catalog.clone());
        }
        let Self { found, definitions, are_files_refused, whole, .. } = self;
        let mut catalog = on_new_thread(|| {
            let before = Some(&whole.precedent);
            Catalog::assemble(found, &grants, definitions, *are_files_refused, before, interner)
        });
        // Only that of the whole is handed on to the next reload.
        catalog.precedent = Precedent::default();
        let catalog = Arc::new(catalog);
        by_grants.push((grants, catalog.clone()));
        Ok(catalog)
    }
}

/// glibc keeps what a thread has freed for that thread, and hands it on when the thread ends. On the
/// runtime's threads, each would keep the scratch memory of a whole assembly.
fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let joined = block_in_place(|| std::thread::scope(|scope| scope.spawn(work).join()));
    joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
