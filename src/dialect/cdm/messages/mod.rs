//! The message files, one for each language.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use http::HeaderMap;
use serde::Deserialize;

use crate::dialect::kit::negotiate;
use crate::error::{Code, did_you_mean};
use crate::text::line_at;
use crate::text_file;

const DEFAULT: &str = "en";

static BUILT_IN: LazyLock<BTreeMap<String, Messages>> = LazyLock::new(|| {
    let files = [(DEFAULT, include_str!("en.toml")), ("de", include_str!("de.toml"))];
    let parsed =
        |(tag, text): (&str, &str)| (tag.into(), toml::from_str(text).expect("it is tested"));
    files.into_iter().map(parsed).collect()
});

/// The operator's message files, by language tag in lower case.
#[derive(Clone, Default)]
pub struct Languages(Arc<BTreeMap<String, Messages>>);

#[derive(Clone, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Messages {
    error: String,
    names: String,
    deleted: String,
    /// The summary for each error code.
    summary: BTreeMap<String, String>,
}

impl Languages {
    /// The error continues a sentence about the setting.
    pub fn with_directory(directory: &str) -> Result<Self, String> {
        let unusable = |reason: String| format!("cannot be used: {reason}");
        let unreadable =
            |error: std::io::Error| unusable(format!("cannot read {directory}: {error}"));
        let mut all = BTreeMap::new();
        for entry in std::fs::read_dir(directory).map_err(unreadable)? {
            let path = entry.map_err(unreadable)?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            if !name.starts_with('.')
                && let Some(tag) = name.strip_suffix(".toml")
            {
                let tag = tag.replace('_', "-");
                let messages = Messages::read(&path, &tag).map_err(unusable)?;
                all.insert(tag, messages);
            }
        }
        Ok(Self(Arc::new(all)))
    }

    pub(super) fn negotiate(&self, headers: &HeaderMap) -> (&str, &Messages) {
        let find = |tag: &str| self.0.get_key_value(tag).or_else(|| BUILT_IN.get_key_value(tag));
        let found =
            negotiate::language(headers, |tag| find(if tag == "*" { DEFAULT } else { tag }));
        found.or_else(|| find(DEFAULT)).map_or((DEFAULT, &BUILT_IN[DEFAULT]), |(tag, it)| (tag, it))
    }
}

impl Messages {
    /// A message that the file lacks comes from the built-in file of its language, or else from
    /// English.
    fn read(path: &Path, tag: &str) -> Result<Self, String> {
        let text = text_file::read(path)?;
        let shown = path.display();
        if !tag.split('-').all(|it| {
            (1..=8).contains(&it.len()) && it.bytes().all(|it| it.is_ascii_alphanumeric())
        }) {
            return Err(format!(
                "{shown} must be named after a language, as fr.toml or pt-BR.toml is"
            ));
        }
        let own: Self = toml::from_str(&text).map_err(|error| {
            let line = line_at(&text, error.span().map_or(0, |span| span.start));
            format!("{shown}, line {line}: {}", error.message().replace('\n', " "))
        })?;
        let language = tag.split('-').next().unwrap_or_default();
        let mut all = BUILT_IN.get(language).unwrap_or(&BUILT_IN[DEFAULT]).clone();
        if let Some(code) = own.summary.keys().find(|code| !all.summary.contains_key(*code)) {
            let advice = did_you_mean(code, all.summary.keys().map(String::as_str));
            return Err(format!("{shown} has `{code}`, which is not an error code{advice}"));
        }
        all.summary.extend(own.summary);
        for (text, given) in [
            (&mut all.error, own.error),
            (&mut all.names, own.names),
            (&mut all.deleted, own.deleted),
        ] {
            if !given.is_empty() {
                *text = given;
            }
        }
        Ok(all)
    }

    pub fn error(&self, code: Code, detail: &str, names: &[&str]) -> String {
        let summary = self.summary.get(code.name()).map_or("", String::as_str);
        let listed = format!("`{}`", names.join("`, `"));
        let names =
            if names.is_empty() { String::new() } else { fill(&self.names, &[("list", &listed)]) };
        fill(&self.error, &[("summary", summary), ("detail", detail), ("names", &names)])
            .trim()
            .to_owned()
    }

    pub fn deleted(&self, element: &str, id: &str) -> String {
        fill(&self.deleted, &[("element", element), ("id", id)])
    }
}

/// Fills the template in one pass, so that braces in a value stay text.
fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let mut pieces = template.split('{');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        if let Some((name, rest)) = piece.split_once('}')
            && let Some((_, value)) = values.iter().find(|(known, _)| *known == name)
        {
            text.push_str(value);
            text.push_str(rest);
        } else {
            text.push('{');
            text.push_str(piece);
        }
    }
    text
}
