//! Why a request fails, in words that are safe to show to the caller.

mod code;
mod fault;
mod suggest;

use std::ops::{Deref, DerefMut};

pub use code::Code;
pub use fault::{Fault, Faults, Place, Violation};
pub use suggest::{did_you_mean, nearest};

pub type Result<T> = std::result::Result<T, Error>;

/// Boxed, so that a `Result` is small enough for registers on the path that succeeds.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.detail)]
pub struct Error(Box<Particulars>);

#[derive(Debug)]
pub struct Particulars {
    pub code: Code,
    /// The number that the request's dialect has for it, where the code does not tell that.
    pub number: Option<u16>,
    pub detail: String,
    pub hint: Option<String>,
    /// For the log only: it may name things that are not exposed.
    pub cause: Option<String>,
    /// The methods that the route does take, or for a bad range what the file has.
    pub allowed: Option<Box<str>>,
    pub faults: Box<[Fault]>,
    /// Set if the database refused the data itself.
    pub violation: Option<Box<Violation>>,
}

impl Deref for Error {
    type Target = Particulars;

    fn deref(&self) -> &Particulars {
        &self.0
    }
}

impl DerefMut for Error {
    fn deref_mut(&mut self) -> &mut Particulars {
        &mut self.0
    }
}

impl Error {
    #[cold]
    pub fn new(code: Code, detail: impl Into<String>) -> Self {
        let (hint, cause, allowed, faults, violation) = Default::default();
        let (number, detail) = (None, detail.into());
        Self(Box::new(Particulars {
            code,
            number,
            detail,
            hint,
            cause,
            allowed,
            faults,
            violation,
        }))
    }

    pub fn with(mut self, change: impl FnOnce(&mut Particulars)) -> Self {
        change(&mut self);
        self
    }

    pub fn wrong_method(allowed: &str, detail: impl Into<String>) -> Self {
        Self::new(Code::MethodNotAllowed, detail).with(|it| it.allowed = Some(allowed.into()))
    }

    pub fn takes_only(allowed: &str) -> Self {
        Self::wrong_method(allowed, format!("This route takes only {allowed}."))
    }

    pub fn read_only(allowed: &str) -> Self {
        Self::wrong_method(allowed, "This gateway is read-only.")
            .hint("Its operator can start it with --allow-writes.")
    }

    pub fn out_of_service(subject: &str) -> Self {
        let detail =
            format!("{subject} is out of service: a definition does not fit the database.");
        Self::new(Code::OutOfService, detail).hint("The gateway's log has the reason.")
    }

    pub fn no_entity() -> Self {
        Self::new(Code::NotFound, "There is no such entity.")
    }

    pub fn answer_too_long(limit: usize) -> Self {
        Self::new(
            Code::TooComplex,
            format!("The answer would be over {limit} bytes, so nothing was stored."),
        )
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        self.with(|it| it.hint = Some(hint.into()))
    }

    /// For one that is about an entity of a body.
    pub fn at(self, place: Place) -> Self {
        self.with(|it| it.detail = Fault::new(it.code, place, &it.detail).to_string())
    }

    /// For a dialect that has another status for it. Its faults change with it.
    pub fn recoded(mut self, from: Code, to: Code) -> Self {
        let Particulars { code, faults, .. } = &mut *self;
        let of_faults = faults.iter_mut().map(|fault| &mut fault.code);
        of_faults.chain([code]).filter(|code| **code == from).for_each(|code| *code = to);
        self
    }

    pub fn without_hint_on(self, code: Code) -> Self {
        if self.code == code { self.with(|it| it.hint = None) } else { self }
    }

    pub fn numbered(self, number: u16) -> Self {
        self.with(|it| it.number = Some(number))
    }

    pub fn cause(self, cause: impl ToString) -> Self {
        self.with(|it| it.cause = Some(cause.to_string()))
    }

    /// The detail and the hint as one text.
    pub fn in_full(&self) -> String {
        self.hint
            .as_ref()
            .map_or_else(|| self.detail.clone(), |hint| format!("{} {hint}", self.detail))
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
