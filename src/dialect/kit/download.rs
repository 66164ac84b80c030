//! Sends a file, whole or in part, as an attachment that no browser will display.

use std::ops::Range;

use http::header::{
    ACCEPT_RANGES, CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_RANGE, CONTENT_SECURITY_POLICY,
    CONTENT_TYPE, ETAG, IF_RANGE, RANGE,
};
use http::{HeaderMap, HeaderValue, Method, StatusCode};

use super::response::{self, BYTES};
use super::{Request, Response, conditional, disposition};
use crate::catalog::Property;
use crate::engine::files::File;
use crate::engine::{Content, Prepared, Session};
use crate::error::{Code, Error, Result};

/// `plan` reads one entity.
pub async fn send(
    session: &Session,
    request: &Request<'_>,
    plan: &Prepared,
    property: &Property,
) -> Result<Response> {
    let found =
        session.download(plan, property, |file| head(request, file, &property.name)).await?;
    let (mut response, content) = found
        .ok_or_else(|| Error::new(Code::NotFound, format!("`{}` has no file.", property.name)))?;
    *response.body_mut() = if request.method == Method::HEAD { Content::Omitted } else { content };
    Ok(response)
}

/// The response without its body, and the range of bytes that the body will have.
fn head(request: &Request<'_>, file: &File, field: &str) -> Result<(Response, Range<u64>)> {
    let tag = header(format!("\"{}\"", file.version));
    if let Some(mut response) = conditional::not_modified(request.headers, &file.version, &tag)? {
        response.headers_mut().insert(ACCEPT_RANGES, HeaderValue::from_static("bytes"));
        return Ok((response, 0..0));
    }
    let is_current = request.headers.get(IF_RANGE).is_none_or(|held| *held == tag);
    let part = if is_current && request.method == Method::GET {
        range(request.headers, file.size)?
    } else {
        None
    };
    let range = part.clone().unwrap_or(0..file.size);
    let (media_type, extension) = detect(&file.head);
    let name = file.name.clone().unwrap_or_else(|| format!("{field}.{extension}"));

    let mut response =
        response::empty(if part.is_some() { StatusCode::PARTIAL_CONTENT } else { StatusCode::OK });
    response.headers_mut().extend([
        (CONTENT_TYPE, HeaderValue::from_static(media_type)),
        (CONTENT_LENGTH, (range.end - range.start).into()),
        (CONTENT_DISPOSITION, header(disposition::attachment(&name))),
        (CONTENT_SECURITY_POLICY, HeaderValue::from_static("sandbox; default-src 'none'")),
        (ACCEPT_RANGES, HeaderValue::from_static("bytes")),
        (ETAG, tag),
    ]);
    if let Some(part) = part {
        let content_range = format!("bytes {}-{}/{}", part.start, part.end - 1, file.size);
        response.headers_mut().insert(CONTENT_RANGE, header(content_range));
    }
    Ok((response, if request.method == Method::HEAD { 0..0 } else { range }))
}

/// As RFC 9110 allows, a request for several ranges or for a malformed range gets the whole file.
fn range(headers: &HeaderMap, size: u64) -> Result<Option<Range<u64>>> {
    let number = |text: &str| {
        let is_number = !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
        is_number.then(|| text.parse().unwrap_or(u64::MAX))
    };
    let asked = || -> Option<Range<u64>> {
        let (unit, ends) = headers.get(RANGE)?.to_str().ok()?.split_once('=')?;
        if !unit.eq_ignore_ascii_case("bytes") {
            return None;
        }
        match ends.trim().split_once('-')? {
            ("", length) if size > 0 => Some(size.saturating_sub(number(length)?)..size),
            (first, "") => Some(number(first)?..size),
            (first, last) => {
                let first: u64 = number(first)?;
                let last: u64 = number(last)?;
                (first <= last).then(|| first..size.min(last.saturating_add(1)))
            }
        }
    };
    match asked() {
        Some(range) if range.is_empty() => {
            let error = Error::new(Code::BadRange, format!("The file has only {size} bytes."));
            Err(error.with(|it| it.facts.file_size = Some(size)))
        }
        range => Ok(range),
    }
}

/// Detects the media type and the extension. Content that a browser could run as a page or a script
/// is sent as plain bytes.
fn detect(head: &[u8]) -> (&'static str, &'static str) {
    let is_utf8 = str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none());
    let is_text = is_utf8
        && !head.is_empty()
        && head.iter().all(|it| it.is_ascii_whitespace() || !it.is_ascii_control());
    // Some magic numbers are just two letters, with which any text may start.
    let is_sure = |known: &infer::Type| match known.extension() {
        "pdf" | "ps" | "rtf" => true,
        "wasm" => false,
        _ => !is_text && known.matcher_type() != infer::MatcherType::Text,
    };
    let start = head.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(head).trim_ascii_start();
    if start.starts_with(b"<") {
        return (BYTES, "bin");
    }
    match infer::get(head).filter(is_sure) {
        Some(known) => (known.mime_type(), known.extension()),
        None if is_text => ("text/plain; charset=utf-8", "txt"),
        None => (BYTES, "bin"),
    }
}

fn header(ascii: String) -> HeaderValue {
    HeaderValue::try_from(ascii).expect("it is made of visible ASCII")
}
