//! The settings that ask for something that the database lacks.

use crate::auth::Authenticator;
use crate::catalog::introspection::Introspection;
use crate::config::Settings;
use crate::definition::Problem;
use crate::error::did_you_mean;

pub fn setting_problems(
    found: &Introspection,
    settings: &Settings,
    authenticator: &Authenticator,
) -> Vec<Problem> {
    let mut problems = Vec::new();
    if found.lacks_pre_request {
        problems.push(Problem::error(
            "database.pre_request names no function that can be called with no arguments",
        ));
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
