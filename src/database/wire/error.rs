//! How a flight fails.

use std::error::Error as _;
use std::fmt;

use fallible_iterator::FallibleIterator;
use postgres_protocol::message::backend::ErrorFields;
use tokio_postgres::error::Severity;

/// A COMMIT whose wait for a replica is cancelled succeeds, with a warning from this routine. We end
/// the connection on that warning, so that the outcome is reported as unknown.
pub const UNCONFIRMED_COMMIT: &str = "SyncRepWaitForLSN";

#[derive(Debug)]
pub enum WireError {
    /// The server has only refused a statement.
    Refused(Box<ServerError>),
    /// The connection is of no more use, for this reason.
    Lost(String),
}

/// The fields of an ErrorResponse or a NoticeResponse. Missing fields are empty.
#[derive(Debug, Default)]
pub struct ServerError {
    /// A pooler's own errors have none.
    pub severity: String,
    pub state: String,
    pub message: String,
    pub detail: Option<String>,
    pub hint: Option<String>,
    /// Where in a function, or in which parameter.
    pub context: String,
    /// Whether the error points into the statement's text.
    pub has_position: bool,
    /// The place in PostgreSQL's source.
    pub file: String,
    pub routine: String,
    pub schema: Option<String>,
    pub table: Option<String>,
    pub column: Option<String>,
    pub constraint: Option<String>,
    pub datatype: Option<String>,
    /// The error comes from the call of `database.pre_request`.
    pub is_of_pre_request: bool,
}

impl ServerError {
    pub(super) fn read(mut fields: ErrorFields<'_>) -> std::io::Result<Self> {
        let mut refusal = Self::default();
        while let Some(field) = fields.next()? {
            let text = String::from_utf8_lossy(field.value_bytes()).into_owned();
            match field.type_() {
                b'V' => refusal.severity = text,
                b'C' => refusal.state = text,
                b'M' => refusal.message = text,
                b'D' => refusal.detail = Some(text),
                b'H' => refusal.hint = Some(text),
                b'W' => refusal.context = text,
                b'P' | b'p' => refusal.has_position = true,
                b'F' => refusal.file = text,
                b'R' => refusal.routine = text,
                b's' => refusal.schema = Some(text),
                b't' => refusal.table = Some(text),
                b'c' => refusal.column = Some(text),
                b'n' => refusal.constraint = Some(text),
                b'd' => refusal.datatype = Some(text),
                _ => {}
            }
        }
        Ok(refusal)
    }
}

impl WireError {
    /// Whether an error of the driver's leaves its connection fit for use.
    pub fn is_refusal(error: &tokio_postgres::Error) -> bool {
        matches!(Self::from(error), Self::Refused(_))
    }
}

impl From<std::io::Error> for WireError {
    fn from(error: std::io::Error) -> Self {
        Self::Lost(error.to_string())
    }
}

/// The driver runs only SQL of our own, so no names of a violation are kept.
impl From<&tokio_postgres::Error> for WireError {
    fn from(error: &tokio_postgres::Error) -> Self {
        let Some(said) = error.as_db_error() else {
            return Self::Lost(
                error.source().map_or(error.to_string(), |cause| format!("{error}: {cause}")),
            );
        };
        let text = |field: Option<&str>| field.unwrap_or_default().to_owned();
        let refusal = ServerError {
            state: said.code().code().to_owned(),
            message: said.message().to_owned(),
            context: text(said.where_()),
            file: text(said.file()),
            routine: text(said.routine()),
            ..ServerError::default()
        };
        match said.parsed_severity() {
            Some(Severity::Error) => Self::Refused(Box::new(refusal)),
            _ => Self::Lost(refusal.to_string()),
        }
    }
}

impl fmt::Display for ServerError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.state, self.message)
    }
}

impl fmt::Display for WireError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(refusal) => refusal.fmt(out),
            Self::Lost(reason) => reason.fmt(out),
        }
    }
}
