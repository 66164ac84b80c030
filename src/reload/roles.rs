//! What is wrong or risky about the roles that callers would run as.

use crate::auth::{AuthOptions, Authenticator};
use crate::catalog::introspection::Introspection;
use crate::config::Settings;
use crate::definition::Problem;
use crate::engine::Explainers;

pub fn role_problems(
    found: &Introspection,
    login: &str,
    options: &AuthOptions,
    authenticator: &Authenticator,
) -> Vec<Problem> {
    let mut problems = Vec::new();
    for name in &authenticator.roles {
        match found.roles.iter().find(|role| role.name == *name) {
            None => problems.push(Problem::error(format!("the role `{name}` does not exist"))),
            Some(role) if !role.can_be_assumed => {
                problems.push(Problem::error(format!("the login cannot switch to the role `{name}`; run GRANT \"{name}\" TO \"{login}\"")));
            }
            Some(_) => {}
        }
    }
    for role in &found.roles {
        let is_anonymous = options.admits_anonymous()
            && options.anonymous_role.as_ref().map_or(role.is_login, |name| *name == role.name);
        let who = if is_anonymous { "anonymous callers" } else { "some callers" };
        if let Some(why) = &role.exemption
            && (is_anonymous || authenticator.roles.contains(&role.name))
        {
            problems.push(Problem::warning(format!(
                "{who} run as `{}`, which {why}, and so bypass row-level security",
                role.name
            )));
        }
        if role.is_login && authenticator.gives_away(login) {
            problems.push(Problem::error(
                "auth.anonymous_role is the gateway's own login, and must be another role",
            ));
        }
    }
    problems.extend(found.false_constants.iter().map(|function| {
        Problem::warning(format!(
            "`{function}` is IMMUTABLE but reads a setting, so a cached plan could reuse one caller's claims for the next caller. \
             Declare the function STABLE; until then no statement stays prepared, which is slower"
        ))
    }));
    if options.anonymous_role.is_some() && !options.admits_anonymous() {
        problems.push(Problem::warning(
            "auth.anonymous_role has no effect without auth.anonymous = true",
        ));
    }
    if options.jwt.jwks_url.is_some() && options.jwt.audience.is_empty() {
        problems.push(Problem::warning("with no auth.jwt.audience, tokens that the issuer made for other services are accepted too"));
    }
    problems
}

pub fn explain_problems(
    settings: &Settings,
    login: &str,
    authenticator: &Authenticator,
) -> Vec<Problem> {
    let is_unused = |role: &&String| *role != login && !authenticator.roles.contains(role);
    match &settings.explainers {
        Explainers::Everyone if settings.auth.has_credentials() => vec![Problem::warning(
            "read.explain is true, so every caller can see plans, which tell of rows and columns that are hidden from it; list the roles that may",
        )],
        Explainers::Everyone => Vec::new(),
        Explainers::Roles(roles) => roles
            .iter()
            .filter(is_unused)
            .map(|role| {
                Problem::warning(format!(
                    "read.explain has `{role}`, and no caller runs as that role"
                ))
            })
            .collect(),
    }
}
