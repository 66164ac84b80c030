//! Errors that the database's own code raises for the caller, whose messages are passed on.

use super::failure::{self, FailureSources};
use super::refusal::is_raised;
use super::wire::{ServerError, WireError};
use crate::error::{Code, Error, ServerMessage};

/// `usual` gives the error for a failure that is not meant for the caller. `shows_all` is the setting
/// `database.raised_errors`.
pub fn or_else(fault: &WireError, shows_all: bool, usual: impl FnOnce() -> Error) -> Error {
    let WireError::Refused(refusal) = fault else { return usual() };
    let said = ServerMessage {
        state: refusal.state.clone(),
        message: Some(refusal.message.clone()),
        detail: refusal.detail.clone(),
        hint: refusal.hint.clone(),
        is_raised: refusal.routine == "exec_stmt_raise",
        is_about_request: failure::refused_parameter(refusal).is_some(),
    };
    classify(fault, refusal, shows_all, usual).with(|it| it.server = Some(Box::new(said)))
}

fn classify(
    fault: &WireError,
    refusal: &ServerError,
    shows_all: bool,
    usual: impl FnOnce() -> Error,
) -> Error {
    if let Some(status) = chosen_status(&refusal.state) {
        return shown(Code::Rejected, refusal).with_status(status);
    }
    let code = code_if_shown(refusal, shows_all);
    if refusal.is_of_pre_request {
        return code.map_or_else(|| of_pre_request(fault, refusal), |code| shown(code, refusal));
    }
    let usual = usual();
    match code {
        // With the violation, the engine goes on to find the rows at fault.
        Some(code) if code == usual.code => {
            shown(code, refusal).with(|it| it.violation.clone_from(&usual.violation))
        }
        Some(code) => shown(code, refusal),
        None => usual,
    }
}

/// `PT402` asks for the status 402.
fn chosen_status(state: &str) -> Option<u16> {
    state.strip_prefix("PT")?.parse().ok().filter(|status| (400..=599).contains(status))
}

fn code_if_shown(refusal: &ServerError, shows_all: bool) -> Option<Code> {
    let state = refusal.state.as_str();
    if refusal.routine != "exec_stmt_raise" || !(shows_all || refusal.is_of_pre_request) {
        return None;
    }
    match state {
        // The store's own errors, and conflicts that the gateway retries.
        _ if state.starts_with("RG00") || state.starts_with("40") => None,
        "42501" => Some(Code::Forbidden),
        _ if refusal.is_of_pre_request && state.starts_with("28") => Some(Code::Forbidden),
        _ if shows_all || is_raised(refusal) => Some(Code::Rejected),
        _ => None,
    }
}

/// The log gets only the SQLSTATE, because the message may quote the caller's data.
fn shown(code: Code, refusal: &ServerError) -> Error {
    Error::new(code, &refusal.message).cause(&refusal.state).with(|it| {
        it.hint.clone_from(&refusal.hint);
        it.facts.sqlstate = Some(refusal.state.clone());
    })
}

/// No value of the request's statement can be at fault, since that statement has not run.
fn of_pre_request(fault: &WireError, refusal: &ServerError) -> Error {
    let error = failure::of_statement(
        fault,
        None,
        FailureSources::default(),
        refusal.state.starts_with("40"),
    );
    let cause = format!("database.pre_request: {refusal}");
    match error.code {
        Code::SchemaChanged => Error::new(
            Code::DatabaseFault,
            "The function that checks each request cannot be called.",
        )
        .cause(cause),
        _ => error.cause(cause),
    }
}
