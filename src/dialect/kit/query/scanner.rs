//! Reads names and separators from the decoded text of one parameter.

use super::alias::Aliases;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::Path;

#[derive(Clone)]
pub struct Scanner<'a> {
    /// What to call the text in a message.
    parameter: &'a str,
    text: &'a str,
    rest: &'a str,
    /// Whether the scanner is inside the brackets of an expansion, where `;` and `)` end an option.
    pub is_enclosed: bool,
    /// `None` in the value of an alias, which cannot use another.
    aliases: Option<&'a Aliases>,
}

impl<'a> Scanner<'a> {
    pub fn new(parameter: &'a str, text: &'a str) -> Self {
        Self { parameter, text, rest: text, is_enclosed: false, aliases: None }
    }

    pub fn with_aliases(self, aliases: &'a Aliases) -> Self {
        Self { aliases: Some(aliases), ..self }
    }

    /// If an alias comes next, consumes it and gives a scanner of its value.
    pub fn alias(&mut self) -> Result<Option<Self>> {
        let Some(after) = self.rest().strip_prefix('@') else { return Ok(None) };
        let length =
            after.find(|c: char| !(c.is_alphanumeric() || c == '_')).unwrap_or(after.len());
        match self.aliases {
            None => Err(self.error(Code::BadSyntax, "the value of an alias cannot use an alias")),
            Some(_) if length == 0 => Err(self.expected("an alias such as @city")),
            Some(aliases) => {
                let name = self.take(length + 1);
                Ok(Some(Self::new(name, aliases.resolve(name)?)))
            }
        }
    }

    /// Skips whitespace, and returns the text that is left.
    pub fn rest(&mut self) -> &'a str {
        self.rest = self.rest.trim_ascii_start();
        self.rest
    }

    /// Consumes `length` bytes of the [`rest`](Self::rest).
    pub fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest().split_at(length);
        self.rest = rest;
        taken
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let Some(after) = self.rest().strip_prefix(token) else { return false };
        self.rest = after;
        true
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// Returns the next word without consuming it.
    pub fn word(&mut self) -> &'a str {
        let is_in_word = |c: char| {
            c.is_ascii_alphanumeric() || "_$.".contains(c) || !(c.is_ascii() || c.is_whitespace())
        };
        let rest = self.rest();
        &rest[..rest.find(|c| !is_in_word(c)).unwrap_or(rest.len())]
    }

    pub fn eat_keyword(&mut self, keyword: &str) -> bool {
        if !self.word().eq_ignore_ascii_case(keyword) {
            return false;
        }
        self.take(keyword.len());
        true
    }

    pub fn is_at_end(&mut self) -> bool {
        self.rest().chars().next().is_none_or(|next| self.ends_option(next))
    }

    /// `instead` tells the error message what else could have followed.
    pub fn expect_end(&mut self, instead: &str) -> Result<()> {
        if self.is_at_end() { Ok(()) } else { Err(self.expected(instead)) }
    }

    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Consumes the text up to one of `ends` or the end of the option, and returns it trimmed.
    pub fn until(&mut self, ends: &[char]) -> &'a str {
        let rest = self.rest();
        self.take(rest.find(|c| ends.contains(&c) || self.ends_option(c)).unwrap_or(rest.len()))
            .trim_ascii_end()
    }

    /// A name in double quotes, or else the text [`until`](Self::until) one of `ends`.
    pub fn name(&mut self, ends: &[char]) -> Result<String> {
        if self.eat("\"") {
            return self.quoted('"');
        }
        match self.until(ends) {
            "" => Err(self.expected("a name")),
            name => Ok(name.to_owned()),
        }
    }

    /// A name in double quotes, or else one word.
    pub fn identifier(&mut self) -> Result<String> {
        if self.eat("\"") {
            return self.quoted('"');
        }
        match self.word() {
            "" => Err(self.expected("a name")),
            word => Ok(self.take(word.len()).to_owned()),
        }
    }

    /// `ends` must include the slash.
    pub fn path(&mut self, ends: &[char]) -> Result<Path> {
        let mut path = vec![self.name(ends)?];
        while self.eat("/") {
            path.push(self.name(ends)?);
        }
        Ok(path)
    }

    /// The text up to the closing `quote`. A doubled quote stands for one quote.
    pub fn quoted(&mut self, quote: char) -> Result<String> {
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
        let rest = self.rest.trim_ascii_start();
        let found = if rest.is_empty() { "the end".into() } else { format!("`{}`", excerpt(rest)) };
        self.error(Code::BadSyntax, &format!("expected {what}, found {found}"))
    }

    pub fn too_deep(&self, max_nesting: usize) -> Error {
        self.error(Code::TooDeep, &format!("the expression nests over {max_nesting} deep"))
    }

    pub fn error(&self, code: Code, fault: &str) -> Error {
        let position =
            self.text[..self.text.len() - self.rest.trim_ascii_start().len()].chars().count() + 1;
        Error::new(
            code,
            format!("In `{}` at position {position}: {fault}.", excerpt(self.parameter)),
        )
    }

    fn ends_option(&self, character: char) -> bool {
        self.is_enclosed && matches!(character, ';' | ')')
    }
}
