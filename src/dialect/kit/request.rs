//! A request as a dialect gets it.

use http::request::Parts;
use http::{HeaderMap, HeaderName, Method};

use crate::operation::Read;

pub const IDEMPOTENCY_KEY: HeaderName = HeaderName::from_static("idempotency-key");

pub struct Request<'a> {
    pub method: &'a Method,
    /// The start of the path that has led to the dialect.
    pub prefix: &'a str,
    /// What follows the dialect's own prefix, still percent-encoded.
    pub path: &'a str,
    pub query: &'a str,
    pub headers: &'a HeaderMap,
    /// The absolute URL of the dialect's prefix, as clients reach it.
    pub base_url: String,
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How many associations a path or an expansion may follow.
    pub depth: usize,
    /// How deep brackets and the like may be nested.
    pub nesting: usize,
    /// The limit on a query string that comes as a body.
    pub query_bytes: usize,
    pub body_bytes: usize,
    pub batch_requests: usize,
    pub upload_bytes: u64,
}

/// What a dialect finds out about a request, for the log and the metrics.
#[derive(Default)]
pub struct Labels {
    /// Always a name from the catalog, never text from the client.
    pub set: Option<String>,
    /// The tool that an assistant has called.
    pub tool: Option<&'static str>,
}

impl<'a> Request<'a> {
    /// `prefix` is the start of the request's path, and `origin` is where clients reach the gateway.
    pub fn new(head: &'a Parts, prefix: &'a str, origin: &str, limits: Limits) -> Self {
        Self {
            method: &head.method,
            prefix,
            path: &head.uri.path()[prefix.len()..],
            query: head.uri.query().unwrap_or_default(),
            headers: &head.headers,
            base_url: [origin, prefix].concat(),
            limits,
        }
    }

    /// The read for a list, whose rows a HEAD does not want.
    pub fn list(&self) -> Read {
        if self.method == Method::HEAD { Read::ListHead } else { Read::List }
    }
}
