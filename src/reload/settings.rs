//! The settings that ask for something that the database lacks.

use crate::auth::Authenticator;
use crate::catalog::introspection::Introspection;
use crate::catalog::{CallableKind, Catalog};
use crate::config::Settings;
use crate::database::PreRequest;
use crate::definition::Problem;
use crate::error::did_you_mean;

pub fn setting_problems(
    catalog: &Catalog,
    found: &Introspection,
    settings: &Settings,
    authenticator: &Authenticator,
) -> Vec<Problem> {
    let mut problems = Vec::new();
    if let Some(PreRequest { schema, name, .. }) =
        settings.sql_rules.pre_request.as_ref().filter(|_| found.lacks_pre_request)
    {
        let schema = schema.as_ref().map(|it| format!("{it}.")).unwrap_or_default();
        problems.push(Problem::error(format!("database.pre_request is `{schema}{name}`, which names no function that can be called with no arguments")));
    }
    if settings.write.takes_idempotency_keys && !catalog.has_key_store {
        let lack = if catalog.has_store {
            "the store has an older format"
        } else {
            "the database has no store"
        };
        problems.push(Problem::error(format!(
            "write.idempotency keeps its keys in the store, and {lack}; run `rowgate migrate`"
        )));
    }
    for function in catalog.callables(CallableKind::Function).all().filter(|it| it.issues_token) {
        let name = &function.defined_as;
        if authenticator.issuer.is_none() {
            problems.push(Problem::error(format!("`{name}` has `token = true`, which needs a key to sign with: auth.jwt.secret, auth.jwt.secret_file or auth.jwt.private_key_file")));
        } else if function.writes && !settings.write.is_enabled {
            problems.push(Problem::warning(format!("nobody can sign in by `{name}`, because it is VOLATILE and the gateway is read-only; declare it STABLE, or allow writes")));
        } else if !settings.auth.admits_anonymous() {
            problems.push(Problem::warning(format!("only a caller who has credentials already can reach `{name}`; signing in needs auth.anonymous = true and auth.anonymous_role")));
        }
    }
    let callers = if authenticator.uses_roles() {
        Vec::from_iter(authenticator.roles.iter().map(String::as_str))
    } else {
        vec![found.login()]
    };
    for name in settings.roles.keys().filter(|name| !callers.contains(&name.as_str())) {
        let advice = did_you_mean(name, callers.iter().copied());
        problems.push(Problem::warning(format!(
            "[role.{name}] has no effect, because no caller runs as that role{advice}"
        )));
    }
    for role in &found.roles {
        for row in role.settings.iter().filter(|row| row.command.is_none()) {
            let name = row.setting.split('=').next().unwrap_or_default();
            problems.push(Problem::warning(format!("the setting `{name}` of the role `{}` is not applied, because the gateway's login may not set it", role.name)));
        }
    }
    problems
}
