//! Errors as `{code, message, details, hint}`, with PostgREST's codes and statuses.

use std::collections::BTreeMap;

use http::header::{CONTENT_RANGE, WWW_AUTHENTICATE};
use http::{HeaderName, HeaderValue};
use hyper::ext::ReasonPhrase;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::dialect::kit::{Response, response};
use crate::engine::check_headers;
use crate::error::{Code, CredentialFault, Error, ServerMessage, nearest};

pub const JSON: &str = "application/json; charset=utf-8";

/// The protocol's own errors. Each has the number of its code.
#[derive(Clone, Copy)]
pub enum Pgrst {
    BadQuery = 100,
    BadRpcMethod = 101,
    BadBody = 102,
    BadRange = 103,
    BadPutFilters = 105,
    BadProfile = 106,
    NotAcceptable = 107,
    NotEmbedded = 108,
    PutWithLimit = 114,
    PutMismatch = 115,
    NotSingular = 116,
    BadMethod = 117,
    OrderByToMany = 118,
    BadPreference = 122,
    AggregatesOff = 123,
    TooManyAffected = 124,
    BadPath = 125,
    NoDescription = 126,
    NotImplemented = 127,
    MaxAffectedOfScalar = 128,
    NoRelationship = 200,
    AmbiguousRelationship = 201,
    NoFunction = 202,
    AmbiguousFunction = 203,
    NoTable = 205,
}

impl Pgrst {
    /// The engine's code goes into the log and the metrics. An unknown name also makes the engine look for a newer catalog.
    pub fn error(self, message: impl Into<String>) -> Error {
        let (code, status) = match self {
            Self::BadQuery => (Code::BadSyntax, 400),
            Self::BadBody | Self::PutMismatch => (Code::BadBody, 400),
            Self::BadRange => (Code::BadRange, 416),
            Self::BadRpcMethod | Self::BadMethod | Self::BadPutFilters => {
                (Code::MethodNotAllowed, 405)
            }
            Self::BadProfile | Self::NotAcceptable | Self::NotSingular => {
                (Code::NotAcceptable, 406)
            }
            Self::TooManyAffected => (Code::TooManyRows, 400),
            Self::BadPath | Self::NoDescription => (Code::UnknownRoute, 404),
            Self::NoRelationship => (Code::UnknownAssociation, 400),
            Self::AmbiguousRelationship => (Code::AmbiguousAssociation, 300),
            Self::NoFunction => (Code::UnknownFunction, 404),
            Self::AmbiguousFunction => (Code::AmbiguousCall, 300),
            Self::NoTable => (Code::UnknownSet, 404),
            _ => (Code::InvalidParameter, 400),
        };
        Error::new(code, message).numbered(self as u16).with_status(status)
    }

    pub fn detailed(self, message: impl Into<String>, details: impl Into<Value>) -> Error {
        self.error(message).with(|it| it.facts.document = Some(details.into().to_string()))
    }
}

/// Clients look for these very words in the details.
pub fn not_singular(rows: i64) -> Error {
    Pgrst::NotSingular.detailed(
        "The request asks for one object, and does not have exactly one row.",
        format!("The result contains {rows} rows"),
    )
}

pub fn similar<'a>(
    error: Error,
    misspelt: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Error {
    match nearest(misspelt, known) {
        Some(name) => error.hint(format!("Did you mean '{name}'?")),
        None => error,
    }
}

struct Rendered {
    status: u16,
    code: String,
    message: String,
    details: Value,
    hint: Option<String>,
    headers: Vec<(String, String)>,
    status_text: Option<String>,
}

pub fn render(error: &Error, is_minimal: bool) -> Response {
    let is_servers = |said: &&ServerMessage| {
        !said.state.starts_with("RG00")
            && error.code != Code::TooComplex
            && error.facts.number.is_none()
    };
    let Rendered { status, code, message, details, hint, headers, status_text } =
        match error.server.as_deref().filter(is_servers) {
            Some(said) if said.state == "PGRST" => raised_in_full(said),
            Some(said) => of_server(error, said),
            None => of_gateway(error),
        };
    let document = if is_minimal {
        json!({"code": code, "message": message})
    } else {
        json!({"code": code, "message": message, "details": details, "hint": hint})
    };
    let mut response =
        response::failure(&error.clone().with_status(status), response::json(JSON, &document));
    if let Some(reason) = status_text.and_then(|text| ReasonPhrase::try_from(text).ok()) {
        response.extensions_mut().insert(reason);
    }
    let own = response.headers_mut();
    own.extend(
        HeaderValue::try_from(format!("rowgate; error={code}"))
            .ok()
            .map(|value| (HeaderName::from_static("proxy-status"), value)),
    );
    if status == 401 && error.facts.credentials.is_none_or(|it| it == CredentialFault::Missing) {
        own.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    if let Some(total) = error.facts.rows.filter(|_| status == 416) {
        own.extend(
            HeaderValue::try_from(format!("*/{total}")).ok().map(|value| (CONTENT_RANGE, value)),
        );
    }
    for (name, value) in headers {
        if let (Ok(name), Ok(value)) =
            (HeaderName::try_from(name), HeaderValue::from_bytes(value.as_bytes()))
        {
            own.insert(name, value);
        }
    }
    response
}

fn of_server(
    error: &Error,
    ServerMessage { state, message, detail, hint, .. }: &ServerMessage,
) -> Rendered {
    Rendered {
        status: status_of(state, message.as_deref().unwrap_or_default(), error.facts.is_anonymous),
        code: state.clone(),
        message: message.clone().unwrap_or_else(|| error.detail.clone()),
        details: detail.clone().into(),
        hint: hint.clone(),
        headers: Vec::new(),
        status_text: None,
    }
}

fn status_of(state: &str, message: &str, is_anonymous: bool) -> u16 {
    match (state, state.get(..2).unwrap_or_default()) {
        ("23503" | "23505", _) => 409,
        ("25006", _) => 405,
        ("21000", _) if message.ends_with("requires a WHERE clause") => 400,
        ("22023", _) if message.starts_with("role") && message.ends_with("does not exist") => 401,
        ("42501", _) if is_anonymous => 401,
        ("42501", _) | (_, "0L" | "0P" | "28") => 403,
        ("42883" | "42P01", _) => 404,
        ("P0001", _) => 400,
        ("21000" | "42P17" | "53400", _) => 500,
        ("57P01", _) | (_, "08" | "53") => 503,
        (_, "PT") => {
            state[2..].parse().ok().filter(|status| (200..=599).contains(status)).unwrap_or(500)
        }
        (
            _,
            "09" | "25" | "2D" | "38" | "39" | "3B" | "40" | "54" | "55" | "57" | "58" | "F0"
            | "HV" | "P0" | "XX",
        ) => 500,
        _ => 400,
    }
}

/// `RAISE sqlstate 'PGRST'` has the body in its message, and the status and the headers in its detail.
fn raised_in_full(said: &ServerMessage) -> Rendered {
    #[derive(Deserialize)]
    struct Body {
        code: String,
        message: String,
        details: Option<String>,
        hint: Option<String>,
    }
    #[derive(Deserialize)]
    struct Head {
        status: u16,
        status_text: Option<String>,
        headers: BTreeMap<String, String>,
    }

    let parse = || -> Result<Rendered, String> {
        let Body { code, message, details, hint } =
            serde_json::from_str(said.message.as_deref().unwrap_or_default())
                .map_err(|_| "MESSAGE must be a JSON object with 'code' and 'message'.")?;
        let head: Option<Head> =
            said.detail.as_deref().and_then(|it| serde_json::from_str(it).ok());
        let Head { status, status_text, headers } = head
            .filter(|it| (200..=599).contains(&it.status))
            .ok_or("DETAIL must be a JSON object with 'status' and 'headers'.")?;
        let headers = Vec::from_iter(headers);
        check_headers(&headers).map_err(|fault| format!("DETAIL {fault}."))?;
        Ok(Rendered { status, code, message, details: details.into(), hint, headers, status_text })
    };
    parse().unwrap_or_else(|fault| Rendered {
        status: 500,
        code: "PGRST121".into(),
        message: "An error that was raised with the SQLSTATE PGRST cannot be read.".into(),
        details: fault.into(),
        hint: None,
        headers: Vec::new(),
        status_text: None,
    })
}

fn of_gateway(error: &Error) -> Rendered {
    let facts = &error.facts;
    let (set, name) = (
        facts.set.as_deref().unwrap_or_default(),
        facts.unknown_name.as_deref().unwrap_or_default(),
    );
    let numbered = facts.number.map(|number| format!("PGRST{number:03}"));
    let (code, status, message) = match (error.code, facts.credentials) {
        _ if numbered.is_some() => (numbered.as_deref().unwrap_or_default(), None, None),
        (_, Some(CredentialFault::NoKey)) => ("PGRST300", Some(500), None),
        (_, Some(CredentialFault::Missing)) => ("PGRST302", Some(401), None),
        // Clients renew their token when they read these very words.
        (_, Some(CredentialFault::Expired)) => ("PGRST303", None, Some("JWT expired".into())),
        (_, Some(CredentialFault::BadClaim)) => ("PGRST303", None, None),
        (_, Some(CredentialFault::Unreadable)) => ("PGRST301", None, None),
        (Code::Forbidden | Code::Unauthorized, _) => {
            ("42501", facts.is_anonymous.then_some(401), None)
        }
        (Code::UnknownProperty, _) if error.faults.is_empty() => {
            ("42703", None, Some(format!("column {set}.{name} does not exist")))
        }
        (Code::UnknownProperty, _) => {
            ("PGRST204", None, Some(format!("Could not find the '{name}' column of '{set}'.")))
        }
        (Code::BadBody | Code::UnsupportedMediaType, _) => ("PGRST102", Some(400), None),
        (Code::BadEncoding, _) => ("PGRST100", None, None),
        (Code::InvalidPath, _) => ("42803", None, None),
        (Code::InvalidCalculation, _) => ("22023", None, None),
        (Code::Duplicate, _) => ("23505", None, None),
        (Code::FailedCheck, _) => ("23514", None, None),
        (Code::StatementTimeout, _) => ("57014", None, None),
        (Code::DatabaseUnavailable, _) => ("PGRST000", None, None),
        (Code::SchemaChanged, _) => ("PGRST002", None, None),
        (Code::PoolExhausted, _) => ("PGRST003", Some(504), None),
        (Code::UnknownRoute, _) => ("PGRST125", None, None),
        _ if facts.setting == Some("response.headers") => ("PGRST111", None, None),
        _ if facts.setting == Some("response.status") => ("PGRST112", None, None),
        (other, _) => (other.name(), None, None),
    };
    Rendered {
        status: status.unwrap_or(error.status()),
        code: code.to_owned(),
        message: message.unwrap_or_else(|| error.detail.clone()),
        details: facts
            .document
            .as_deref()
            .and_then(|it| serde_json::from_str(it).ok())
            .unwrap_or_default(),
        hint: error.hint.clone(),
        headers: Vec::new(),
        status_text: None,
    }
}
