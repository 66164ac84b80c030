//! The JSON around the requests and the answers of a batch.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::{CONTENT_TYPE, IF_MATCH, IF_NONE_MATCH, VARY};
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;
use serde_json::value::RawValue;

use crate::dialect::kit::response::{BYTES, JSON};
use crate::dialect::kit::{Preferences, Request, Response, negotiate};
use crate::engine::Content;
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::{Syntax, valid_json};
use crate::memory::Charge;
use crate::value::json_text::{members, unquote};

/// The levels of the envelope, which do not count against a body's nesting.
const ENVELOPE_NESTING: usize = 3;
/// The same limits as for a request outside a batch.
const MAX_HEADERS: usize = 100;
const MAX_HEADER_BYTES: usize = 400 << 10;
/// A URL in a batch may be this long even if `limits.query_bytes` is lower.
const MIN_URL_LIMIT: usize = 64 << 10;
const ANSWERS_START: &str = r#"{"responses":["#;

pub struct Part<'a> {
    pub id: String,
    pub method: Method,
    pub url: String,
    pub headers: HeaderMap,
    pub body: Cow<'a, str>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Envelope<T> {
    requests: Vec<T>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawPart<'a> {
    #[serde(borrow)]
    id: Option<&'a RawValue>,
    method: String,
    url: String,
    #[serde(borrow)]
    headers: Option<&'a RawValue>,
    #[serde(borrow)]
    body: Option<&'a RawValue>,
}

pub fn read<'a>(request: &Request<'_>, body: &'a str) -> Result<Vec<Part<'a>>> {
    if negotiate::body_syntax(request.headers)? != (Syntax::Json, false) {
        return Err(Error::new(
            Code::UnsupportedMediaType,
            "A batch must be sent with Content-Type: application/json.",
        ));
    }
    let has_precondition =
        [IF_MATCH, IF_NONE_MATCH].iter().any(|name| request.headers.contains_key(name));
    if has_precondition || Preferences::of(request.headers).get("max-affected").is_some() {
        return Err(Error::new(
            Code::InvalidParameter,
            "A condition (If-Match, If-None-Match or max-affected) goes in the headers of the request that it guards, not in the headers of the batch.",
        ));
    }
    valid_json(body, request.limits.nesting + ENVELOPE_NESTING)?;
    let most = request.limits.batch_requests;
    // The requests are counted before they are parsed, because counting allocates nothing.
    if requests::<IgnoredAny>(body)?.len() > most {
        return Err(Error::new(
            Code::BodyTooLarge,
            format!("A batch may have at most {most} requests."),
        ));
    }
    let parts: Vec<Part<'_>> = (1..)
        .zip(requests(body)?)
        .map(|(number, raw)| part(number, raw, request.limits.query_bytes))
        .collect::<Result<_>>()?;
    let mut ids = HashSet::new();
    for part in &parts {
        if !ids.insert(&part.id) {
            return Err(bad_body(format!("Two requests have the id `{}`.", excerpt(&part.id))));
        }
    }
    Ok(parts)
}

fn requests<'a, T: Deserialize<'a>>(body: &'a str) -> Result<Vec<T>> {
    serde_json::from_str(body).map(|Envelope { requests }| requests).map_err(|error| {
        bad_body(format!("The body is not a batch: {}.", excerpt(&error.to_string())))
    })
}

/// A request with no id gets its position as its id. A body that is not JSON comes as a string.
fn part(number: usize, raw: RawPart<'_>, query_bytes: usize) -> Result<Part<'_>> {
    let id = match raw.id {
        Some(id) => unquote(id.get()).unwrap_or(id.get().into()).into_owned(),
        None => number.to_string(),
    };
    let refuse =
        |what: &str| bad_body(format!("Request `{}` has an invalid {what}.", excerpt(&id)));
    let method = Method::from_bytes(raw.method.to_ascii_uppercase().as_bytes())
        .map_err(|_| refuse("method"))?;
    let mut headers = HeaderMap::new();
    let check_limit = |what: &str, found: usize, most: usize| -> Result<()> {
        let detail = || format!("Request `{}` has over {most} {what}.", excerpt(&id));
        if found > most { Err(Error::new(Code::BodyTooLarge, detail())) } else { Ok(()) }
    };
    let given = raw.headers.map_or("{}", RawValue::get);
    check_limit("bytes in its URL", raw.url.len(), query_bytes.max(MIN_URL_LIMIT))?;
    check_limit("bytes of headers", given.len(), MAX_HEADER_BYTES)?;
    for (name, value) in members(given).ok_or_else(|| refuse("`headers`: it must be an object"))? {
        check_limit("headers", headers.len() + 1, MAX_HEADERS)?;
        let name = HeaderName::try_from(&*name).map_err(|_| refuse("header"))?;
        let value = unquote(value).ok_or_else(|| refuse("header"))?;
        let value = HeaderValue::try_from(&*value).map_err(|_| refuse("header"))?;
        headers.try_append(name, value).map_err(|_| refuse("header"))?;
    }
    if !headers.contains_key(CONTENT_TYPE) {
        headers
            .try_insert(CONTENT_TYPE, HeaderValue::from_static(JSON))
            .map_err(|_| refuse("header"))?;
    }
    let path = raw.url.split('?').next().unwrap_or_default();
    let is_query = path.ends_with("/$query");
    let is_json = !is_query && matches!(negotiate::body_syntax(&headers), Ok((Syntax::Json, _)));
    let body = match raw.body.map(RawValue::get) {
        Some(text) if !is_json => {
            unquote(text).ok_or_else(|| refuse("body: it must be a string"))?
        }
        json => json.unwrap_or_default().into(),
    };
    Ok(Part { id, method, url: raw.url, headers, body })
}

fn bad_body(detail: String) -> Error {
    Error::new(Code::BadBody, detail)
}

pub struct Answers {
    json: Vec<u8>,
    limit: usize,
    charge: Charge,
}

impl Answers {
    pub fn new(limit: usize, charge: Charge) -> Self {
        Self { json: ANSWERS_START.into(), limit, charge }
    }

    pub fn add(&mut self, id: &str, response: &Response) -> Result<()> {
        let named = response.headers().iter().filter(|(name, _)| *name != VARY);
        let headers: BTreeMap<&str, Cow<'_, str>> = named
            .map(|(name, value)| (name.as_str(), String::from_utf8_lossy(value.as_bytes())))
            .collect();
        let comma = if self.json.len() > ANSWERS_START.len() { "," } else { "" };
        let id = json!(id);
        let status = response.status().as_u16();
        let start = format!(r#"{comma}{{"id":{id},"status":{status},"headers":{}"#, json!(headers));
        self.json.extend_from_slice(start.as_bytes());
        if let Content::Whole(bytes) = response.body()
            && let Some(media_type) = headers.get(CONTENT_TYPE.as_str())
        {
            self.reserve(bytes.len())?;
            self.json.extend_from_slice(br#","body":"#);
            // Writing a string to a `Vec` cannot fail.
            match &**media_type {
                JSON => self.json.extend_from_slice(bytes),
                BYTES => _ = serde_json::to_writer(&mut self.json, &BASE64_STANDARD.encode(bytes)),
                _ => _ = serde_json::to_writer(&mut self.json, &String::from_utf8_lossy(bytes)),
            }
        }
        self.json.push(b'}');
        self.reserve(0)
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.charge.keep();
        self.json.extend_from_slice(b"]}");
        self.json
    }

    fn reserve(&mut self, more: usize) -> Result<()> {
        let bytes = self.json.len() - ANSWERS_START.len() + more;
        if bytes > self.limit {
            return Err(Error::answer_too_long(self.limit));
        }
        self.charge.resize(bytes)
    }
}
