//! `gateway.toml`. Messages give a line's number but never its text, which may be a secret.

use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::Settings;
use super::table::{self, setting_names};
use super::value::Value;
use crate::error::nearest;
use crate::text::line_at;

/// The byte offset of an error, and its message.
type ErrorAt = (usize, String);

pub fn apply(path: &Path, text: &str, settings: &mut Settings) -> Result<(), String> {
    DeTable::parse(text)
        .map_err(|error| (error.span().map_or(0, |span| span.start), error.message().to_owned()))
        .and_then(|table| apply_table("", table.get_ref(), settings))
        .map_err(|(at, error)| format!("{}, line {}: {error}", path.display(), line_at(text, at)))
}

fn apply_table(prefix: &str, table: &DeTable<'_>, settings: &mut Settings) -> Result<(), ErrorAt> {
    for (key, value) in table {
        let name = format!("{prefix}{}", key.get_ref());
        let error =
            |reason: String| -> ErrorAt { (key.span().start, format!("`{name}` {reason}")) };
        let section = format!("{name}.");
        match value.get_ref() {
            DeValue::Table(roles) if name == "role" => apply_roles(roles, settings)?,
            value if setting_names().contains(&name) => {
                convert(value)
                    .and_then(|value| table::apply(&name, &value, settings))
                    .map_err(error)?;
            }
            DeValue::Table(inner)
                if !inner.is_empty()
                    || setting_names().iter().any(|known| known.starts_with(&section)) =>
            {
                apply_table(&section, inner, settings)?;
            }
            _ => return Err(error(unknown(&name))),
        }
    }
    Ok(())
}

fn apply_roles(roles: &DeTable<'_>, settings: &mut Settings) -> Result<(), ErrorAt> {
    for (name, table) in roles {
        let DeValue::Table(table) = table.get_ref() else {
            return Err((
                name.span().start,
                format!(
                    "`role.{name}` must be a table with the name of a database role, such as [role.web_user]"
                ),
            ));
        };
        let role = settings.roles.entry(name.to_string()).or_default();
        for (key, value) in table {
            convert(value.get_ref())
                .and_then(|value| role.apply(key.get_ref(), &value))
                .map_err(|reason| (key.span().start, format!("`role.{name}.{key}` {reason}")))?;
        }
    }
    Ok(())
}

fn unknown(name: &str) -> String {
    if let Some(rest) = name.strip_prefix("roles.") {
        return format!("is not a setting; did you mean `role.{rest}`?");
    }
    let names = || setting_names().iter().map(String::as_str);
    let leaf = |name: &str| name.rsplit('.').next().map(str::to_owned);
    let misplaced = || names().find(|known| leaf(known) == leaf(name));
    match misplaced().or_else(|| nearest(name, names())) {
        Some(known) => format!("is not a setting; did you mean `{known}`?"),
        None => "is not a setting".into(),
    }
}

fn convert(value: &DeValue<'_>) -> Result<Value, String> {
    match value {
        DeValue::Array(items) => items
            .iter()
            .map(|item| scalar(item.get_ref()))
            .collect::<Result<_, _>>()
            .map(Value::List),
        other => scalar(other).map(Value::Text),
    }
}

fn scalar(value: &DeValue<'_>) -> Result<String, String> {
    match value {
        DeValue::String(text) => Ok(text.to_string()),
        DeValue::Boolean(value) => Ok(value.to_string()),
        DeValue::Float(digits) => Ok(digits.as_str().to_owned()),
        DeValue::Integer(digits) => i64::from_str_radix(digits.as_str(), digits.radix())
            .map(|number| number.to_string())
            .map_err(|_| "is too large".into()),
        other => Err(format!("cannot be of the type {}", other.type_str())),
    }
}
