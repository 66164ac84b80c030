//! The methods that a route takes.

use http::Method;

use crate::engine::Session;
use crate::error::{Code, Error, Result};

/// Returns the value of `Allow` if the route takes the method. `offered` pairs each method with
/// whether it writes.
pub fn check(method: &Method, offered: &[(&str, bool)], session: &Session) -> Result<String> {
    let takes_writes = session.require_writes().is_ok();
    let usable = offered.iter().filter(|&&(_, writes)| takes_writes || !writes);
    let allowed = usable.map(|&(name, _)| name).collect::<Vec<_>>().join(", ");
    match offered.iter().find(|(name, _)| name == method) {
        Some((_, false)) => {}
        Some((_, true)) => require_writes(session, &allowed)?,
        None => return Err(takes_only(&allowed)),
    }
    Ok(allowed)
}

/// Fails if the gateway is read-only, with `allowed` as the `Allow` header.
pub fn require_writes(session: &Session, allowed: &str) -> Result<()> {
    session.require_writes().map_err(|error| allowing(error, allowed))
}

pub fn takes_only(allowed: &str) -> Error {
    not_allowed(allowed, format!("This route takes only {allowed}."))
}

pub fn not_allowed(allowed: &str, detail: impl Into<String>) -> Error {
    allowing(Error::new(Code::MethodNotAllowed, detail), allowed)
}

fn allowing(error: Error, allowed: &str) -> Error {
    error.with(|it| it.facts.allowed_methods = Some(allowed.to_owned()))
}
