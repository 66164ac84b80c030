//! Errors, with the numbers that EclipseLink's clients know.

use http::HeaderMap;

use super::show::Syntax;
use crate::dialect::kit::{Response, response};
use crate::error::{Code, Error, Fault};

const ENTITY_ABSENT: u16 = 61_000;
const REFERENCE_ABSENT: u16 = 61_001;
pub const NOT_IDEMPOTENT: u16 = 61_003;
pub const UNKNOWN_UNIT: u16 = 61_004;
const UNKNOWN_TYPE: u16 = 61_005;
pub const UNKNOWN_ATTRIBUTE: u16 = 61_006;
pub const NULL_ATTRIBUTE: u16 = 61_007;
pub const RELATIONSHIP_NOT_CHANGED: u16 = 61_010;
pub const UNDESCRIBED_QUERY: u16 = 61_014;
pub const UNKNOWN_VERSION: u16 = 61_015;
pub const NOT_PAGEABLE: u16 = 61_016;
pub const BOTH_FIELD_FILTERS: u16 = 61_017;
pub const BAD_PAGE: u16 = 61_018;
pub const OTHER: u16 = 61_999;
const DATABASE: u16 = 4_002;

/// Clients recognise an error by this value.
const PROBLEM_TYPE: &str = "http://www.eclipse.org/eclipselink/documentation/";

pub fn failure(error: &Error, headers: &HeaderMap, request_id: &str) -> Response {
    let syntax = Syntax::accepted(headers).unwrap_or(Syntax::Json);
    let document = syntax.document("error", |out| {
        out.object(|out| {
            out.string("problemType", PROBLEM_TYPE);
            out.string("title", &title(error));
            out.number("httpStatus", error.status().into());
            out.string("errorCode", &number(error).to_string());
            if let Some(sqlstate) = &error.facts.sqlstate {
                out.string("sqlState", sqlstate);
            }
            out.string("requestId", request_id);
        })
    });
    response::failure(error, document)
}

/// The body has no place for a list of faults.
fn title(error: &Error) -> String {
    let placed = |fault: &Fault| match fault.property.as_ref().filter(|path| path.contains('/')) {
        Some(path) => format!("At `{path}`: {fault}"),
        None => fault.to_string(),
    };
    match &*error.faults {
        [] => error.in_full(),
        faults => Vec::from_iter(faults.iter().map(placed).chain(error.raised_hint())).join(" "),
    }
}

fn number(error: &Error) -> u16 {
    error.facts.number.unwrap_or(match error.code {
        Code::NotFound if error.faults.is_empty() => ENTITY_ABSENT,
        Code::NotFound => REFERENCE_ABSENT,
        Code::UnknownSet => UNKNOWN_TYPE,
        Code::Duplicate | Code::BrokenReference | Code::FailedCheck | Code::DatabaseFault => {
            DATABASE
        }
        _ => OTHER,
    })
}
