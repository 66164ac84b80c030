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

    /// Begins a member whose name needs no escaping.
    pub fn word_member(&mut self, name: &'static str) {
        self.word(name);
        self.out.push(b':');
        self.follows_value = false;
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

    #[inline]
    fn text(&mut self, text: &str) {
        if needs_escaping(text.as_bytes()) {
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

    #[inline]
    fn member(&mut self, name: &str) {
        self.text(name);
        self.out.push(b':');
        self.follows_value = false;
    }

    #[inline]
    fn labelled_member(&mut self, _: &str, label: &Label) {
        label.write(self.next_value());
        self.follows_value = false;
    }

    fn end_object(&mut self) {
        self.close(b'}');
    }
}

/// A block is tested without a branch, so that the compiler can use vector instructions.
#[inline]
fn needs_escaping(text: &[u8]) -> bool {
    match text.len() {
        ..4 => has_special::<1>(text),
        4..16 => has_special::<4>(text),
        16.. => has_special::<16>(text),
    }
}

/// `text` must be empty or have at least `N` bytes. Its last block may overlap the block before.
#[inline]
fn has_special<const N: usize>(text: &[u8]) -> bool {
    let is_special = |byte: &u8| (*byte < b' ') | (*byte == b'"') | (*byte == b'\\');
    let in_block =
        |block: &[u8; N]| block.iter().fold(false, |found, byte| found | is_special(byte));
    text.last_chunk().is_some_and(in_block) || text.as_chunks().0.iter().any(in_block)
}

#[cfg(test)]
mod tests {
    use super::{JsonOptions, JsonSink, Sink};

    #[test]
    fn a_special_character_is_escaped_at_every_place() {
        for (before, after) in (0..40).flat_map(|before| (0..40).map(move |after| (before, after)))
        {
            for special in ["\"", "\\", "\n", "\u{1f}", "é", ""] {
                let (text, mut out) =
                    ("a".repeat(before) + special + &"b".repeat(after), Vec::new());
                JsonSink::new(&mut out, JsonOptions::default()).text(&text);
                assert_eq!(out, serde_json::to_vec(&text).unwrap());
            }
        }
    }
}
