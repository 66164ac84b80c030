//! Errors as problem documents.

use http::StatusCode;
use serde::Serialize;

use super::query::parameter_for;
use super::response::{Response, failure, json};
use crate::error::{Error, Fault, Place};

#[derive(Serialize)]
struct FaultEntry<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    request: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    row: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    property: Option<&'a str>,
    code: &'a str,
    detail: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    parameter: Option<&'static str>,
}

impl<'a> From<&'a Fault> for FaultEntry<'a> {
    fn from(Fault { code, place, property, detail, request, remedy }: &'a Fault) -> Self {
        let (row, line) = match *place {
            Place::Whole => (None, None),
            Place::Row(row) => (Some(row), None),
            Place::Line(line) => (None, Some(line)),
        };
        Self {
            request: request.as_deref(),
            row,
            line,
            property: property.as_deref(),
            code: code.name(),
            detail,
            parameter: remedy.as_ref().and_then(parameter_for),
        }
    }
}

/// RFC 9457. With no `type`, the title is the status phrase and `code` tells problems apart.
pub fn problem(error: &Error, request_id: &str) -> Response {
    #[derive(Serialize)]
    struct Problem<'a> {
        title: &'a str,
        status: u16,
        code: &'a str,
        detail: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        hint: Option<&'a str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        sqlstate: Option<&'a str>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        faults: Vec<FaultEntry<'a>>,
        request_id: &'a str,
    }
    let status = StatusCode::from_u16(error.status()).unwrap_or_default();
    let document = Problem {
        title: status.canonical_reason().unwrap_or_default(),
        status: status.as_u16(),
        code: error.code.name(),
        detail: &error.detail,
        hint: error.hint.as_deref(),
        sqlstate: error.facts.sqlstate.as_deref(),
        faults: error.faults.iter().map(FaultEntry::from).collect(),
        request_id,
    };
    failure(error, json("application/problem+json", &document))
}
