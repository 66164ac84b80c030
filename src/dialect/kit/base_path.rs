//! The path at which a dialect or an API is mounted, as an operator writes it.

use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline, description = ""))]
#[serde(try_from = "String")]
pub struct BasePath(pub String);

impl BasePath {
    /// The error continues a sentence about the path.
    pub fn parse(text: &str) -> Result<String, String> {
        let is_plain = |segment: &str| {
            !segment.trim_matches('.').is_empty()
                && segment.bytes().all(|it| it.is_ascii_alphanumeric() || b"-._~".contains(&it))
        };
        let path = text.strip_suffix('/').unwrap_or(text);
        if path.strip_prefix('/').is_some_and(|rest| rest.split('/').all(is_plain)) {
            return Ok(path.to_owned());
        }
        Err("must be a path such as \"/app/data\", made of letters, digits and -._~".into())
    }
}

impl TryFrom<String> for BasePath {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).map(Self).map_err(|complaint| format!("the value {complaint}"))
    }
}
