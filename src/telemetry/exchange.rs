//! One request and its answer, logged and counted when it is dropped.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use http::request::Parts;
use http::{HeaderName, HeaderValue, Method, StatusCode, Uri};

use super::metrics::RequestMetrics;
use super::summary::Summary;
use super::{access, traces};
use crate::database::{Identity, Usage};
use crate::dialect::kit::Labels;
use crate::error::Error;

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// nginx's status for a client that disconnected before there was a response.
const CLIENT_CLOSED_REQUEST: &str = "499";

pub struct Exchange {
    pub dialect: &'static str,
    pub labels: Labels,
    pub identity: Option<Arc<Identity>>,
    /// The claims to log, as a JSON object.
    pub claims: Option<String>,
    pub usage: Arc<Usage>,
    pub received_bytes: usize,
    pub sent_bytes: usize,
    pub status: Option<StatusCode>,
    pub error: Option<Error>,
    pub is_complete: bool,
    client: IpAddr,
    traceparent: Option<HeaderValue>,
    /// `None` if no traces are sent.
    trace: Option<Box<opentelemetry::Context>>,
    uri: Uri,
    id: HeaderValue,
    method: Method,
    started: Instant,
    /// Zero turns the log of slow requests off.
    slow_after: Duration,
    metrics: Arc<RequestMetrics>,
}

impl Exchange {
    /// The exchange is boxed, because it moves with the response from stage to stage.
    pub fn begin(
        request: &Parts,
        client: IpAddr,
        slow_after: Duration,
        metrics: Arc<RequestMetrics>,
    ) -> Box<Self> {
        metrics.began();
        let trace = traces::parent_of(&request.headers).map(Box::new);
        let usage = Arc::<Usage>::default();
        if trace.is_some() {
            usage.totals().traced = Some(Vec::new());
        }
        Box::new(Self {
            dialect: "",
            labels: Labels::default(),
            identity: None,
            claims: None,
            usage,
            trace,
            received_bytes: 0,
            sent_bytes: 0,
            status: None,
            error: None,
            is_complete: false,
            client,
            traceparent: request
                .headers
                .get("traceparent")
                .filter(|it| is_traceparent(it))
                .cloned(),
            uri: request.uri.clone(),
            id: request
                .headers
                .get(REQUEST_ID)
                .filter(|id| is_safe_id(id))
                .cloned()
                .unwrap_or_else(new_id),
            method: request.method.clone(),
            started: Instant::now(),
            slow_after,
            metrics,
        })
    }

    pub fn set_caller(&mut self, identity: Option<Arc<Identity>>, logged_claims: &[String]) {
        if let Some(identity) = &identity
            && !logged_claims.is_empty()
        {
            self.claims = identity.claims_named(logged_claims);
        }
        self.identity = identity;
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
        let database = self.usage.totals();
        // A retry counts only if the request got a connection. Being refused twice by a database
        // that is known to be down is no second attempt.
        let is_retried = database.has_reconnected && !database.held.is_zero();
        let summary = Summary {
            id: self.id(),
            traceparent: self.traceparent.as_ref().and_then(|value| value.to_str().ok()),
            client: self.client,
            role: self.identity.as_ref().map(|identity| identity.role.as_str()),
            claims: self.claims.as_deref(),
            method: known_method(&self.method),
            path: self.uri.path(),
            dialect: self.dialect,
            set: self.labels.set.as_deref(),
            tool: self.labels.tool,
            status: self.status.as_ref().map_or(CLIENT_CLOSED_REQUEST, StatusCode::as_str),
            error: self.error.as_ref(),
            received_bytes: self.received_bytes,
            sent_bytes: self.sent_bytes,
            elapsed: self.started.elapsed(),
            database: &database,
            is_retried,
            is_aborted: self.status.is_some() && !self.is_complete && self.method != Method::HEAD,
            was_committing: self.status.is_none() && database.has_sent_commit,
        };
        self.metrics.ended(&summary);
        access::log(&summary);
        if let Some(parent) = &self.trace {
            traces::record(parent, &summary);
        }
        if !self.slow_after.is_zero() && summary.elapsed >= self.slow_after {
            access::log_slow(&summary);
        }
    }
}

/// In W3C Trace Context, a `traceparent` has a version, a trace id, a parent id and flags. Later
/// versions may add fields.
fn is_traceparent(value: &HeaderValue) -> bool {
    let mut fields = value.as_bytes().split(|&byte| byte == b'-');
    let is_hex = |field: &[u8]| field.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
    is_safe_id(value)
        && [2, 32, 16, 2]
            .into_iter()
            .all(|length| fields.next().is_some_and(|field| field.len() == length && is_hex(field)))
}

fn is_safe_id(id: &HeaderValue) -> bool {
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

/// A client can make up methods, and each would create a new series in the metrics.
fn known_method(method: &Method) -> &'static str {
    let known = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
    known.into_iter().find(|name| *name == method.as_str()).unwrap_or("OTHER")
}
