//! From the text of a file to its types, or to a message that says how to correct it.

use std::collections::HashMap;

use serde::Deserialize;
use toml::de::{DeTable, DeValue, Deserializer, Error};

use super::format::File;
use super::{ExtensionTable, Extensions, Level, Problem, SourceFile};
use crate::error::did_you_mean;

/// Each table that a dialect adds, with the name of that dialect.
pub type DialectTables<'a> = [(&'a str, &'a ExtensionTable)];

/// Takes the dialects' tables out of a file, so that the core's types can refuse every other key.
struct Splitter<'a> {
    tables: &'a DialectTables<'a>,
    /// The dialects' tables, by the keys that lead to their entry.
    found: HashMap<Vec<String>, Extensions>,
    /// The level of each key that is left in an entry, by the byte at which the key starts.
    levels: HashMap<usize, Level>,
}

pub fn parse(file: &SourceFile, tables: &DialectTables<'_>) -> Result<File, Problem> {
    let mut splitter = Splitter { tables, found: HashMap::new(), levels: HashMap::new() };
    splitter.parse(&file.text).map_err(|error| {
        let byte = error.span().map_or(0, |span| span.start);
        let dialects = splitter.dialects_at(byte);
        let before = file.text.get(..byte).unwrap_or_default();
        Problem::error(explain(error.message(), before, &dialects)).at(file, byte)
    })
}

impl Splitter<'_> {
    fn parse(&mut self, text: &str) -> Result<File, Error> {
        let mut root = DeTable::parse(text)?;
        self.split(root.get_mut(), &mut Vec::new())?;
        let mut file = File::deserialize(Deserializer::from(root))?;
        file.catalog.extensions = self.take(&["catalog"]);
        for (key, set) in &mut file.set {
            set.extensions = self.take(&["set", key]);
            for (name, property) in &mut set.property {
                property.extensions = self.take(&["set", key, "property", name]);
            }
            for (name, association) in &mut set.association {
                association.extensions = self.take(&["set", key, "association", name]);
            }
        }
        for (key, query) in &mut file.query {
            query.extensions = self.take(&["query", key]);
        }
        Ok(file)
    }

    fn split(&mut self, entry: &mut DeTable<'_>, path: &mut Vec<String>) -> Result<(), Error> {
        if let Some(level) = level_of(path) {
            for &(dialect, table) in self.tables.iter().filter(|(_, table)| table.level == level) {
                if let Some(value) = entry.remove(dialect) {
                    self.found.entry(path.clone()).or_default().add(table, value)?;
                }
            }
            self.levels.extend(entry.keys().map(|key| (key.span().start, level)));
        }
        for (key, value) in entry.iter_mut() {
            if let DeValue::Table(inner) = value.get_mut() {
                path.push(key.get_ref().to_string());
                self.split(inner, path)?;
                path.pop();
            }
        }
        Ok(())
    }

    fn take(&mut self, path: &[&str]) -> Extensions {
        let path: Vec<String> = path.iter().map(|&key| key.to_owned()).collect();
        self.found.remove(&path).unwrap_or_default()
    }

    /// The dialects whose names would have been right in place of the key at this byte.
    fn dialects_at(&self, byte: usize) -> Vec<&str> {
        let fitting =
            self.tables.iter().filter(|(_, it)| self.levels.get(&byte) == Some(&it.level));
        fitting.map(|&(dialect, _)| dialect).collect()
    }
}

fn level_of(path: &[String]) -> Option<Level> {
    match path.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["catalog"] => Some(Level::Catalog),
        ["set", _] => Some(Level::Set),
        ["set", _, "property", _] => Some(Level::Property),
        ["set", _, "association", _] => Some(Level::Association),
        ["query", _] => Some(Level::Query),
        _ => None,
    }
}

/// serde puts what it found first, and then each thing that it expected, all in backticks.
fn explain(message: &str, before: &str, dialects: &[&str]) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let found = quoted.next().unwrap_or_default();
    let known: Vec<&str> = quoted.chain(dialects.iter().copied()).collect();
    let mut advice = did_you_mean(found, known.iter().copied());
    if advice.is_empty() {
        advice = format!("; expected one of `{}`", known.join("`, `"));
    }
    let header = before.rsplit('\n').next().unwrap_or_default().trim_start();
    let is_after_schema = ["[set.", "[function."].iter().any(|start| header.starts_with(start))
        && header.matches('.').count() == 2
        && header.ends_with('.');
    if message.starts_with("unknown variant") {
        format!("`{found}` is not one of the choices{advice}")
    } else if message.starts_with("invalid")
        && let Some(key) = header.trim_end().strip_suffix('=')
    {
        let key = key.trim_end().rsplit([' ', '{', ',']).next().unwrap_or_default();
        format!(
            "`{key}` has an {}",
            message
                .replace("a sequence", "a list in [ ]")
                .replace("a nonzero u32", "a number above 0")
        )
    } else if !message.starts_with("unknown field") {
        message.to_owned()
    } else if is_after_schema && !advice.ends_with('?') {
        format!(
            "`{found}` is not a key here; a name with its schema goes in quotes, as in [set.\"sales.item\"]"
        )
    } else {
        format!("`{found}` is not a key here{advice}")
    }
}
