//! From the server's errors to ours. The server's words go to the log only: they may
//! hold SQL, data, or names that are not exposed.

use std::time::Duration;

use super::refusal::{is_raised, of_call, of_write};
use super::wire::{ServerError, WireError};
use crate::error::Remedy;
use crate::error::{Code, Error};
use crate::plan::Literal;
use crate::sql::Statement;

const SEE_LOG: &str = "The gateway's log has the cause, under this request's id.";

/// The ways in which a request's own values can make a statement fail.
#[derive(Clone, Copy, Default)]
pub struct FailureSources {
    pub computes: bool,
    pub interprets: bool,
    pub calls: bool,
    pub is_relational: bool,
}

pub fn timed_out(limit: Duration) -> Error {
    let limit = humantime::format_duration(limit);
    Error::new(Code::StatementTimeout, format!("The database did not answer within {limit}."))
}

/// The error for something that only the primary can do, such as reading an unlogged table.
pub fn of_replica(fault: &WireError) -> Option<Error> {
    let WireError::Refused(refusal) = fault else { return None };
    ["0A000", "55000", "25006"].contains(&&*refusal.state).then(|| unavailable().cause(refusal))
}

/// `starting` is the statement, if it failed before it began to run.
pub fn of_statement(
    fault: &WireError,
    starting: Option<&Statement>,
    FailureSources { computes, interprets, calls, is_relational }: FailureSources,
    is_writing: bool,
) -> Error {
    let WireError::Refused(refusal) = fault else { return unavailable().cause(fault) };
    // The type of a parameter has been dropped. The server never translates this message.
    if refusal.state == "XX000" && refusal.message.starts_with("cache lookup failed for type") {
        return Error::new(Code::SchemaChanged, "The schema has just changed.").cause(refusal);
    }
    if let Some(literal) = starting.and_then(|statement| refused_literal(refusal, statement)) {
        return literal.refused();
    }
    if is_relational && let Some(error) = of_unchecked_request(refusal) {
        return error;
    }
    if interprets && let Some(error) = interpretation_error(refusal) {
        // The message may quote a value of the caller or of a row.
        return error.cause(&refusal.state);
    }
    let failure = if computes && let Some(error) = calculation_error(refusal) {
        error
    } else if calls && let Some(error) = of_call(refusal) {
        error
    } else if is_writing && let Some(error) = of_write(refusal) {
        error
    } else {
        classify(refusal)
    };
    let quotes_caller = match failure.violation {
        Some(_) => failure.code == Code::InvalidValue,
        None => calls && refusal.state.starts_with("22"),
    };
    // The caller's data must stay out of the log.
    if quotes_caller { failure.cause(&refusal.state) } else { failure.cause(refusal) }
}

/// Only an error that leaves the connection alive proves that nothing was stored.
pub fn of_commit(fault: &WireError) -> Error {
    match fault {
        WireError::Refused(_) => of_statement(fault, None, FailureSources::default(), true),
        WireError::Lost(reason) => unknown_outcome().cause(reason),
    }
}

pub fn unknown_outcome() -> Error {
    Error::new(
        Code::UnknownOutcome,
        "The database did not confirm the commit, so the write may or may not be stored.",
    )
    .hint("Read the data to find out before you send the request again.")
}

pub fn pooler_is_busy() -> Error {
    Error::new(Code::PoolExhausted, "The connection pooler has no free database connection.")
}

pub fn unavailable() -> Error {
    Error::new(Code::DatabaseUnavailable, "The database cannot be reached.")
}

fn refused_literal<'a>(refusal: &ServerError, statement: &'a Statement) -> Option<&'a Literal> {
    statement.parameters.get(refused_parameter(refusal)?.checked_sub(1)?)?.literal()
}

/// When a parameter cannot be read, the context ends with a line that names it as `$1`,
/// in every language that the server speaks.
pub fn refused_parameter(refusal: &ServerError) -> Option<usize> {
    let (_, after) = refusal.context.lines().last()?.split_once('$')?;
    after.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// Where the planner has left types and values to the server, an error about them is no sign of a migration.
/// The message may quote the caller's data, so the log does not get it.
fn of_unchecked_request(refusal: &ServerError) -> Option<Error> {
    let state = refusal.state.as_str();
    let is_about_types =
        ["42883", "42725", "42846", "42704", "42804", "42803", "42P18", "42P10", "428C9"]
            .contains(&state);
    if is_about_types && refusal.context.is_empty() && !refusal.file.starts_with("guc") {
        return Some(Error::new(
            Code::TypeMismatch,
            "The request applies an operator, a cast or a value to a type that does not take it.",
        ));
    }
    (state.starts_with("22") && !is_raised(refusal))
        .then(|| Error::new(Code::InvalidValue, "A value does not fit its type.").cause(state))
}

/// The errors of patterns, casts, time zones, shapes and vectors.
fn interpretation_error(refusal: &ServerError) -> Option<Error> {
    let is_postgis = refusal.file.contains("lwgeom") || refusal.file.starts_with("geography");
    let fault = match refusal.state.as_str() {
        "57014" => return None,
        "22023" | "XX000" if is_postgis => {
            "has a shape that is not valid, or shapes whose SRIDs do not go together"
        }
        _ if !refusal.context.is_empty() => return None,
        "2201B" => "has a regular expression that is not valid",
        "22025" => "has a pattern that ends with a backslash",
        "22P02" | "22007" | "22009" => "casts a value that the type cannot hold",
        "22023" => "names a time zone that PostgreSQL does not know",
        "22000" if refusal.routine == "CheckDims" => "compares vectors of different lengths",
        _ => return None,
    };
    Some(Error::new(Code::InvalidCalculation, format!("An expression in the request {fault}.")))
}

/// The errors that the functions and arithmetic of a request can cause.
fn calculation_error(refusal: &ServerError) -> Option<Error> {
    const ODD_JSON: &str = "reads JSON that PostgreSQL cannot parse";
    let fault = match refusal.state.as_str() {
        _ if refusal.routine == "pushOpStack" => "has too many operators in a row",
        "22012" => "divides by zero",
        "22003" | "22008" | "22015" => "gives a value out of range",
        "22011" => "asks for a substring of negative length",
        "22P02" if refusal.routine.starts_with("json") => ODD_JSON,
        "22P05" => ODD_JSON,
        "42P22" | "42P21" => "mixes text of different collations",
        "0A000" if !["RevalidateCachedQuery", "rewriteTargetView"].contains(&&*refusal.routine) => {
            "is not supported for one of the values"
        }
        _ => return None,
    };
    Some(Error::new(Code::InvalidCalculation, format!("An expression in the request {fault}.")))
}

fn classify(refusal: &ServerError) -> Error {
    let state = refusal.state.as_str();
    // An error with a context comes from inside a function, not from our statement. An error about a
    // setting comes from a default or a policy that reads the setting.
    let is_ours = refusal.context.is_empty() && !refusal.file.starts_with("guc");
    let is_stale_plan = refusal.routine == "RevalidateCachedQuery";
    let (code, detail) = match state {
        "42501" => {
            return Error::new(Code::Forbidden, "The database does not allow this read.")
                .hint(SEE_LOG);
        }
        "RG001" => {
            return Error::new(
                Code::NoFileStore,
                "The gateway's login has not been granted access to the file store.",
            )
            .hint("Whoever runs the gateway can run `rowgate migrate --grant-to LOGIN`.");
        }
        "RG002" => {
            return Error::new(
                Code::NoFileStore,
                "The file store has a format that this gateway does not know.",
            )
            .hint("Whoever runs the gateway can upgrade rowgate.");
        }
        "57014" => (Code::StatementTimeout, "The database cancelled the statement."),
        "55P03" => (Code::StatementTimeout, "The database gave up waiting for a lock."),
        "55000" if refusal.routine == "ExecOpenScanRelation" => {
            (Code::NotPopulated, "A materialized view has no data until it is first refreshed.")
        }
        "42P01" | "42703" | "42883" | "42846" | "42704" | "42804" | "42809" | "3F000"
            if is_ours =>
        {
            (Code::SchemaChanged, "The schema has changed since the gateway read it.")
        }
        // A prepared statement has gone, or a pooler's session has one of the same name.
        "26000" | "42P05" if is_ours => (Code::SchemaChanged, "The schema has just changed."),
        "0A000" if is_stale_plan => (Code::SchemaChanged, "The schema has just changed."),
        "54000" | "54001" | "54011" if is_ours => {
            let error = Error::new(
                Code::TooComplex,
                "The request, or one entity with its expansions, is too large.",
            );
            return error.remedy(Remedy::ExpandLess);
        }
        "25006" => {
            return Error::new(Code::DatabaseFault, "A database object tried to write during a read.")
.hint("If a view or a query is meant to write, its definition must say `writes = true`. A function that writes must be VOLATILE.");
        }
        "40P01" => (Code::Contention, "The read repeatedly deadlocked with a migration."),
        _ if state.starts_with("53") || state.starts_with("40") => {
            (Code::DatabaseUnavailable, "The database cannot serve this request at the moment.")
        }
        _ => {
            let detail = format!("A database object failed with SQLSTATE {state}.");
            return Error::new(Code::DatabaseFault, detail).hint(SEE_LOG);
        }
    };
    Error::new(code, detail)
}
