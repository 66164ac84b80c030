//! The paths of sets and endpoints, as a definition has them.

use serde::Deserialize;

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
                name if name.contains(['?', '#', '%']) || name.starts_with('\'') => Err(
                    "a path cannot hold `?`, `#` or `%`, and a segment cannot start with a quote",
                ),
                name if variable.is_some() => Ok(Piece::Variable(name.into())),
                name => Ok(Piece::Literal(name.into())),
            }
        };
        let path = text.strip_prefix('/').ok_or("a path must start with a slash")?;
        path.split_terminator('/').map(piece).collect::<Result<_, _>>().map(Self)
    }
}
