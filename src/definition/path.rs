//! Paths of URLs, as an operator writes them.

use serde::Deserialize;

/// Where a dialect or an API starts.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline, description = ""))]
#[serde(try_from = "String")]
pub struct BasePath(pub String);

/// A path in which whole segments may be variables.
#[derive(Debug, Default, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema), schemars(inline, with = "String"))]
#[serde(try_from = "String")]
pub struct Template(pub Vec<Piece>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Literal(String),
    Variable(String),
}

impl BasePath {
    /// The error continues a sentence about it.
    pub fn parse(text: &str) -> Result<String, String> {
        let is_plain = |segment: &str| {
            !segment.trim_matches('.').is_empty()
                && segment.bytes().all(|it| it.is_ascii_alphanumeric() || b"-._~".contains(&it))
        };
        let path = text.strip_suffix('/').unwrap_or(text);
        let is_sound = path.strip_prefix('/').is_some_and(|rest| rest.split('/').all(is_plain));
        is_sound.then(|| path.to_owned()).ok_or_else(|| {
            "must be a path such as \"/app/data\", of letters, digits and -._~".into()
        })
    }
}

impl TryFrom<String> for BasePath {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::parse(&text).map(Self).map_err(|complaint| format!("it {complaint}"))
    }
}

impl TryFrom<String> for Template {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let piece = |segment: &str| {
            let variable = segment.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
            match variable.unwrap_or(segment) {
                "" | "." | ".." => Err("a segment of a path cannot be empty, `.` or `..`"),
                name if name.contains(['{', '}']) => {
                    Err("a variable must be a whole segment, as in /cities/{cityId}")
                }
                name if name.contains(['?', '#', '%']) || name.starts_with('\'') => {
                    Err("a path cannot hold `?`, `#` or `%`, nor a segment start with a quote")
                }
                name if variable.is_some() => Ok(Piece::Variable(name.into())),
                name => Ok(Piece::Literal(name.into())),
            }
        };
        let path = text.strip_prefix('/').ok_or("a path must start with a slash")?;
        path.split_terminator('/').map(piece).collect::<Result<_, _>>().map(Self)
    }
}
