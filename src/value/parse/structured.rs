//! Values that clients write as JSON. Raw values keep the digits of numbers.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::value::RawValue;

use super::{Parsed, geojson, parse_json, quoted};
use crate::value::{Field, Kind, Type, json_text};

/// PostgreSQL's own limit.
const MAX_DIMENSIONS: usize = 6;

pub fn json(text: &str) -> Parsed {
    match serde_json::from_str::<&RawValue>(text) {
        Ok(_) => Ok(text.to_owned()),
        Err(_) => Err("JSON, in which a string has double quotes".into()),
    }
}

pub fn vector(text: &str) -> Parsed {
    match serde_json::from_str::<Vec<f64>>(text) {
        Ok(_) => Ok(text.to_owned()),
        Err(_) => Err("a JSON array of numbers".into()),
    }
}

pub fn hstore(text: &str) -> Parsed {
    let pairs: BTreeMap<String, Option<String>> =
        serde_json::from_str(text).map_err(|_| "a JSON object of strings")?;
    let pair = |(key, value): (&String, &Option<String>)| -> String {
        format!("{}=>{}", quoted(key), value.as_deref().map_or("NULL".into(), quoted))
    };
    Ok(pairs.iter().map(pair).collect::<Vec<_>>().join(","))
}

pub fn array(text: &str, element: &Arc<Type>) -> Parsed {
    let reads_one_way = matches!(
        element.kind,
        Kind::SmallInt | Kind::Integer | Kind::BigInt | Kind::Text | Kind::Uuid | Kind::Enum(_)
    );
    if text.starts_with('{') && reads_one_way && element.capacity.is_none() {
        return Ok(text.to_owned());
    }
    dimension(text, &element.limited(), 1)
}

fn dimension(text: &str, element: &Type, depth: usize) -> Parsed {
    let items: Vec<&RawValue> = serde_json::from_str(text).map_err(|_| "a JSON array")?;
    let element_may_be_array =
        matches!(element.kind, Kind::Json | Kind::Jsonb | Kind::Vector | Kind::Array(_));
    let literal = |item: &&RawValue| -> Parsed {
        if element_may_be_array || !item.get().starts_with('[') {
            let literal = nested(item, element).map_err(|e| format!("each element to be {e}"))?;
            Ok(literal.unwrap_or_else(|| "NULL".into()))
        } else if depth < MAX_DIMENSIONS {
            dimension(item.get(), element, depth + 1)
        } else {
            Err(format!("an array of at most {MAX_DIMENSIONS} dimensions"))
        }
    };
    let literals = items.iter().map(literal).collect::<Result<Vec<_>, _>>()?;
    Ok(format!("{{{}}}", literals.join(&element.delimiter.to_string())))
}

pub fn composite(text: &str, fields: &[Field]) -> Parsed {
    let expected = || -> String {
        let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
        format!("a JSON object with members among `{}`", names.join("`, `"))
    };
    let mut members: BTreeMap<String, &RawValue> =
        serde_json::from_str(text).map_err(|_| expected())?;
    let mut literals = Vec::new();
    for field in fields {
        let member = members.remove(&field.name).unwrap_or(RawValue::NULL);
        let literal = nested(member, &field.value_type.limited())
            .map_err(|expected| format!("`{}` to be {expected}", field.name))?;
        literals.push(literal.unwrap_or_default());
    }
    if members.is_empty() { Ok(format!("({})", literals.join(","))) } else { Err(expected()) }
}

/// The quoted literal of a value inside another, or `None` for null.
fn nested(value: &RawValue, value_type: &Type) -> Result<Option<String>, String> {
    let literal = parse_json(&json_text::minify(value.get()), value_type)?;
    Ok(literal.map(|literal| match value_type.kind {
        Kind::Geometry => quoted(&geojson::with_crs(literal)),
        _ => quoted(&literal),
    }))
}
