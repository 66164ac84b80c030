//! Splits CSV into fields. The `csv` crate would hide whether an empty field was quoted,
//! skip blank lines, and let an open quote swallow the rest of the file.

use std::borrow::Cow;

use crate::error::{Code, Fault, Place};
use crate::format::csv::could_be_formula;

const MAX_FIELDS: usize = 1 << 14;

/// A field with nothing in it, not even quotes, is `None`.
pub struct Record<'a> {
    pub line: u32,
    pub fields: Vec<Option<Cow<'a, str>>>,
}

#[derive(Clone)]
pub struct Records<'a> {
    rest: &'a str,
    line: u32,
    pub delimiter: u8,
    /// The file has a space after each delimiter, which is no part of the field.
    pub is_spaced: bool,
    pub keeps_formula_guards: bool,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, delimiter: u8) -> Self {
        Self { rest: text, line: 1, delimiter, is_spaced: false, keeps_formula_guards: false }
    }

    fn field(&mut self) -> Result<Option<Cow<'a, str>>, &'static str> {
        let Some(quoted) = self.rest.trim_start_matches(' ').strip_prefix('"') else {
            let end = memchr::memchr3(self.delimiter, b'\r', b'\n', self.rest.as_bytes());
            let (text, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
            self.rest = rest;
            return Ok((!text.is_empty()).then(|| self.without_formula_guard(text).into()));
        };
        let mut end = 0;
        loop {
            end += quoted[end..].find('"').ok_or("A quote that opens here is never closed.")?;
            if !quoted[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        let text = self.without_formula_guard(&quoted[..end]);
        self.line += memchr::memchr_iter(b'\n', text.as_bytes()).count() as u32;
        self.rest = quoted[end + 1..].trim_start_matches(' ');
        Ok(Some(if text.contains('"') { text.replace("\"\"", "\"").into() } else { text.into() }))
    }

    /// Removes the apostrophe that an export puts before text that looks like a formula.
    fn without_formula_guard(&self, text: &'a str) -> &'a str {
        match text.strip_prefix('\'') {
            Some(rest) if !self.keeps_formula_guards && could_be_formula(rest.as_bytes()) => rest,
            _ => text,
        }
    }

    fn fields(&mut self) -> Result<Vec<Option<Cow<'a, str>>>, &'static str> {
        let mut fields = Vec::new();
        loop {
            if fields.len() == MAX_FIELDS {
                return Err("This line has more fields than a spreadsheet has columns.");
            }
            fields.push(self.field()?);
            let (length, is_last) = match self.rest.as_bytes() {
                [next, b' ', ..] if *next == self.delimiter && self.is_spaced => (2, false),
                [next, ..] if *next == self.delimiter => (1, false),
                [] => (0, true),
                [b'\r', b'\n', ..] => (2, true),
                [b'\r' | b'\n', ..] => (1, true),
                _ => {
                    return Err(
                        "Text follows a closing quote. Inside a quoted field, write each quote twice.",
                    );
                }
            };
            self.rest = &self.rest[length..];
            if is_last {
                self.line += 1;
                return Ok(fields);
            }
        }
    }
}

/// Iteration ends at the first fault, since the text after a fault cannot be split reliably.
impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>, Fault>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        let line = self.line;
        match self.fields() {
            Ok(fields) => Some(Ok(Record { line, fields })),
            Err(detail) => {
                self.rest = "";
                Some(Err(Fault::new(Code::BadBody, Place::Line(line), detail)))
            }
        }
    }
}

impl Record<'_> {
    pub fn filled(&self) -> usize {
        self.fields.iter().flatten().filter(|text| !text.trim().is_empty()).count()
    }
}
