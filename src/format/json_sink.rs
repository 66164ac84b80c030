//! Writes decoded values as JSON text.

use crate::value::{Label, Sink, Token};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct JsonOptions {
    /// Quotes `bigint` and `numeric` values, for clients that keep every number in a double.
    pub wide_numbers_as_strings: bool,
    /// An entity has no member for a property or a to-one that is null.
    pub omits_nulls: bool,
}

pub struct JsonSink<'a> {
    out: &'a mut Vec<u8>,
    options: JsonOptions,
    follows_value: bool,
}

impl<'a> JsonSink<'a> {
    pub fn new(out: &'a mut Vec<u8>, options: JsonOptions) -> Self {
        Self { out, options, follows_value: false }
    }

    pub fn written(&self) -> &[u8] {
        self.out
    }

    fn next_value(&mut self) -> &mut Vec<u8> {
        if std::mem::replace(&mut self.follows_value, true) {
            self.out.push(b',');
        }
        self.out
    }

    fn open(&mut self, bracket: u8) {
        self.next_value().push(bracket);
        self.follows_value = false;
    }

    fn close(&mut self, bracket: u8) {
        self.out.push(bracket);
        self.follows_value = true;
    }
}

impl Sink for JsonSink<'_> {
    fn omits_nulls(&self) -> bool {
        self.options.omits_nulls
    }

    fn null(&mut self) {
        self.next_value().extend_from_slice(b"null");
    }

    #[inline]
    fn token(&mut self, token: Token, write: impl FnOnce(&mut Vec<u8>)) {
        let is_quoted = token == Token::Word
            || (token == Token::WideNumber && self.options.wide_numbers_as_strings);
        let out = self.next_value();
        if is_quoted {
            out.push(b'"');
        }
        write(out);
        if is_quoted {
            out.push(b'"');
        }
    }

    fn text(&mut self, text: &str) {
        if text.bytes().any(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
            // Writing a string to a `Vec` cannot fail.
            let _ = serde_json::to_writer(self.next_value(), text);
        } else {
            self.token(Token::Word, |out| out.extend_from_slice(text.as_bytes()));
        }
    }

    fn json(&mut self, json: &str) {
        self.next_value().extend_from_slice(json.as_bytes());
    }

    fn begin_array(&mut self) {
        self.open(b'[');
    }

    fn end_array(&mut self) {
        self.close(b']');
    }

    fn begin_object(&mut self) {
        self.open(b'{');
    }

    fn member(&mut self, name: &str) {
        self.text(name);
        self.out.push(b':');
        self.follows_value = false;
    }

    #[inline]
    fn labelled_member(&mut self, _: &str, label: &Label) {
        let out = self.next_value();
        let end = out.len() + label.length;
        out.extend_from_slice(&label.padded);
        out.truncate(end);
        self.follows_value = false;
    }

    fn end_object(&mut self) {
        self.close(b'}');
    }
}
