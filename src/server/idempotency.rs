//! The `Idempotency-Key` header, and what of a request and its answer goes with the key.

use bytes::Bytes;
use http::header::{
    ACCEPT, CONTENT_DISPOSITION, CONTENT_ENCODING, CONTENT_TYPE, IF_MATCH, IF_NONE_MATCH, LOCATION,
    SET_COOKIE,
};
use http::request::Parts;
use http::{HeaderName, HeaderValue, StatusCode};
use sha2::{Digest, Sha256};

use super::dispatch::HttpJob;
use crate::auth::Authenticated;
use crate::config::Settings;
use crate::dialect::kit::{IDEMPOTENCY_KEY, Response, response};
use crate::engine::{Content, KeptAnswer, Repeatable};
use crate::error::{Code, Error, Result};

const REPLAYED: HeaderName = HeaderName::from_static("idempotent-replayed");
const MAX_KEY_BYTES: usize = 255;
/// A multipart body is longer than its file.
const FRAMING_BYTES: u64 = 8 << 20;
/// The headers by which the gateway itself shapes a write.
const SHAPING: [HeaderName; 7] = [
    CONTENT_DISPOSITION,
    CONTENT_ENCODING,
    CONTENT_TYPE,
    IF_MATCH,
    IF_NONE_MATCH,
    HeaderName::from_static("content-profile"),
    HeaderName::from_static("prefer"),
];
/// SQL can shape a write by any header of the request's context. These do not count, because a client, a tracer or
/// a proxy changes them from one try to the next. An entry that ends in a hyphen is a prefix.
const INCIDENTAL: [&str; 34] = [
    "accept-encoding",
    "authorization",
    "b3",
    "baggage",
    "cache-control",
    "cdn-loop",
    "cf-",
    "connection",
    "content-length",
    "date",
    "expect",
    "forwarded",
    "host",
    "idempotency-key",
    "keep-alive",
    "origin",
    "pragma",
    "priority",
    "sec-",
    "sentry-trace",
    "traceparent",
    "tracestate",
    "transfer-encoding",
    "user-agent",
    "via",
    "x-amzn-",
    "x-api-key",
    "x-b3-",
    "x-cloud-trace-",
    "x-datadog-",
    "x-envoy-",
    "x-forwarded-",
    "x-real-ip",
    "x-request-",
];

/// `None` if the request has no key that counts.
pub fn key_of(
    request: &Parts,
    caller: &Authenticated,
    settings: &Settings,
) -> Result<Option<String>> {
    if !settings.write.takes_idempotency_keys || request.method.is_safe() {
        return Ok(None);
    }
    let mut lines = request.headers.get_all(IDEMPOTENCY_KEY).iter();
    let Some(line) = lines.next() else { return Ok(None) };
    if caller.account.is_none() {
        return Err(Error::new(Code::InvalidParameter, "An anonymous caller cannot use an Idempotency-Key, because a key belongs to one caller.")
            .hint("Send credentials, or leave the header out."));
    }
    let text = line.to_str().unwrap_or_default().trim();
    let key = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
    if lines.next().is_some() || !(1..=MAX_KEY_BYTES).contains(&key.len()) {
        let detail = format!(
            "A request can have one Idempotency-Key, of 1 to {MAX_KEY_BYTES} ASCII characters."
        );
        return Err(Error::new(Code::InvalidParameter, detail).hint("A UUID will do."));
    }
    Ok(Some(key.to_owned()))
}

/// The start of the request's digest, to which its body is added.
pub fn digest_of_head(request: &Parts, settings: &Settings) -> Sha256 {
    let shapes = |name: &HeaderName| {
        SHAPING.contains(name)
            || (settings.sql_rules.has_request_context
                && name != ACCEPT
                && !is_incidental(name.as_str()))
    };
    let mut headers = Vec::from_iter(request.headers.iter().filter(|(name, _)| shapes(name)));
    headers.sort_by_key(|(name, _)| name.as_str());
    let target = request.uri.path_and_query().map_or("", |target| target.as_str());
    let mut digest = Sha256::new_with_prefix(format!("{} {target}\n", request.method));
    for (name, value) in headers {
        digest.update([name.as_ref(), &b":"[..], value.as_bytes(), b"\n"].concat());
    }
    digest.chain_update("\n")
}

fn is_incidental(name: &str) -> bool {
    INCIDENTAL.iter().any(|it| if it.ends_with('-') { name.starts_with(it) } else { name == *it })
}

impl Repeatable for HttpJob<'_> {
    async fn digest(&mut self) -> Result<[u8; 32]> {
        let limits = self.request.limits;
        self.body
            .finish_digest(limits.upload_bytes.max(limits.body_bytes as u64) + FRAMING_BYTES)
            .await
    }

    fn is_success(response: &Response) -> bool {
        response.status().as_u16() < 400
    }

    /// A cookie is a credential, so it is not kept.
    fn keep(response: &Response) -> KeptAnswer {
        let headers = response.headers().iter().filter(|(name, _)| *name != SET_COOKIE);
        KeptAnswer {
            status: response.status().as_u16(),
            headers: headers
                .map(|(name, value)| {
                    (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into())
                })
                .collect(),
            body: if let Content::Whole(body) = response.body() {
                Some(Bytes::clone(body))
            } else {
                None
            },
        }
    }

    fn replay(KeptAnswer { status, headers, body }: KeptAnswer) -> Response {
        let mut response = response::empty(StatusCode::from_u16(status).unwrap_or_default());
        for (name, value) in headers {
            if let (Ok(name), Ok(value)) =
                (HeaderName::try_from(name), HeaderValue::from_bytes(value.as_bytes()))
                && (body.is_some() || name == LOCATION)
            {
                response.headers_mut().append(name, value);
            }
        }
        let extent = if body.is_some() { "true" } else { "without-body" };
        response.headers_mut().insert(REPLAYED, HeaderValue::from_static(extent));
        response.map(|_| Content::Whole(body.unwrap_or_default()))
    }
}
