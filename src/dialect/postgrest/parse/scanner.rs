//! The pieces that the parameters are made of.

use crate::dialect::postgrest::error::Pgrst;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::relational::{Field, JsonAccess};

#[derive(Clone)]
pub struct Scanner<'a> {
    /// What is being read, for messages.
    subject: &'static str,
    text: &'a str,
    pub rest: &'a str,
}

impl<'a> Scanner<'a> {
    pub fn new(subject: &'static str, text: &'a str) -> Self {
        Self { subject, text, rest: text }
    }

    pub fn eat(&mut self, word: &str) -> bool {
        self.rest.strip_prefix(word).map(|rest| self.rest = rest).is_some()
    }

    pub fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("\"{word}\""))) }
    }

    pub fn spaces(&mut self) -> &mut Self {
        self.rest = self.rest.trim_start_matches([' ', '\t']);
        self
    }

    pub fn end(&mut self) -> Result<()> {
        if self.spaces().rest.is_empty() { Ok(()) } else { Err(self.expected("the end")) }
    }

    /// PostgREST ignores whatever follows a closing bracket. A stray bracket or quote can hide no condition.
    pub fn end_of_tree(&mut self) -> Result<()> {
        self.take_while(|it| ")'".contains(it));
        self.end()
    }

    /// Goes back to where it was unless `read` gives something.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let start = self.rest;
        let found = read(self);
        if found.is_none() {
            self.rest = start;
        }
        found
    }

    pub fn take_while(&mut self, is_part: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|it| !is_part(it)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    pub fn identifier(&mut self) -> Result<&'a str> {
        match self.take_while(is_name_part).trim() {
            "" => Err(self.expected("a name")),
            name => Ok(name),
        }
    }

    /// Text in double quotes, in which a backslash escapes the next character.
    pub fn quoted(&mut self) -> Option<String> {
        let mut characters = self.rest.strip_prefix('"')?.chars();
        let mut text = String::new();
        loop {
            match characters.next()? {
                '"' => break,
                '\\' => text.push(characters.next()?),
                other => text.push(other),
            }
        }
        self.rest = characters.as_str();
        Some(text)
    }

    pub fn name(&mut self) -> Result<String> {
        self.dashed(is_name_part, "a name")
    }

    pub fn names(&mut self, separator: &str) -> Result<Vec<String>> {
        let mut names = vec![self.name()?];
        while self.spaces().eat(separator) {
            names.push(self.spaces().name()?);
        }
        Ok(names)
    }

    pub fn field(&mut self) -> Result<Field> {
        let field = Field { name: self.spaces().name()?, path: self.json_path()? };
        self.spaces();
        Ok(field)
    }

    pub fn json_path(&mut self) -> Result<Vec<JsonAccess>> {
        let mut path = Vec::new();
        while self.eat("->") {
            let gives_text = self.eat(">");
            let index = self.attempt(|it| {
                let sign = if it.eat("-") { "-" } else { "" };
                let digits = it.take_while(|c| c.is_ascii_digit());
                let is_whole = it.rest.is_empty()
                    || ["->", "::", ".", ",", ")"].iter().any(|end| it.rest.starts_with(end));
                (!digits.is_empty() && is_whole).then(|| format!("{sign}{digits}"))
            });
            let is_index = index.is_some();
            let key =
                index.map_or_else(|| self.dashed(|it| !"(-:.,>)".contains(it), "a key"), Ok)?;
            path.push(JsonAccess { key, is_index, gives_text });
        }
        Ok(path)
    }

    pub fn expected(&self, wanted: &str) -> Error {
        let column = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        let found = self.rest.chars().next().map_or("the end".into(), |it| format!("\"{it}\""));
        let message = format!(
            "The {} '{}' cannot be read at character {column}.",
            self.subject,
            excerpt(self.text)
        );
        Pgrst::BadQuery.detailed(message, format!("Expected {wanted}, and found {found}."))
    }

    /// Parts with single dashes between them, or else anything in quotes.
    fn dashed(&mut self, is_part: fn(char) -> bool, wanted: &str) -> Result<String> {
        if let Some(quoted) = self.quoted() {
            return Ok(quoted);
        }
        let mut name = String::new();
        loop {
            match self.take_while(is_part) {
                "" => return Err(self.expected(wanted)),
                part => name += part.trim(),
            }
            if self.rest.starts_with("->") || !self.eat("-") {
                return Ok(name);
            }
            name.push('-');
        }
    }
}

pub fn check_nesting(levels_left: usize) -> Result<usize> {
    levels_left
        .checked_sub(1)
        .ok_or_else(|| Error::new(Code::TooDeep, "The brackets are nested too deeply."))
}

fn is_name_part(character: char) -> bool {
    character.is_alphanumeric() || "_ $".contains(character)
}
