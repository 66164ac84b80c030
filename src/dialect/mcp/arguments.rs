//! The arguments of a tool, as the JSON in which the model has written them.

use std::borrow::Cow;

use super::tools::Tool;
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::valid_json;
use crate::value::json_text;

pub struct Arguments<'a> {
    tool: Tool,
    members: Vec<(Cow<'a, str>, &'a str)>,
}

impl<'a> Arguments<'a> {
    /// An unknown argument is refused, because to ignore a misspelt `dry_run` would store the write.
    pub fn new(tool: Tool, json: &'a str, max_nesting: usize) -> Result<Self> {
        let members = Vec::from_iter(
            json_text::members(valid_json(json, max_nesting)?).into_iter().flatten(),
        );
        let known = Vec::from_iter(tool.parameters().iter().map(|it| it.name));
        if let Some((name, _)) = members.iter().find(|(name, _)| !known.contains(&&**name)) {
            let detail = format!(
                "`{}` has no argument `{}`. It takes `{}`.",
                tool.name(),
                excerpt(name),
                known.join("`, `")
            );
            return Err(Error::new(Code::UnknownParameter, detail).suggest(name, known));
        }
        Ok(Self { tool, members })
    }

    /// Some models give null for each argument that they do not need.
    pub fn json(&self, name: &str) -> Option<&'a str> {
        self.members.iter().find(|(own, value)| own == name && *value != "null").map(|it| it.1)
    }

    pub fn required(&self, name: &str) -> Result<&'a str> {
        self.json(name).ok_or_else(|| {
            Error::new(
                Code::MissingValue,
                format!("`{}` needs the argument `{name}`.", self.tool.name()),
            )
        })
    }

    pub fn name(&self, name: &str) -> Result<Cow<'a, str>> {
        json_text::unquote(self.required(name)?).ok_or_else(|| wrong_type(name, "a string"))
    }

    /// A number counts as its digits, and a list of strings as those strings with commas between them.
    /// Blank text counts as absent.
    pub fn text(&self, name: &str) -> Result<Option<String>> {
        let Some(json) = self.json(name) else { return Ok(None) };
        let text = match json_text::items(json) {
            Some(items) => {
                items.map(json_text::unquote).collect::<Option<Vec<_>>>().map(|it| it.join(","))
            }
            None if json.starts_with(|it: char| it.is_ascii_digit() || it == '-') => {
                Some(json.to_owned())
            }
            None => json_text::unquote(json).map(Cow::into_owned),
        };
        Ok(Some(text.ok_or_else(|| wrong_type(name, "a string"))?)
            .filter(|it| !it.trim().is_empty()))
    }

    pub fn count(&self, name: &str) -> Result<Option<i64>> {
        let parse = |text: String| {
            text.strip_suffix(".0").unwrap_or(&text).parse().ok().filter(|it| *it >= 0)
        };
        let refusal = || wrong_type(name, "a whole number that is not negative");
        self.text(name)
            .map_err(|_| refusal())?
            .map(|text| parse(text).ok_or_else(refusal))
            .transpose()
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.json(name).unwrap_or("false").parse().map_err(|_| wrong_type(name, "true or false"))
    }
}

pub fn wrong_type(name: &str, expected: &str) -> Error {
    Error::new(Code::InvalidParameter, format!("`{name}` must be {expected}."))
}
