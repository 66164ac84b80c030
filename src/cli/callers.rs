//! The API as its callers have it, for the commands that review it.

use std::error::Error;

use crate::database::Identity;
use crate::error::Code;
use crate::reload::{Loaded, Snapshot};
use crate::review::{Api, Caller};

/// The identity for a `--role`, which must be one that callers can have.
pub fn identity_of(snapshot: &Snapshot, role: Option<&str>) -> Result<Option<Identity>, String> {
    match role {
        Some(role) if snapshot.security.authenticator.roles.iter().all(|known| known != role) => {
            Err(format!(
                "the settings give no caller the role `{role}`; --role must name a role that callers run as"
            ))
        }
        _ => Ok(role.map(|role| Identity::new(role, "{}".into()))),
    }
}

/// One caller for each role, or for `only` that role. A role that the login cannot switch to is left out,
/// since the catalog has an error for it.
pub async fn callers(
    snapshot: &Snapshot,
    only: Option<&str>,
) -> Result<Vec<Caller>, Box<dyn Error>> {
    let Snapshot { settings, security, engine, .. } = snapshot;
    let roles = &security.authenticator.roles;
    identity_of(snapshot, only)?;
    if !security.authenticator.uses_roles() {
        let (role, catalog) = (engine.catalogs.login.clone(), engine.catalog().clone());
        return Ok(vec![Caller {
            max_rows: settings.max_rows_of(&role),
            role,
            is_login: true,
            is_anonymous: true,
            catalog,
        }]);
    }
    let mut callers = Vec::new();
    for role in roles.iter().filter(|role| only.is_none_or(|only| only == *role)) {
        let catalog = match engine.catalog_of(Some(&Identity::new(role, "{}".into()))).await {
            Err(error) if matches!(error.code, Code::Forbidden | Code::Unauthorized) => continue,
            outcome => outcome?,
        };
        let is_anonymous =
            settings.auth.admits_anonymous() && settings.auth.anonymous_role.as_ref() == Some(role);
        callers.push(Caller {
            role: role.clone(),
            is_login: false,
            is_anonymous,
            max_rows: settings.max_rows_of(role),
            catalog,
        });
    }
    Ok(callers)
}

pub async fn api<'a>(loaded: &'a Loaded, callers: &'a [Caller]) -> Result<Api<'a>, Box<dyn Error>> {
    let Snapshot { settings, engine, .. } = &*loaded.snapshot;
    let opened = &engine.catalogs.history.opened;
    if opened.is_provisional {
        return Err("a table is locked, so the schema cannot be read completely; try again when the migration has ended".into());
    }
    let jwt = &settings.auth.jwt;
    Ok(Api {
        whole: loaded.catalog(),
        callers,
        safeguards: loaded.safeguards().await?,
        opened,
        takes_writes: settings.write.is_enabled,
        cascades_by_default: settings.write.cascades,

        is_public: settings.auth.anonymous == Some(true),
        token_roles_without_audience: if jwt.jwks_url.is_some() && jwt.audience.is_empty() {
            &jwt.roles
        } else {
            &[]
        },
    })
}
