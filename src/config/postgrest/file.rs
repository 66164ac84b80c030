//! PostgREST's configuration file. Messages give a line's number but never its text, which may be a secret.

use std::collections::BTreeMap;
use std::path::Path;

use crate::text::line_at;
use crate::text_file;

/// Files can import each other in a circle.
const MAX_IMPORT_DEPTH: usize = 16;

type Values = BTreeMap<String, String>;

pub fn read(path: &Path) -> Result<Values, String> {
    let mut values = Values::new();
    read_into(&mut values, path, "", 0).map(|()| values)
}

fn read_into(values: &mut Values, path: &Path, prefix: &str, depth: usize) -> Result<(), String> {
    let text = text_file::read(path)?;
    let mut parser = Parser { rest: &text, values, path, depth };
    parser.entries(prefix).map_err(|reason| {
        format!(
            "{}, line {}: {reason}",
            path.display(),
            line_at(&text, text.len() - parser.rest.len())
        )
    })
}

struct Parser<'a> {
    rest: &'a str,
    values: &'a mut Values,
    path: &'a Path,
    depth: usize,
}

impl<'a> Parser<'a> {
    /// `name { … }` puts `name.` before each key inside.
    fn entries(&mut self, prefix: &str) -> Result<(), String> {
        let mut groups = vec![prefix.to_owned()];
        while let Some(prefix) = groups.last().cloned() {
            if self.skip_blanks().is_empty() {
                return if groups.len() == 1 { Ok(()) } else { Err("a `}` is missing".into()) };
            }
            if groups.len() > 1 && self.eat('}') {
                groups.pop();
                continue;
            }
            match self.word() {
                "" => return Err("expected the name of a setting".into()),
                "import" if self.skip_blanks().starts_with('"') => self.import(&prefix)?,
                name if self.eat('{') => groups.push(format!("{prefix}{name}.")),
                name if self.eat('=') => {
                    let value =
                        self.value().map_err(|reason| format!("`{prefix}{name}` {reason}"))?;
                    self.values.insert(format!("{prefix}{name}"), value);
                }
                _ => return Err("expected `=` after the name of a setting".into()),
            }
        }
        Ok(())
    }

    fn import(&mut self, prefix: &str) -> Result<(), String> {
        if self.depth == MAX_IMPORT_DEPTH {
            return Err("the imports are nested too deeply".into());
        }
        let name = self.value().map_err(|reason| format!("the import {reason}"))?;
        read_into(self.values, &self.path.with_file_name(name), prefix, self.depth + 1)
    }

    fn value(&mut self) -> Result<String, String> {
        if !self.skip_blanks().starts_with('"') {
            let word = self.word();
            let is_plain = word.parse::<f64>().is_ok_and(f64::is_finite)
                || ["true", "false", "on", "off"].contains(&word);
            return if is_plain {
                Ok(word.to_owned())
            } else {
                Err("must be a number, true, false, or text in double quotes".into())
            };
        }
        // The escapes are those of JSON, but a tab or a line break can also stand for itself.
        let mut is_escaped = false;
        let is_end = |it: char| {
            let is_closing = it == '"' && !is_escaped;
            is_escaped = it == '\\' && !is_escaped;
            is_closing
        };
        let (quoted, rest) =
            self.rest.split_at(self.rest[1..].find(is_end).ok_or("has no closing quote")? + 2);
        let json = quoted.replace('\t', "\\t").replace('\r', "\\r").replace('\n', "\\n");
        let text: String = serde_json::from_str(&json)
            .map_err(|_| "has a backslash that starts no escape; write `\\\\` for a backslash")?;
        let value = self.interpolate(&text)?;
        self.rest = rest;
        Ok(value)
    }

    /// `$(NAME)` is an earlier key or a variable, and `$$` is a dollar sign.
    fn interpolate(&self, mut text: &str) -> Result<String, String> {
        let mut value = String::new();
        while let Some((before, after)) = text.split_once('$') {
            value += before;
            text = if let Some(rest) = after.strip_prefix('$') {
                value.push('$');
                rest
            } else {
                let (name, rest) = after
                    .strip_prefix('(')
                    .and_then(|it| it.split_once(')'))
                    .ok_or("has a `$` that starts no `$(NAME)`; write `$$` for a dollar sign")?;
                let known = self.values.get(name).cloned().or_else(|| std::env::var(name).ok());
                value +=
                    &known.ok_or_else(|| format!("uses the variable {name}, which is not set"))?;
                rest
            };
        }
        Ok(value + text)
    }

    fn word(&mut self) -> &'a str {
        let is_part = |it: char| it.is_alphanumeric() || "-_.+".contains(it);
        let (word, rest) =
            self.rest.split_at(self.rest.find(|it| !is_part(it)).unwrap_or(self.rest.len()));
        self.rest = rest;
        word
    }

    fn eat(&mut self, sign: char) -> bool {
        self.skip_blanks().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn skip_blanks(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.trim_start_matches(|it| !"\r\n".contains(it)).trim_start();
        }
        self.rest
    }
}
