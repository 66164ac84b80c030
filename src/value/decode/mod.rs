//! Values in PostgreSQL's binary form, sent on to a [`Sink`].

mod framing;
mod number;
mod range;
mod row;
mod time;

use std::io::Write;

use base64::prelude::BASE64_STANDARD;
use base64::write::EncoderWriter;

pub use framing::utf8;
pub use framing::{Cell, Elements, Fields, unexpected_type};
use framing::{Reader, malformed};
pub use number::write_integer;
pub use row::Row;

use super::{Field, Kind, Sink, Token, Transfer, Type};
use crate::error::Result;

#[inline]
pub fn decode(cell: Cell<'_>, value_type: &Type, sink: &mut impl Sink) -> Result<()> {
    match content(cell, value_type)? {
        Some(bytes) => decode_bytes(bytes, value_type, sink)?,
        None => sink.null(),
    }
    Ok(())
}

/// The bytes of a cell, once its type is checked. `None` is null.
#[inline]
pub fn content<'a>(cell: Cell<'a>, value_type: &Type) -> Result<Option<&'a [u8]>> {
    match value_type.transfer {
        Transfer::AsIs => cell.of_type(value_type.oid),
        _ => converted_content(cell, value_type),
    }
}

#[inline(never)]
fn converted_content<'a>(cell: Cell<'a>, value_type: &Type) -> Result<Option<&'a [u8]>> {
    match (cell.of_type(value_type.wire_oid())?, &value_type.transfer) {
        (Some(record), Transfer::Boxed) => {
            Fields::new(record)?.next_cell()?.of_type(value_type.declared_oid)
        }
        (bytes, _) => Ok(bytes),
    }
}

/// `bytes` must be the [`content`] of a cell.
pub fn decode_bytes(bytes: &[u8], value_type: &Type, sink: &mut impl Sink) -> Result<()> {
    let mut reader = Reader::new(bytes);
    match &value_type.kind {
        Kind::Boolean => match reader.u8()? {
            0 => sink.token(Token::Boolean, |out| out.extend_from_slice(b"false")),
            _ => sink.token(Token::Boolean, |out| out.extend_from_slice(b"true")),
        },
        Kind::SmallInt => number::integer(reader.i16()?.into(), Token::Number, sink),
        Kind::Integer => number::integer(reader.i32()?.into(), Token::Number, sink),
        Kind::BigInt => number::integer(reader.i64()?, Token::WideNumber, sink),
        Kind::Real => number::float(f32::from_be_bytes(reader.array()?), sink),
        Kind::Double => number::float(f64::from_be_bytes(reader.array()?), sink),
        Kind::Numeric => number::numeric(reader, sink)?,
        Kind::Text | Kind::Enum(_) | Kind::Other => sink.text(utf8(bytes)?),
        Kind::Bytes => sink.token(Token::Word, |out| {
            // Writing to a `Vec` cannot fail.
            let _ = EncoderWriter::new(out, &BASE64_STANDARD).write_all(bytes);
        }),
        Kind::Uuid => {
            let uuid = uuid::Uuid::from_bytes(reader.array()?).hyphenated();
            let mut buffer = uuid::Uuid::encode_buffer();
            let text = uuid.encode_lower(&mut buffer);
            sink.token(Token::Word, |out| out.extend_from_slice(text.as_bytes()));
        }
        Kind::Date
        | Kind::Time
        | Kind::TimeTz
        | Kind::Timestamp
        | Kind::TimestampTz
        | Kind::Interval => {
            let value = time::Temporal::read(&value_type.kind, reader)?;
            sink.token(Token::Word, |out| value.write_iso(out));
        }
        Kind::Json | Kind::Hstore => sink.json(utf8(bytes)?),
        Kind::Geometry => geojson(utf8(bytes)?, sink),
        Kind::Jsonb => match bytes {
            [1, json @ ..] => sink.json(utf8(json)?),
            _ => return Err(malformed()),
        },
        Kind::Vector => vector(bytes, sink)?,
        Kind::Array(element) if value_type.transfer == Transfer::Elements => {
            flattened_array(bytes, element, sink)?;
        }
        Kind::Array(element) => array(bytes, element, sink)?,
        Kind::Composite(fields) => composite(bytes, fields, sink)?,
        Kind::Range(bound) => sink.text(utf8(&range::range(reader, &bound.kind)?)?),
        Kind::Multirange(bound) => sink.text(utf8(&range::multirange(reader, &bound.kind)?)?),
    }
    Ok(())
}

/// PostGIS writes coordinates that are not finite as bare words, which JSON does not have.
fn geojson(text: &str, sink: &mut impl Sink) {
    if !text.contains("NaN") && !text.contains("Infinity") {
        return sink.json(text);
    }
    sink.json(
        &text.replace("NaN", "\"NaN\"").replace("Infinity", "\"Infinity\"").replace("-\"", "\"-"),
    );
}

fn composite(bytes: &[u8], fields: &[Field], sink: &mut impl Sink) -> Result<()> {
    let mut cells = Fields::new(bytes)?;
    sink.begin_object();
    for field in fields {
        sink.member(&field.name);
        decode(cells.next_cell()?, &field.value_type, sink)?;
    }
    sink.end_object();
    Ok(())
}

fn array(bytes: &[u8], element: &Type, sink: &mut impl Sink) -> Result<()> {
    let mut elements = Elements::new(bytes)?;
    let lengths = std::mem::take(&mut elements.lengths);
    array_dimension(&lengths, &mut || elements.next_cell(), element, sink)
}

/// An array that travelled as its bounds, such as `[1:2][0:3]`, and a flat list with
/// each element in a record.
fn flattened_array(bytes: &[u8], element: &Type, sink: &mut impl Sink) -> Result<()> {
    let mut fields = Fields::new(bytes)?;
    let bounds = utf8(fields.next_cell()?.bytes.unwrap_or_default())?;
    let lengths: Option<Vec<u32>> = bounds.split_terminator(']').map(length_between).collect();
    let mut elements = Elements::new(fields.next_cell()?.bytes.ok_or_else(malformed)?)?;
    let mut unboxed =
        || Fields::new(elements.next_cell()?.bytes.ok_or_else(malformed)?)?.next_cell();
    array_dimension(&lengths.ok_or_else(malformed)?, &mut unboxed, element, sink)
}

fn vector(bytes: &[u8], sink: &mut impl Sink) -> Result<()> {
    let mut elements = Elements::new(bytes)?;
    sink.begin_array();
    for _ in 0..elements.length() {
        let component = elements.next_cell()?.bytes.ok_or_else(malformed)?;
        number::float(f32::from_be_bytes(Reader::new(component).array()?), sink);
    }
    sink.end_array();
    Ok(())
}

fn length_between(bounds: &str) -> Option<u32> {
    let (lower, upper) = bounds.strip_prefix('[')?.split_once(':')?;
    u32::try_from(upper.parse::<i64>().ok()? - lower.parse::<i64>().ok()? + 1).ok()
}

fn array_dimension<'a>(
    lengths: &[u32],
    next_cell: &mut impl FnMut() -> Result<Cell<'a>>,
    element: &Type,
    sink: &mut impl Sink,
) -> Result<()> {
    sink.begin_array();
    if let Some((&length, inner)) = lengths.split_first() {
        for _ in 0..length {
            match inner {
                [] => decode(next_cell()?, element, sink)?,
                _ => array_dimension(inner, next_cell, element, sink)?,
            }
        }
    }
    sink.end_array();
    Ok(())
}

/// Writes a `timestamptz` of the years 1 to 9999 as `to_json` does in UTC.
pub fn decode_timestamptz_as_json(bytes: &[u8], sink: &mut impl Sink) -> Result<()> {
    let value = time::Temporal::read(&Kind::TimestampTz, Reader::new(bytes))?;
    sink.token(Token::Word, |out| {
        let start = out.len();
        value.write_iso(out);
        out.pop();
        if out[start..].contains(&b'.') {
            while out.pop_if(|digit| *digit == b'0').is_some() {}
        }
        out.extend(b"+00:00");
    });
    Ok(())
}
