//! Values that clients write as JSON. Raw values keep the digits of numbers.

use std::sync::Arc;

use super::literal::{Parsed, push_quoted};
use super::{geojson, parse_json};
use crate::value::json_text::{self, has_unreadable_name, is_valid, items, members, unquote};
use crate::value::{Field, Kind, Type};

/// PostgreSQL's own limit.
const MAX_DIMENSIONS: usize = 6;
/// A literal can outgrow its JSON, because it has a place for each field that the JSON leaves out.
/// Past this size, the literal is limited to a small multiple of the JSON's length.
const FREE_GROWTH_BYTES: usize = 64 << 20;

pub fn json(text: &str) -> Parsed {
    if !is_valid(text) {
        return Err("valid JSON, in which a string has double quotes".into());
    }
    Ok(text.to_owned())
}

pub fn vector(text: &str) -> Parsed {
    let is_number = |item: &str| item.parse().is_ok_and(f64::is_finite);
    if is_valid(text) && items(text).is_some_and(|mut items| items.all(is_number)) {
        Ok(text.to_owned())
    } else {
        Err("a JSON array of numbers".into())
    }
}

/// The keys are sorted, so that equal values have equal literals.
pub fn hstore(text: &str) -> Parsed {
    let expected = "a JSON object of strings";
    if !is_valid(text) || has_unreadable_name(text) {
        return Err(expected.into());
    }
    let mut pairs = Vec::from_iter(members(text).ok_or(expected)?);
    // If a key is repeated, its last value wins.
    pairs.sort_unstable_by(|one, other| {
        one.0.cmp(&other.0).then(other.1.as_ptr().cmp(&one.1.as_ptr()))
    });
    pairs.dedup_by(|one, other| one.0 == other.0);
    let mut literal = String::new();
    for (key, value) in pairs {
        if !literal.is_empty() {
            literal.push(',');
        }
        push_quoted(&key, &mut literal);
        literal.push_str("=>");
        match value {
            "null" => literal.push_str("NULL"),
            _ => push_quoted(&unquote(value).ok_or(expected)?, &mut literal),
        }
    }
    Ok(literal)
}

pub fn array(text: &str, element: &Arc<Type>) -> Parsed {
    let has_unambiguous_literal = matches!(
        element.kind,
        Kind::SmallInt | Kind::Integer | Kind::BigInt | Kind::Text | Kind::Uuid | Kind::Enum(_)
    );
    if text.starts_with('{') && has_unambiguous_literal && element.capacity.is_none() {
        return Ok(text.to_owned());
    }
    if !is_valid(text) {
        return Err("a JSON array".into());
    }
    // Geometries grow more, because each shape gets a `crs`.
    let growth = if matches!(element.kind, Kind::Geometry) { 4 } else { 2 };
    let mut writer = ArrayWriter {
        element: &element.with_own_capacity(),
        literal: String::with_capacity(text.len()),
        max_bytes: FREE_GROWTH_BYTES.max(growth * text.len()),
    };
    writer.dimension(text, 1)?;
    Ok(writer.literal)
}

struct ArrayWriter<'a> {
    element: &'a Type,
    literal: String,
    max_bytes: usize,
}

impl ArrayWriter<'_> {
    fn dimension(&mut self, json: &str, depth: usize) -> Result<(), String> {
        let element_may_be_array =
            matches!(self.element.kind, Kind::Json | Kind::Jsonb | Kind::Vector | Kind::Array(_));
        self.literal.push('{');
        for (index, item) in items(json).ok_or("a JSON array")?.enumerate() {
            if index > 0 {
                self.literal.push(self.element.delimiter);
            }
            if element_may_be_array || !item.starts_with('[') {
                push_nested(item, self.element, "NULL", &mut self.literal)
                    .map_err(|expected| format!("each element to be {expected}"))?;
            } else if depth < MAX_DIMENSIONS {
                self.dimension(item, depth + 1)?;
            } else {
                return Err(format!("an array of at most {MAX_DIMENSIONS} dimensions"));
            }
            if self.literal.len() > self.max_bytes {
                return Err(format!(
                    "an array of at most {} bytes as PostgreSQL writes it",
                    self.max_bytes
                ));
            }
        }
        self.literal.push('}');
        Ok(())
    }
}

pub fn composite(text: &str, fields: &[Field]) -> Parsed {
    let expected = || -> String {
        let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
        format!("a JSON object with members among `{}`", names.join("`, `"))
    };
    if !is_valid(text) {
        return Err(expected());
    }
    let mut values = vec!["null"; fields.len()];
    for (name, value) in members(text).ok_or_else(expected)? {
        values[fields.iter().position(|field| field.name == name).ok_or_else(expected)?] = value;
    }
    let mut literal = String::from("(");
    for (index, (field, value)) in fields.iter().zip(values).enumerate() {
        if index > 0 {
            literal.push(',');
        }
        push_nested(value, &field.value_type.with_own_capacity(), "", &mut literal)
            .map_err(|expected| format!("`{}` to be {expected}", field.name))?;
    }
    Ok(literal + ")")
}

/// Adds the literal of a value inside another.
fn push_nested(json: &str, value_type: &Type, null: &str, out: &mut String) -> Result<(), String> {
    let literal = if json.starts_with(['[', '{']) {
        parse_json(&json_text::minify(json), value_type)?
    } else {
        parse_json(json, value_type)?
    };
    match (literal, &value_type.kind) {
        (None, _) => out.push_str(null),
        (Some(shape), Kind::Geometry) => push_quoted(&geojson::with_crs(shape), out),
        // Quotes would double the size of a list of small numbers.
        (Some(bare), _) if !bare.is_empty() && bare.bytes().all(|byte| byte.is_ascii_digit()) => {
            out.push_str(&bare)
        }
        (Some(boolean), Kind::Boolean) => out.push_str(&boolean[..1]),
        (Some(literal), _) => push_quoted(&literal, out),
    }
    Ok(())
}
