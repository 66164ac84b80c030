//! Why the database refuses a write or a call. The engine then finds the rows and properties at fault.

use super::wire::ServerError;
use crate::error::{Code, Error, Violation};

/// The parts of PostgreSQL that find a relation not to be writable.
const WRITABILITY_CHECKS: [&str; 3] =
    ["rewriteTargetView", "error_view_not_updatable", "CheckValidResultRel"];

const LOCKING_CHECKS: [&str; 4] =
    ["CheckSelectLocking", "make_outerjoininfo", "CheckValidRowMarkRel", "preprocess_rowmarks"];

pub fn of_call(refusal: &ServerError) -> Option<Error> {
    let (code, detail) = match refusal.state.as_str() {
        _ if is_raised(refusal) => (Code::Rejected, refusal.message.clone()),
        "42725" if refusal.context.is_empty() => (
            Code::AmbiguousCall,
            "These arguments fit several overloads of the function, and the database cannot choose between them.".into(),
        ),
        "2D000" => (
            Code::DatabaseFault,
            "The procedure commits or rolls back, which it cannot do within a request.".into(),
        ),
        "P0002" => (Code::NotFound, "The function expected to find a row, and found none.".into()),
        "23502" | "23514" if refusal.datatype.is_some() => {
            (Code::InvalidValue, "An argument, or a value computed from an argument, violates a constraint of its domain type.".into())
        }
        "2200H" => return None,
        state if state.starts_with("22") || (state == "42601" && !refusal.has_position) => (
            Code::InvalidCalculation,
            format!("The call fails for these arguments, with SQLSTATE {state}."),
        ),
        _ => return None,
    };
    Some(Error::new(code, detail))
}

/// Whether the error comes from a RAISE, whose author wrote the message for the caller.
pub fn is_raised(refusal: &ServerError) -> bool {
    let state = refusal.state.as_str();
    refusal.routine == "exec_stmt_raise"
        && (state == "P0001" || state.starts_with("23") || state.starts_with("22"))
}

pub fn of_write(refusal: &ServerError) -> Option<Error> {
    let (state, routine) = (refusal.state.as_str(), refusal.routine.as_str());
    let is_postgis = refusal.file.contains("lwgeom");
    let (code, detail) = match state {
        "40001" | "40P01" => return Some(contention()),
        "42501" if routine == "ExecWithCheckOptions" => {
            (Code::Forbidden, "A policy for row-level security does not allow this row.")
        }
        // A sequence has run out, which is no fault of the body.
        "2200H" => return None,
        "42501" => {
            return Some(Error::new(Code::Forbidden, "The database does not allow this write."));
        }
        "25006" => return Some(read_only()),

        "0A000" if routine == "rewriteTargetView" => {
            return Some(Error::new(
                Code::UnwritableProperty,
                "The body sets a property that the view computes, which cannot be written.",
            ));
        }
        "0A000" if routine == "RewriteQuery" => {
            let detail = "A rewrite rule (CREATE RULE) on the set keeps the database from returning the rows that it writes.";
            return Some(
                Error::new(Code::MethodNotAllowed, detail)
                    .hint("Do not ask for the written rows in the answer, or update each entity at its own URL.")
                    .with(|it| it.facts.allowed_methods = Some("GET, HEAD".into())),
            );
        }
        "55000" | "0A000" | "42809"
            if WRITABILITY_CHECKS.iter().any(|name| routine.starts_with(name)) =>
        {
            return Some(
                Error::new(Code::MethodNotAllowed, "The set does not support this kind of write.")
                    .with(|it| it.facts.allowed_methods = Some("GET, HEAD".into())),
            );
        }
        "428C9" => {
            return Some(Error::new(
                Code::UnwritableProperty,
                "The body sets a property that the database assigns, which cannot be written.",
            ));
        }
        "0A000" | "42809" if LOCKING_CHECKS.contains(&routine) => {
            let detail = "The rows of this set cannot be locked, so a write to one of them cannot be conditional.";
            return Some(
                Error::new(Code::InvalidParameter, detail)
                    .hint("Leave out If-Match and the filters."),
            );
        }
        _ if is_raised(refusal) => (Code::Rejected, refusal.message.as_str()),
        "23505" | "23P01" => (Code::Duplicate, "The write conflicts with an existing row."),
        "23503" | "23001" => (
            Code::BrokenReference,
            "The write would leave a reference to a row that does not exist.",
        ),
        "23502" => (Code::MissingValue, "A required value is missing."),
        "23514" if routine == "ExecFindPartition" => {
            (Code::FailedCheck, "No partition of the table accepts this row.")
        }
        "23514" => (Code::FailedCheck, "A value violates a check constraint."),
        "44000" => (
            Code::FailedCheck,
            "The row would not be visible in the view, which the view's CHECK OPTION forbids.",
        ),
        "54000" if refusal.constraint.is_some() || routine.starts_with("index_form") => {
            (Code::InvalidValue, "A value is too long for its index.")
        }
        // The input functions of `tsvector` and others report a syntax error.
        _ if state.starts_with("22")
            || is_postgis
            || (state == "42601" && !refusal.has_position && refusal.context.is_empty()) =>
        {
            (Code::InvalidValue, "The database cannot store one of the values.")
        }
        _ => return None,
    };
    let [schema, table, constraint, column] =
        [&refusal.schema, &refusal.table, &refusal.constraint, &refusal.column].map(Clone::clone);
    let violation = Some(Box::new(Violation { schema, table, constraint, column }));
    Some(Error::new(code, detail).with(|it| it.violation = violation))
}

pub fn contention() -> Error {
    Error::new(
        Code::Contention,
        "The write repeatedly conflicted with other transactions. Nothing was stored, so the request can be sent again.",
    )
}

fn read_only() -> Error {
    Error::new(Code::DatabaseUnavailable, "The database is read-only.")
}
