//! Reads names and separators from the decoded text of one parameter.

use crate::error::{Code, Error, Result, excerpt};
use crate::operation::Path;

pub struct Cursor<'a> {
    /// What to call the text in a message.
    parameter: &'a str,
    text: &'a str,
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    pub fn new(parameter: &'a str, text: &'a str) -> Self {
        Self { parameter, text, rest: text }
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let after = self.rest.trim_start_matches(' ').strip_prefix(token);
        after.map(|after| self.rest = after).is_some()
    }

    /// Items separated by commas, up to the end.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        if self.rest.trim_matches(' ').is_empty() {
            Ok(items)
        } else {
            Err(self.expected("a comma"))
        }
    }

    /// A name in double quotes, or else all up to one of `ends`, less the spaces around it.
    pub fn name(&mut self, ends: &[char]) -> Result<String> {
        if self.eat("\"") {
            return self.quoted('"');
        }
        let (name, rest) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        let name = name.trim_matches(' ');
        if name.is_empty() {
            return Err(self.expected("a name"));
        }
        self.rest = rest;
        Ok(name.to_owned())
    }

    /// `ends` includes the slash.
    pub fn path(&mut self, ends: &[char]) -> Result<Path> {
        let mut path = vec![self.name(ends)?];
        while self.eat("/") {
            path.push(self.name(ends)?);
        }
        Ok(path)
    }

    /// The text up to the closing `quote`, in which a doubled one stands for itself.
    fn quoted(&mut self, quote: char) -> Result<String> {
        let mut text = String::new();
        loop {
            let Some((piece, after)) = self.rest.split_once(quote) else {
                self.rest = "";
                return Err(self.expected(&format!("a closing {quote}")));
            };
            text.push_str(piece);
            self.rest = after;
            match after.strip_prefix(quote) {
                Some(more) => self.rest = more,
                None => return Ok(text),
            }
            text.push(quote);
        }
    }

    pub fn expected(&self, what: &str) -> Error {
        let rest = self.rest.trim_start_matches(' ');
        let position = self.text[..self.text.len() - rest.len()].chars().count() + 1;
        let found = if rest.is_empty() { "the end".into() } else { format!("`{}`", excerpt(rest)) };
        let parameter = excerpt(self.parameter);
        let detail =
            format!("In `{parameter}` at position {position}: expected {what}, found {found}.");
        Error::new(Code::BadSyntax, detail)
    }
}
