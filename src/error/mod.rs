//! Why a request fails, in words that are safe to show to the caller.

mod code;
mod suggest;

pub use code::Code;
pub use suggest::nearest;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
#[error("{detail}")]
pub struct Error {
    pub code: Code,
    pub detail: String,
    pub hint: Option<String>,
    /// For the log only: it may name things that are not exposed.
    pub cause: Option<String>,
    /// The methods that the route does take.
    pub allowed: Option<&'static str>,
}

impl Error {
    pub fn new(code: Code, detail: impl Into<String>) -> Self {
        Self { code, detail: detail.into(), hint: None, cause: None, allowed: None }
    }

    pub fn wrong_method(allowed: &'static str, detail: impl Into<String>) -> Self {
        Self { allowed: Some(allowed), ..Self::new(Code::MethodNotAllowed, detail) }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn cause(self, cause: impl ToString) -> Self {
        Self { cause: Some(cause.to_string()), ..self }
    }

    /// Hints at the name among `known` that `misspelt` was likely meant to be.
    pub fn suggest<'a>(self, misspelt: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(misspelt, known) {
            Some(name) => self.hint(format!("Did you mean `{name}`?")),
            None => self,
        }
    }
}

/// The start of a text from the request, short enough to repeat in a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
