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

/// Receives decoded values in document order. Each output format is one.
pub trait Sink {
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

    /// For a name of only ASCII letters, digits and underscores.
    fn plain_member(&mut self, name: &str) {
        self.member(name);
    }

    fn word(&mut self, word: &'static str) {
        self.token(Token::Word, |out| out.extend_from_slice(word.as_bytes()));
    }
}
