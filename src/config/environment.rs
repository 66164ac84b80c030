//! `ROWGATE_*` variables: a setting's name in capitals, with `_` for each dot.

use std::ffi::OsString;

use super::Settings;
use super::table::{self, setting_names};
use super::value::Value;
use crate::error::nearest;

const PREFIX: &str = "ROWGATE_";
/// These variables are read elsewhere. They say where the settings file and a private PostgreSQL
/// are.
const NOT_SETTINGS: [&str; 2] = ["CONFIG", "POSTGRES"];
/// An empty variable counts as unset. For names with these prefixes it is an error, because that
/// would switch a protection off.
const SECURITY_PREFIXES: [&str; 4] =
    ["AUTH_JWT_", "AUTH_KEYS_", "DATABASE_PRE_REQUEST", "SERVER_TLS_"];

pub fn apply(
    variables: impl Iterator<Item = (OsString, OsString)>,
    settings: &mut Settings,
) -> Result<(), String> {
    let names: Vec<String> =
        setting_names().iter().map(|name| name.replace('.', "_").to_uppercase()).collect();
    for (variable, text) in variables {
        let Some(name) = variable.to_str().and_then(|name| name.strip_prefix(PREFIX)) else {
            continue;
        };
        if text.is_empty() && SECURITY_PREFIXES.iter().any(|start| name.starts_with(start)) {
            return Err(format!("{PREFIX}{name} is empty; give the variable a value, or unset it"));
        }
        if text.is_empty() || NOT_SETTINGS.contains(&name) || is_service_link(name) {
            continue;
        }
        let outcome = match (names.iter().position(|known| known == name), text.into_string()) {
            (Some(index), Ok(text)) => {
                table::apply(&setting_names()[index], &Value::Text(text), settings)
            }
            (Some(_), Err(_)) => Err("is not UTF-8".into()),
            (None, _) => Err(match nearest(name, names.iter().map(String::as_str)) {
                Some(known) => format!("is not a setting; did you mean {PREFIX}{known}?"),
                None => "is not a setting".into(),
            }),
        };
        outcome.map_err(|reason| format!("{PREFIX}{name} {reason}"))?;
    }
    Ok(())
}

/// Kubernetes sets `ROWGATE_PORT` and the like for every service whose name starts like ours.
fn is_service_link(name: &str) -> bool {
    name.split('_').any(|word| word == "PORT") || name.ends_with("SERVICE_HOST")
}
