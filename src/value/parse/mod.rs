//! A value as a client writes it, checked and turned into a literal that PostgreSQL
//! reads in one way only.

mod geojson;
mod literal;
mod number;
mod range;
mod structured;
mod time;

use std::fmt::Write;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

pub use geojson::{check_is_in_degrees, parse as parse_geojson};
use literal::Parsed;
pub use literal::{array_literal, nullable_array_literal};
pub use time::in_utc;

use super::{Kind, Type, json_text};

pub fn parse(text: &str, value_type: &Type) -> Parsed {
    let literal = to_literal(text, value_type)?;
    if let Some(capacity) = value_type.capacity {
        capacity.check(&literal)?;
    }
    Ok(literal)
}

/// A value that is written as valid JSON, in a body or inside another value. `None` is null.
pub fn parse_json(json: &str, value_type: &Type) -> Result<Option<String>, String> {
    let is_structured = value_type.kind.is_structured();
    match json.as_bytes() {
        b"null" => return Ok(None),
        _ if matches!(value_type.kind, Kind::Json | Kind::Jsonb) => parse(json, value_type),
        [b'"', ..] => parse(&json_text::unquote(json).ok_or("valid Unicode")?, value_type),
        [b'{', ..] if matches!(value_type.kind, Kind::Array(_)) => Err("a JSON array".into()),
        [b'{' | b'[', ..] if !is_structured => Err(format!("one {}", value_type.label)),
        _ => parse(json, value_type),
    }
    .map(Some)
}

/// Whether spreadsheets, pandas, R or COPY write this text for null.
pub fn is_word_for_null(text: &str) -> bool {
    let word = text.trim_ascii();
    word == "\\N" || ["NA", "N/A", "#N/A", "NULL"].iter().any(|it| it.eq_ignore_ascii_case(word))
}

/// Whether parsing the text turns a time with an offset into a `timestamp` in UTC.
pub fn converts_to_utc(text: &str, value_type: &Type) -> bool {
    let text = text.trim_ascii();
    let in_json = |json: &str, inner: &Type| {
        converts_to_utc(&json_text::unquote(json).unwrap_or(json.into()), inner)
    };
    match &value_type.kind {
        Kind::Timestamp => in_utc(text).is_some(),
        Kind::Range(bound) | Kind::Multirange(bound) => {
            text.split(['[', ']', '(', ')', ',', '"']).any(|part| converts_to_utc(part, bound))
        }
        Kind::Array(element) => json_text::items(text).is_some_and(|mut items| {
            items.any(|item| {
                in_json(item, element)
                    || (item.starts_with('[') && converts_to_utc(item, value_type))
            })
        }),
        Kind::Composite(fields) => json_text::members(text).is_some_and(|mut members| {
            members.any(|(name, json)| {
                fields.iter().any(|it| it.name == name && in_json(json, &it.value_type))
            })
        }),
        _ => false,
    }
}

fn to_literal(text: &str, value_type: &Type) -> Parsed {
    if text.contains('\0') {
        return Err("text with no NUL character".into());
    }
    let trimmed = text.trim_ascii();
    match &value_type.kind {
        Kind::Text | Kind::Other => Ok(text.to_owned()),
        Kind::Boolean => boolean(trimmed),
        Kind::SmallInt => number::integer(trimmed, i16::MIN.into(), i16::MAX.into()),
        Kind::Integer => number::integer(trimmed, i32::MIN.into(), i32::MAX.into()),
        Kind::BigInt => number::integer(trimmed, i64::MIN, i64::MAX),
        Kind::Real | Kind::Double | Kind::Numeric => number::decimal(trimmed),
        Kind::Bytes => bytes(text),
        Kind::Uuid => uuid::Uuid::try_parse(trimmed)
            .map(|uuid| uuid.to_string())
            .map_err(|_| "a UUID such as 123e4567-e89b-12d3-a456-426614174000".into()),
        Kind::Date => time::date(trimmed),
        Kind::Time => time::time(trimmed, time::Zone::Refused),
        Kind::TimeTz => time::time(trimmed, time::Zone::UtcUnlessGiven),
        Kind::Timestamp => time::timestamp_in_utc(trimmed),
        Kind::TimestampTz => time::timestamp(trimmed, time::Zone::UtcUnlessGiven),
        Kind::Interval => time::interval(trimmed),
        Kind::Enum(labels) if labels.iter().any(|label| label == text) => Ok(text.to_owned()),
        Kind::Enum(labels) => Err(format!("one of `{}`", labels.join("`, `"))),
        Kind::Json | Kind::Jsonb => structured::json(trimmed),
        Kind::Geometry => geojson::parse(trimmed, value_type.name.name == "geography"),
        Kind::Hstore => structured::hstore(trimmed),
        Kind::Vector => structured::vector(trimmed),
        Kind::Array(element) => structured::array(trimmed, element),
        Kind::Composite(fields) => structured::composite(trimmed, fields),
        Kind::Range(bound) => range::range(trimmed, &bound.with_own_capacity()),
        Kind::Multirange(bound) => range::multirange(trimmed, &bound.with_own_capacity()),
    }
}

fn boolean(text: &str) -> Parsed {
    match text.to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "on" | "1" => Ok("true".into()),
        "false" | "f" | "no" | "off" | "0" => Ok("false".into()),
        _ => Err("`true` or `false`".into()),
    }
}

fn bytes(text: &str) -> Parsed {
    const BASE64: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
    );
    // A `+` arrives from a query string as a space.
    let standard = text.replace([' ', '-'], "+").replace('_', "/");
    let decoded = BASE64.decode(standard).map_err(|_| "base64")?;
    let mut hex = String::from("\\x");
    for byte in decoded {
        let _ = write!(hex, "{byte:02x}");
    }
    Ok(hex)
}
