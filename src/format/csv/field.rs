//! Fields as COPY writes them: null is nothing and empty text is `""`. The `csv` crate
//! cannot tell those apart.

use crate::format::{JsonOptions, JsonSink};
use crate::value::{Sink, Token};

pub struct Record<'a> {
    out: &'a mut Vec<u8>,
    scratch: &'a mut Vec<u8>,
    has_fields: bool,
    defuses: bool,
}

impl<'a> Record<'a> {
    pub fn new(out: &'a mut Vec<u8>, scratch: &'a mut Vec<u8>, defuses: bool) -> Self {
        Self { out, scratch, has_fields: false, defuses }
    }

    pub fn field(&mut self) -> Field<'_> {
        if std::mem::replace(&mut self.has_fields, true) {
            self.out.push(b',');
        }
        self.scratch.clear();
        Field {
            out: self.out,
            nested: JsonSink::new(self.scratch, JsonOptions::default()),
            depth: 0,
            defuses: self.defuses,
        }
    }

    pub fn end(self) {
        self.out.extend_from_slice(b"\r\n");
    }
}

/// Takes one value. An array or an object is gathered as JSON.
pub struct Field<'a> {
    out: &'a mut Vec<u8>,
    nested: JsonSink<'a>,
    depth: usize,
    defuses: bool,
}

impl Field<'_> {
    fn close(&mut self) {
        self.depth -= 1;
        if self.depth == 0 {
            write_text(self.nested.written(), self.defuses, self.out);
        }
    }
}

impl Sink for Field<'_> {
    fn null(&mut self) {
        if self.depth > 0 {
            self.nested.null();
        }
    }

    fn token(&mut self, token: Token, write: impl FnOnce(&mut Vec<u8>)) {
        if self.depth > 0 {
            return self.nested.token(token, write);
        }
        let start = self.out.len();
        write(self.out);
        let word = &self.out[start..];
        if token == Token::Word && (word.is_empty() || could_be_formula(word)) {
            let word = self.out.split_off(start);
            write_text(&word, self.defuses, self.out);
        }
    }

    fn text(&mut self, text: &str) {
        if self.depth > 0 {
            self.nested.text(text)
        } else {
            write_text(text.as_bytes(), self.defuses, self.out)
        }
    }

    fn json(&mut self, json: &str) {
        if self.depth > 0 {
            self.nested.json(json)
        } else {
            write_text(json.as_bytes(), self.defuses, self.out)
        }
    }

    fn begin_array(&mut self) {
        self.depth += 1;
        self.nested.begin_array();
    }

    fn end_array(&mut self) {
        self.nested.end_array();
        self.close();
    }

    fn begin_object(&mut self) {
        self.depth += 1;
        self.nested.begin_object();
    }

    fn member(&mut self, name: &str) {
        self.nested.member(name);
    }

    fn end_object(&mut self) {
        self.nested.end_object();
        self.close();
    }
}

fn write_text(text: &[u8], defuses: bool, out: &mut Vec<u8>) {
    let needs_formula_guard = defuses && could_be_formula(text);
    // Some spreadsheets split at semicolons or tabs, and COPY stops at a bare `\.`.
    let has_separator =
        text.iter().any(|byte| matches!(byte, b',' | b'"' | b'\r' | b'\n' | b';' | b'\t'));
    if !(needs_formula_guard || has_separator || matches!(text, b"" | b"\\.")) {
        return out.extend_from_slice(text);
    }
    out.extend_from_slice(if needs_formula_guard { b"\"'" } else { b"\"" });
    for piece in text.split_inclusive(|&byte| byte == b'"') {
        out.extend_from_slice(piece);
        if piece.ends_with(b"\"") {
            out.push(b'"');
        }
    }
    out.push(b'"');
}

/// Whether a spreadsheet might run the text as a formula. Leading apostrophes are skipped, so that
/// text which already has one gets another. Removing one apostrophe then always gives the original.
pub fn could_be_formula(text: &[u8]) -> bool {
    let start =
        text.iter().position(|byte| !matches!(byte, b'\'' | b' ' | b'\n')).unwrap_or(text.len());
    match &text[start..] {
        [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', ..] => true,
        rest => ["＝", "＋", "－", "＠"].iter().any(|sign| rest.starts_with(sign.as_bytes())),
    }
}
