//! Where decoded values go.

/// A scalar whose characters need no escaping in any format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Boolean,
    Number,
    /// A number that a double may not hold exactly.
    WideNumber,
    /// A date, a UUID, base64, `NaN` and the like.
    Word,
}

/// A member's name as JSON, `"name":`, made once for all the rows of an answer. The buffer has a
/// fixed size, so that copying it takes two instructions.
#[derive(Debug)]
pub struct Label {
    padded: [u8; 32],
    length: usize,
}

impl Label {
    #[inline]
    pub fn write(&self, out: &mut Vec<u8>) {
        let end = out.len() + self.length;
        out.extend_from_slice(&self.padded);
        out.truncate(end);
    }

    /// `None` if the name is too long, or might need escaping.
    pub fn new(name: &str) -> Option<Self> {
        if !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') {
            return None;
        }
        let mut padded = [b'"'; 32];
        let length = name.len() + r#""":"#.len();
        let [_, inner @ .., _, colon] = padded.get_mut(..length)? else { return None };
        inner.copy_from_slice(name.as_bytes());
        *colon = b':';
        Some(Self { padded, length })
    }
}

/// A name that many rows have.
pub struct MemberName {
    pub text: String,
    label: Option<Label>,
}

impl MemberName {
    pub fn new(text: &str) -> Self {
        Self { text: text.to_owned(), label: Label::new(text) }
    }

    #[inline]
    pub fn write(&self, sink: &mut impl Sink) {
        match &self.label {
            Some(label) => sink.labelled_member(&self.text, label),
            None => sink.member(&self.text),
        }
    }
}

/// Receives decoded values in document order. Each output format implements this trait.
pub trait Sink {
    /// Whether the members of an entity that are null are to be left out.
    fn omits_nulls(&self) -> bool {
        false
    }

    fn null(&mut self);
    fn token(&mut self, token: Token, write: impl FnOnce(&mut Vec<u8>));
    fn text(&mut self, text: &str);
    /// Text that is already a JSON value.
    fn json(&mut self, json: &str);
    fn begin_array(&mut self);
    fn end_array(&mut self);
    fn begin_object(&mut self);
    fn member(&mut self, name: &str);
    fn end_object(&mut self);

    fn labelled_member(&mut self, name: &str, _: &Label) {
        self.member(name);
    }

    fn word(&mut self, word: &'static str) {
        self.token(Token::Word, |out| out.extend_from_slice(word.as_bytes()));
    }
}
