//! Names in the API.

use heck::{ToLowerCamelCase, ToSnakeCase, ToUpperCamelCase};
use serde::Deserialize;

/// A name that the operator has chosen, which the naming rule does not change.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline, description = ""))]
#[serde(try_from = "String")]
pub struct Name(String);

impl Name {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Name {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        match name.as_str() {
            "" | "." | ".." => Err("a name cannot be empty, `.` or `..`"),
            _ if name.starts_with('$') => {
                Err("a name cannot start with `$`, which marks query parameters such as `$limit`")
            }
            _ if name.trim() != name => Err("a name cannot start or end with a space"),
            _ if name.contains(char::is_control) => {
                Err("a name cannot contain a control character")
            }
            _ => Ok(Self(name)),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub enum Naming {
    #[default]
    #[serde(rename = "unchanged")]
    Unchanged,
    #[serde(rename = "camelCase")]
    Camel,
    #[serde(rename = "PascalCase")]
    Pascal,
    #[serde(rename = "snake_case")]
    Snake,
}

impl Naming {
    pub fn name(self, chosen: Option<&Name>, own: &str) -> String {
        chosen.map_or_else(|| self.spell(own), |name| name.0.clone())
    }

    /// Dots stay, since a dot separates a schema from a name.
    pub fn spell(self, name: &str) -> String {
        let convert = match self {
            Self::Unchanged => return name.to_owned(),
            Self::Camel => str::to_lower_camel_case,
            Self::Pascal => str::to_upper_camel_case,
            Self::Snake => str::to_snake_case,
        };
        let part = |part: &str| {
            let converted = convert(part);
            if converted.is_empty() { part.to_owned() } else { converted }
        };
        name.split('.').map(part).collect::<Vec<_>>().join(".")
    }
}
