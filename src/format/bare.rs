//! A value on its own, as it is written in a key or a filter.

use std::sync::Arc;

use super::{JsonOptions, JsonSink};
use crate::catalog::Property;
use crate::error::{Code, Error, Result};
use crate::value::{Cell, Kind, Sink, Token, Type, content, decode_bytes, utf8};

/// Room for a number, a time or a UUID.
const USUAL_BYTES: usize = 40;

/// A scalar's text with no quotes, or a structured value's JSON. `None` is NULL.
pub fn bare_text(cell: Cell<'_>, value_type: &Type) -> Result<Option<String>> {
    let Some(bytes) = content(cell, value_type)? else { return Ok(None) };
    if value_type.kind == Kind::Text {
        return Ok(Some(utf8(bytes)?.to_owned()));
    }
    let mut json = Vec::with_capacity(USUAL_BYTES);
    decode_bytes(bytes, value_type, &mut JsonSink::new(&mut json, JsonOptions::default()))?;
    let text = match json.as_slice() {
        _ if value_type.kind.is_structured() => String::from_utf8(json).ok(),
        [b'"', ..] => serde_json::from_slice(&json).ok(),
        _ => String::from_utf8(json).ok(),
    };
    text.map(Some).ok_or_else(|| Error::new(Code::Internal, "A value has no text form."))
}

/// Writes bare text as the value that it came from.
pub fn write_bare(text: &str, value_type: &Type, sink: &mut impl Sink) {
    let is_finite = text.ends_with(|c: char| c.is_ascii_digit());
    let token = match &value_type.kind {
        kind if kind.is_structured() => return sink.json(text),
        Kind::Boolean => Token::Boolean,
        Kind::SmallInt | Kind::Integer | Kind::Real | Kind::Double if is_finite => Token::Number,
        Kind::BigInt | Kind::Numeric if is_finite => Token::WideNumber,
        _ => return sink.text(text),
    };
    sink.token(token, |out| out.extend_from_slice(text.as_bytes()));
}

/// A key of several parts is an object, and no key is null.
pub fn write_key(parts: Option<&[String]>, key: &[Arc<Property>], sink: &mut impl Sink) {
    match (parts, key) {
        (None, _) => sink.null(),
        (Some([text]), [only]) => write_bare(text, &only.value_type, sink),
        (Some(parts), _) => {
            sink.begin_object();
            for (text, property) in parts.iter().zip(key) {
                sink.member(&property.name);
                write_bare(text, &property.value_type, sink);
            }
            sink.end_object();
        }
    }
}
