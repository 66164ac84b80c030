//! One request and its answer, logged and counted when it is dropped.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use http::request::Parts;
use http::{HeaderName, HeaderValue, Method, StatusCode, Uri};

use super::access;
use super::metrics::RequestMetrics;
use crate::database::{Identity, Spent, Usage};
use crate::dialect::kit::Labels;
use crate::error::Error;

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// As nginx has it: the client left before there was an answer.
const HUNG_UP: &str = "499";

pub struct Exchange {
    pub dialect: &'static str,
    pub labels: Labels,
    pub identity: Option<Arc<Identity>>,
    pub usage: Arc<Usage>,
    pub received_bytes: usize,
    pub sent_bytes: usize,
    pub status: Option<StatusCode>,
    pub error: Option<Error>,
    pub is_retried: bool,
    pub is_complete: bool,
    pub(super) client: IpAddr,
    pub(super) traceparent: Option<HeaderValue>,
    pub(super) uri: Uri,
    id: HeaderValue,
    method: Method,
    started: Instant,
    /// Zero for never.
    slow_after: Duration,
    metrics: Arc<RequestMetrics>,
}

pub(super) struct Ending<'a> {
    pub exchange: &'a Exchange,
    pub spent: &'a Spent,
    pub method: &'static str,
    pub status: &'a str,
    pub elapsed: Duration,
    pub is_aborted: bool,
}

impl Exchange {
    pub fn begin(
        request: &Parts,
        client: IpAddr,
        slow_after: Duration,
        metrics: Arc<RequestMetrics>,
    ) -> Self {
        metrics.began();
        Self {
            dialect: "",
            labels: Labels::default(),
            identity: None,
            usage: Arc::default(),
            received_bytes: 0,
            sent_bytes: 0,
            status: None,
            error: None,
            is_retried: false,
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
                .filter(|id| is_plain(id))
                .cloned()
                .unwrap_or_else(new_id),
            method: request.method.clone(),
            started: Instant::now(),
            slow_after,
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
        // To be refused twice by a database that is known to be down is no second try.
        self.is_retried = {
            let spent = self.usage.spent();
            spent.has_reconnected && !spent.held.is_zero()
        };
        let ending = Ending {
            exchange: self,
            spent: &self.usage.spent(),
            method: known_method(&self.method),
            status: self.status.as_ref().map_or(HUNG_UP, StatusCode::as_str),
            elapsed: self.started.elapsed(),
            is_aborted: self.status.is_some() && !self.is_complete && self.method != Method::HEAD,
        };
        self.metrics.ended(&ending);
        access::log(&ending);
        if !self.slow_after.is_zero() && ending.elapsed >= self.slow_after {
            access::log_slow(&ending);
        }
    }
}

/// By W3C Trace Context: a version, a trace, a parent and flags, to which later versions may add.
fn is_traceparent(value: &HeaderValue) -> bool {
    let mut fields = value.as_bytes().split(|&byte| byte == b'-');
    let is_hex = |field: &[u8]| field.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
    is_plain(value)
        && [2, 32, 16, 2]
            .into_iter()
            .all(|length| fields.next().is_some_and(|field| field.len() == length && is_hex(field)))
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
