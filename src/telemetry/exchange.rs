//! One request and its answer, logged and counted when it is dropped.

use std::sync::Arc;
use std::time::Instant;

use http::request::Parts;
use http::{HeaderName, HeaderValue, Method, StatusCode, Uri};
use tracing::Level;

use super::metrics::RequestMetrics;
use crate::database::Identity;
use crate::dialect::Labels;
use crate::error::{Error, excerpt};

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// As nginx has it: the client left before there was an answer.
const HUNG_UP: &str = "499";

pub struct Exchange {
    pub dialect: &'static str,
    pub labels: Labels,
    pub identity: Option<Arc<Identity>>,
    pub status: Option<StatusCode>,
    pub error: Option<Error>,
    pub is_complete: bool,
    id: HeaderValue,
    method: Method,
    uri: Uri,
    started: Instant,
    metrics: Arc<RequestMetrics>,
}

impl Exchange {
    pub fn begin(request: &Parts, metrics: Arc<RequestMetrics>) -> Self {
        Self {
            dialect: "",
            labels: Labels::default(),
            identity: None,
            status: None,
            error: None,
            is_complete: false,
            id: request
                .headers
                .get(REQUEST_ID)
                .filter(|id| is_plain(id))
                .cloned()
                .unwrap_or_else(new_id),
            method: request.method.clone(),
            uri: request.uri.clone(),
            started: Instant::now(),
            metrics,
        }
    }

    pub fn id(&self) -> &str {
        self.id.to_str().unwrap_or_default()
    }

    pub fn id_header(&self) -> HeaderValue {
        self.id.clone()
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        let elapsed = self.started.elapsed();
        let method = known_method(&self.method);
        let status = self.status.as_ref().map_or(HUNG_UP, StatusCode::as_str);
        let set = self.labels.set.as_deref().unwrap_or_default();
        let is_aborted = self.status.is_some() && !self.is_complete && self.method != Method::HEAD;
        self.metrics.observe([self.dialect, set, method, status], elapsed, is_aborted);

        // The query string and a refusal's detail are left out: they hold people's data.
        let failure = self.error.as_ref().filter(|error| error.code.status() >= 500);
        macro_rules! log {
            ($level:expr) => {
                tracing::event!(
                    $level,
                    request_id = self.id(),
                    role = self.identity.as_ref().map(|identity| identity.role.as_str()),
                    method,
                    path = excerpt(self.uri.path()),
                    status = status.parse::<u16>().ok(),
                    duration_ms = elapsed.as_micros() as f64 / 1000.0,
                    aborted = is_aborted.then_some(true),
                    code = self.error.as_ref().map(|error| error.code.name()),
                    cause = self.error.as_ref().and_then(|error| error.cause.as_deref()),
                    "request"
                )
            };
        }
        if failure.is_some() { log!(Level::ERROR) } else { log!(Level::INFO) }
    }
}

fn is_plain(id: &HeaderValue) -> bool {
    (1..=128).contains(&id.len())
        && id
            .as_bytes()
            .iter()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_.:=/+".contains(byte))
}

fn new_id() -> HeaderValue {
    let mut buffer = uuid::Uuid::encode_buffer();
    let id: &str = uuid::Uuid::new_v4().hyphenated().encode_lower(&mut buffer);
    HeaderValue::from_str(id).expect("a UUID is a valid header value")
}

/// A client can make up methods, and each would be a new series.
fn known_method(method: &Method) -> &'static str {
    let known = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
    known.into_iter().find(|name| *name == method.as_str()).unwrap_or("OTHER")
}
