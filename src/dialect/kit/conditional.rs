//! Entity tags. A tag is `"version.content"`. A write compares only the version, so a tag from any
//! representation of the entity will do. A read compares the whole tag, which covers the expansions
//! too. A compressed answer has other bytes, so its coding is added: `"version.content.gzip"`.

use http::header::{ETAG, IF_MATCH, IF_NONE_MATCH};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};

use super::{Preferences, Request, Response, negotiate, response};
use crate::engine::{Document, fingerprint};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Check, Expectation, Preconditions, Select};

pub fn tag(version: &str, content: &[u8]) -> HeaderValue {
    HeaderValue::try_from(["\"", version, ".", &fingerprint(content), "\""].concat())
        .expect("base64 is a valid header value")
}

pub fn tag_for_coding(tag: &HeaderValue, coding: &[u8]) -> Option<HeaderValue> {
    let open = tag.as_bytes().strip_suffix(b"\"")?;
    HeaderValue::from_bytes(&[open, b".", coding, b"\""].concat()).ok()
}

pub fn preconditions(request: &Request<'_>, is_entity: bool) -> Result<Preconditions> {
    let version = expectation(request.headers)?;
    if !is_entity && version != Expectation::default() {
        return Err(Error::new(
            Code::InvalidParameter,
            "A write can have If-Match or If-None-Match only if it addresses one entity by its key.",
        ));
    }
    let number = |text: &str| -> Result<u64> {
        let detail = || format!("`max-affected` must be a whole number, not `{}`.", excerpt(text));
        text.parse().map_err(|_| Error::new(Code::InvalidParameter, detail()))
    };
    Ok(Preconditions {
        checks: Vec::new(),
        version,
        max_affected: Preferences::of(request.headers)
            .get("max-affected")
            .map(number)
            .transpose()?,
    })
}

/// The `If-Match` check for a dialect whose entities show what refers to them. `select` is what a
/// read of the entity shows.
pub fn links_check(headers: &HeaderMap, select: impl FnOnce() -> Select) -> Result<Option<Check>> {
    let Some(tags) = tags(headers, IF_MATCH)? else { return Ok(None) };
    let version = |tag: &&str| tag.trim_start_matches("W/").trim_start_matches('"').to_owned();
    Ok(Some(Check::LinksUnchanged {
        select: select(),
        versions: tags.iter().map(version).collect(),
    }))
}

/// A weak tag never matches in `If-Match`, as RFC 9110 has it.
fn expectation(headers: &HeaderMap) -> Result<Expectation> {
    let version = |tag: &str| {
        tag.trim_start_matches('"').split(['.', '"']).next().unwrap_or_default().to_owned()
    };
    let strong = |tags: Vec<&str>| {
        tags.into_iter().filter(|tag| !tag.starts_with("W/")).map(version).collect()
    };
    let none_of = tags(headers, IF_NONE_MATCH)?
        .into_iter()
        .flatten()
        .map(|tag| version(tag.trim_start_matches("W/")));
    Ok(Expectation { one_of: tags(headers, IF_MATCH)?.map(strong), none_of: none_of.collect() })
}

/// The answer to a read of one entity.
pub fn tagged(
    headers: &HeaderMap,
    version: &str,
    content_type: &'static str,
    body: Vec<u8>,
) -> Result<Response> {
    let tag = tag(version, &body);
    if let Some(response) = not_modified(headers, version, &tag)? {
        return Ok(response);
    }
    let mut response = response::whole(content_type, body);
    response.headers_mut().insert(ETAG, tag);
    Ok(response)
}

/// The answer for an entity that the engine has read with its version.
pub fn entity(
    headers: &HeaderMap,
    content_type: &'static str,
    document: Document,
) -> Result<Response> {
    tagged(headers, &document.version.unwrap_or_default(), content_type, document.bytes)
}

/// Returns a 304 if the client has this content already, plain or in a coding that it accepts.
/// Fails if `If-Match` is not met.
pub fn not_modified(
    headers: &HeaderMap,
    version: &str,
    tag: &HeaderValue,
) -> Result<Option<Response>> {
    let one_of = if headers.contains_key(IF_MATCH) { expectation(headers)?.one_of } else { None };
    let row_version = version.split('.').next().unwrap_or(version);
    if !(Expectation { one_of, none_of: Vec::new() }).is_met_by(row_version) {
        return Err(Error::new(
            Code::PreconditionFailed,
            "The entity is not at the version in If-Match.",
        ));
    }
    let Some(tag) = cached_tag(headers, tag) else { return Ok(None) };
    let mut response = response::empty(StatusCode::NOT_MODIFIED);
    response.headers_mut().insert(ETAG, tag);
    Ok(Some(response))
}

/// The form of `tag`, plain or for a coding, that `If-None-Match` has.
pub fn cached_tag(headers: &HeaderMap, tag: &HeaderValue) -> Option<HeaderValue> {
    let cached = tags(headers, IF_NONE_MATCH).ok()??;
    let codings = ["zstd", "gzip"].into_iter().filter(|it| negotiate::accepts_coding(headers, it));
    let mut current =
        codings.filter_map(|it| tag_for_coding(tag, it.as_bytes())).chain([tag.clone()]);
    let is_cached = |tag: &HeaderValue| {
        cached.iter().any(|other| {
            other.trim_start_matches("W/").as_bytes()
                == tag.as_bytes().strip_prefix(b"W/").unwrap_or(tag.as_bytes())
        })
    };
    current.find(is_cached).or_else(|| cached.contains(&"*").then(|| tag.clone()))
}

/// A condition that cannot be read is refused, since ignoring it would drop a guard.
fn tags(headers: &HeaderMap, name: HeaderName) -> Result<Option<Vec<&str>>> {
    let lists = headers.get_all(&name).iter().map(|value| value.to_str().unwrap_or("?"));
    let tags: Vec<&str> = lists.flat_map(|list| list.split(',')).map(str::trim).collect();
    let is_quoted = |tag: &str| {
        tag.len() > 1 && tag.starts_with('"') && tag.ends_with('"') && !tag.contains('*')
    };
    match tags.iter().find(|&&tag| tag != "*" && !is_quoted(tag.trim_start_matches("W/"))) {
        Some(tag) => {
            let detail = format!(
                "`{name}` must be * or an ETag with its double quotes, not `{}`.",
                excerpt(tag)
            );
            Err(Error::new(Code::InvalidParameter, detail))
        }
        None if tags.is_empty() => Ok(None),
        None => Ok(Some(tags)),
    }
}
