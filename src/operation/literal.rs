use crate::error::{Code, Error, excerpt};

/// A value from the request, as PostgreSQL's input for the type of its term.
#[derive(Clone, Debug)]
pub struct Literal {
    pub text: String,
    /// What the value is for, to be named in the message if PostgreSQL refuses the value.
    pub subject: String,
    pub code: Code,
}

impl Literal {
    pub fn refused(&self) -> Error {
        Error::new(self.code, format!("{} cannot hold `{}`.", self.subject, excerpt(&self.text)))
    }
}
