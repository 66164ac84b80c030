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

use crate::dialect::response::JSON;
use crate::dialect::{Preferences, Request, Response, negotiate};
use crate::engine::Content;
use crate::error::{Code, Error, Result, excerpt};
use crate::format::read::{Syntax, valid_json};
use crate::value::json_text::unquote;

/// The levels of the envelope, which do not count against a body's nesting.
const OWN_NESTING: usize = 3;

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
struct Written<'a> {
    #[serde(borrow)]
    id: Option<&'a RawValue>,
    method: String,
    url: String,
    #[serde(default)]
    headers: BTreeMap<String, String>,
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
    let has_guard = [IF_MATCH, IF_NONE_MATCH].iter().any(|name| request.headers.contains_key(name));
    if has_guard || Preferences::of(request.headers).get("max-affected").is_some() {
        return Err(Error::new(
            Code::InvalidParameter,
            "A condition goes in the headers of the request that it guards.",
        ));
    }
    valid_json(body, request.limits.nesting + OWN_NESTING)?;
    let most = request.limits.batch_requests;
    // Counting takes no memory.
    if requests::<IgnoredAny>(body)?.len() > most {
        return Err(Error::new(Code::BodyTooLarge, format!("A batch may have {most} requests.")));
    }
    let parts: Vec<Part<'_>> = (1..)
        .zip(requests(body)?)
        .map(|(number, written)| part(number, written))
        .collect::<Result<_>>()?;
    let mut ids = HashSet::new();
    match parts.iter().find(|part| !ids.insert(&part.id)) {
        Some(part) => Err(bad(format!("Two requests have the id `{}`.", excerpt(&part.id)))),
        None => Ok(parts),
    }
}

fn requests<'a, T: Deserialize<'a>>(body: &'a str) -> Result<Vec<T>> {
    serde_json::from_str(body)
        .map(|Envelope { requests }| requests)
        .map_err(|error| bad(format!("This is not a batch: {}.", excerpt(&error.to_string()))))
}

/// With no id, a request has its number. A body that is not JSON comes as a string.
fn part(number: usize, written: Written<'_>) -> Result<Part<'_>> {
    let id = written.id.map_or_else(
        || number.to_string(),
        |id| unquote(id.get()).unwrap_or(id.get().into()).into(),
    );
    let refuse = |what: &str| bad(format!("Request `{}` has an invalid {what}.", excerpt(&id)));
    let method = Method::from_bytes(written.method.to_ascii_uppercase().as_bytes())
        .map_err(|_| refuse("method"))?;
    let mut headers = HeaderMap::new();
    for (name, value) in written.headers {
        let header = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok());
        header
            .and_then(|(name, value)| headers.try_append(name, value).ok())
            .ok_or_else(|| refuse("header"))?;
    }
    if !headers.contains_key(CONTENT_TYPE) {
        headers
            .try_insert(CONTENT_TYPE, HeaderValue::from_static(JSON))
            .map_err(|_| refuse("header"))?;
    }
    let is_json = matches!(negotiate::body_syntax(&headers), Ok((Syntax::Json, _)))
        && !written.url.split('?').next().is_some_and(|path| path.ends_with("/$query"));
    let body = match written.body.map(RawValue::get) {
        Some(text) if !is_json => {
            unquote(text).ok_or_else(|| refuse("body: it must be a string"))?
        }
        json => json.unwrap_or_default().into(),
    };
    Ok(Part { id, method, url: written.url, headers, body })
}

fn bad(detail: String) -> Error {
    Error::new(Code::BadBody, detail)
}

pub struct Answers {
    text: String,
    limit: usize,
}

impl Answers {
    pub fn new(limit: usize) -> Self {
        Self { text: String::new(), limit }
    }

    pub fn add(&mut self, id: &str, response: &Response) -> Result<()> {
        let named = response.headers().iter().filter(|(name, _)| *name != VARY);
        let headers: BTreeMap<&str, Cow<'_, str>> = named
            .map(|(name, value)| (name.as_str(), String::from_utf8_lossy(value.as_bytes())))
            .collect();
        let body = match (response.body(), headers.get(CONTENT_TYPE.as_str()).map(AsRef::as_ref)) {
            (Content::Whole(bytes), Some(JSON)) => {
                format!(",\"body\":{}", String::from_utf8_lossy(bytes))
            }
            (Content::Whole(bytes), Some("application/octet-stream")) => {
                format!(",\"body\":\"{}\"", BASE64_STANDARD.encode(bytes))
            }
            (Content::Whole(bytes), Some(_)) => {
                format!(",\"body\":{}", json!(String::from_utf8_lossy(bytes)))
            }
            _ => String::new(),
        };
        let (comma, status) =
            (if self.text.is_empty() { "" } else { "," }, response.status().as_u16());
        self.text += &format!(
            "{comma}{{\"id\":{},\"status\":{status},\"headers\":{}{body}}}",
            json!(id),
            json!(headers)
        );
        if self.text.len() > self.limit {
            return Err(Error::answer_too_long(self.limit));
        }
        Ok(())
    }

    pub fn finish(self) -> String {
        format!("{{\"responses\":[{}]}}", self.text)
    }
}
