//! Why a request fails, in words that are safe to show to the caller.

mod code;
mod fault;
mod faults;
mod remedy;
mod suggest;

use std::ops::{Deref, DerefMut};

pub use code::Code;
pub use fault::{Fault, Place, Violation};
pub use faults::Faults;
pub use remedy::Remedy;
pub use suggest::{did_you_mean, nearest};

pub type Result<T> = std::result::Result<T, Error>;

/// Boxed, so that a `Result` is small enough for registers on the path that succeeds.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", .0.detail)]
pub struct Error(Box<ErrorFields>);

#[derive(Clone, Debug)]
pub struct ErrorFields {
    pub code: Code,
    pub detail: String,
    pub facts: Facts,
    /// Advice that names a protocol's parameters. The dialect turns it into the `hint`.
    pub remedy: Option<Remedy>,
    pub hint: Option<String>,
    /// For the log only: the cause may name things that are not exposed.
    pub cause: Option<String>,
    pub faults: Box<[Fault]>,
    /// Set if the database refused the data itself.
    pub violation: Option<Box<Violation>>,
    /// The database's own words, for a protocol whose clients depend on them.
    pub server: Option<Box<ServerMessage>>,
}

/// What a dialect needs to know of an error, so that it never has to parse the `detail`.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    /// The name in the request that was not found.
    pub unknown_name: Option<String>,
    /// The methods that the route does take, with commas between them.
    pub allowed_methods: Option<String>,
    /// The size of a file that lacks the range that was asked for.
    pub file_size: Option<u64>,
    /// The protocol's own number for the error, where the code does not decide that.
    pub number: Option<u16>,
    /// A status that overrules the code's own, such as one that the database's code has chosen.
    pub status: Option<u16>,
    /// The SQLSTATE of an error that the database's own code has raised for the caller.
    pub sqlstate: Option<String>,
    /// The set in which `unknown_name` was not found.
    pub set: Option<String>,
    /// How many rows a request has met, if that number is why it is refused.
    pub rows: Option<i64>,
    /// The setting of the database's code that has a value that cannot be used.
    pub setting: Option<&'static str>,
    pub credentials: Option<CredentialFault>,
    /// The caller has the role of those who have not signed in.
    pub is_anonymous: bool,
    /// JSON that a protocol's own error carries.
    pub document: Option<String>,
}

#[derive(Clone, Debug)]
pub struct ServerMessage {
    pub state: String,
    /// `None` if it could show something hidden.
    pub message: Option<String>,
    pub detail: Option<String>,
    pub hint: Option<String>,
    /// The database's own code has raised the error, for the caller.
    pub is_raised: bool,
    /// The error is about a value of the request, and so quotes no row.
    pub is_about_request: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CredentialFault {
    Missing,
    /// The gateway has no key with which to check a token.
    NoKey,
    Unreadable,
    Expired,
    /// The token is signed, but another of its claims is wrong.
    BadClaim,
}

impl Deref for Error {
    type Target = ErrorFields;

    fn deref(&self) -> &ErrorFields {
        &self.0
    }
}

impl DerefMut for Error {
    fn deref_mut(&mut self) -> &mut ErrorFields {
        &mut self.0
    }
}

impl Error {
    #[cold]
    pub fn new(code: Code, detail: impl Into<String>) -> Self {
        Self(Box::new(ErrorFields {
            code,
            detail: detail.into(),
            facts: Facts::default(),
            remedy: None,
            hint: None,
            cause: None,
            faults: Box::default(),
            violation: None,
            server: None,
        }))
    }

    pub fn out_of_service(subject: &str) -> Self {
        let detail =
            format!("{subject} is out of service: a definition does not fit the database.");
        Self::new(Code::OutOfService, detail).hint("The gateway's log has the reason.")
    }

    pub fn no_route() -> Self {
        Self::new(Code::UnknownRoute, "There is no such route.")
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

    pub fn with(mut self, change: impl FnOnce(&mut ErrorFields)) -> Self {
        change(&mut self);
        self
    }

    /// Sets advice that holds in every dialect, or that a dialect itself gives.
    pub fn hint(self, hint: impl Into<String>) -> Self {
        self.with(|it| (it.hint, it.remedy) = (Some(hint.into()), None))
    }

    pub fn remedy(self, remedy: Remedy) -> Self {
        self.with(|it| (it.hint, it.remedy) = (None, Some(remedy)))
    }

    pub fn cause(self, cause: impl ToString) -> Self {
        self.with(|it| it.cause = Some(cause.to_string()))
    }

    pub fn with_status(self, status: u16) -> Self {
        self.with(|it| it.facts.status = Some(status))
    }

    /// Keeps the cause of the error that this one replaces, and what the database has said to the caller.
    pub fn in_place_of(self, replaced: &Self) -> Self {
        self.with(|it| {
            it.cause.clone_from(&replaced.cause);
            it.server.clone_from(&replaced.server);
            if replaced.facts.sqlstate.is_some() && it.code == replaced.code {
                it.facts.clone_from(&replaced.facts);
                it.hint.clone_from(&replaced.hint);
            }
        })
    }

    pub fn numbered(self, number: u16) -> Self {
        self.with(|it| it.facts.number = Some(number))
    }

    /// Hints at the name among `known` that `misspelt` was likely meant to be.
    pub fn suggest<'a>(mut self, misspelt: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        self.facts.unknown_name = Some(excerpt(misspelt));
        match nearest(misspelt, known) {
            Some(name) => self.hint(format!("Did you mean `{name}`?")),
            None => self,
        }
    }

    /// Says which entity of a body the error is about.
    pub fn at(self, place: Place) -> Self {
        self.with(|it| it.detail = Fault::new(it.code, place, &it.detail).to_string())
    }

    /// Replaces a code, in the faults too, for a protocol that has another status for it.
    pub fn recoded(mut self, from: Code, to: Code) -> Self {
        let ErrorFields { code, faults, .. } = &mut *self;
        for code in faults.iter_mut().map(|fault| &mut fault.code).chain([code]) {
            if *code == from {
                *code = to;
            }
        }
        self
    }

    /// Turns each remedy into text. A fault has no hint, so its advice follows its detail.
    pub fn worded(mut self, advise: impl Fn(&Remedy) -> Option<String>) -> Self {
        let ErrorFields { detail, remedy, hint, faults, .. } = &mut *self;
        if let Some(remedy) = remedy.take() {
            *hint = advise(&remedy);
        }
        for (index, fault) in faults.iter_mut().enumerate() {
            let Some(advice) = fault.remedy.as_ref().and_then(&advise) else {
                fault.remedy = None;
                continue;
            };
            let advised = format!("{} {advice}", fault.detail);
            // The error's own detail quotes the first fault.
            if index == 0 {
                *detail = detail.replacen(&fault.detail, &advised, 1);
            }
            fault.detail = advised;
        }
        self
    }

    /// The HTTP status, unless a dialect's protocol has another.
    pub fn status(&self) -> u16 {
        self.facts.status.unwrap_or(self.code.status())
    }

    /// Whether the entity that the request addresses is absent, and not one that its body refers to.
    pub fn is_about_absent_entity(&self) -> bool {
        self.code == Code::NotFound && self.faults.is_empty()
    }

    /// The hint, if it comes from the database's own code.
    pub fn raised_hint(&self) -> Option<String> {
        self.facts.sqlstate.as_ref().and(self.hint.clone())
    }

    /// The detail and the hint as one text.
    pub fn in_full(&self) -> String {
        match &self.hint {
            Some(hint) => format!("{} {hint}", self.detail),
            None => self.detail.clone(),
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
