//! PostgreSQL's types as JSON Schema.

use serde_json::{Map, Value, json};

use crate::catalog::Property;
use crate::value::{Capacity, Kind, Type};

/// Whether a schema is for a request (`In`) or a response (`Out`). A response may hold values that
/// a request should not, such as an infinite date or a nested array.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    In,
    Out,
}

pub fn of_property(property: &Property, flow: Flow) -> Value {
    let mut schema = of_type(&property.stored_type, flow);
    if property.is_nullable {
        schema = or_null(schema);
    }
    if let Some(description) = &property.description {
        schema["description"] = description.as_str().into();
    }
    if flow == Flow::Out && (property.is_computed || property.is_identity || property.is_read_only)
    {
        schema["readOnly"] = true.into();
    } else if !property.is_shown() {
        schema["writeOnly"] = true.into();
    }
    schema["x-postgresql-type"] = property.declared_type.as_str().into();
    schema
}

pub fn of_type(value_type: &Type, flow: Flow) -> Value {
    let text = |format: &str| json!({"type": "string", "format": format});
    match &value_type.kind {
        Kind::Boolean => json!({"type": "boolean"}),
        Kind::SmallInt => {
            json!({"type": "integer", "format": "int16", "minimum": i16::MIN, "maximum": i16::MAX})
        }
        Kind::Integer => json!({"type": "integer", "format": "int32"}),
        Kind::BigInt => json!({"type": "integer", "format": "int64"}),
        Kind::Real => number("float", None),
        Kind::Double => number("double", None),
        Kind::Numeric => number("decimal", value_type.capacity),
        Kind::Text | Kind::Other | Kind::Range(_) | Kind::Multirange(_) => {
            string(value_type.capacity)
        }
        Kind::Bytes => json!({"type": "string", "contentEncoding": "base64"}),
        Kind::Uuid => text("uuid"),
        Kind::Date => date_or_timestamp("date", flow),
        Kind::Time => text("time-local"),
        Kind::TimeTz => text("time"),
        Kind::Timestamp => date_or_timestamp("date-time-local", flow),
        Kind::TimestampTz => date_or_timestamp("date-time", flow),
        // The format `duration` has no signs and no fractions.
        Kind::Interval => json!({"type": "string", "examples": ["P1M-2DT3.5S"]}),
        Kind::Json | Kind::Jsonb => json!({}),
        Kind::Enum(labels) => json!({"type": "string", "enum": labels}),
        Kind::Hstore => {
            json!({"type": "object", "additionalProperties": {"type": ["string", "null"]}})
        }
        Kind::Vector => json!({"type": "array", "items": {"type": "number"}}),
        Kind::Geometry => {
            json!({"type": "object", "required": ["type"], "properties": {"type": {"type": "string"}}, "additionalProperties": true})
        }
        Kind::Array(element) => {
            let mut items = or_null(of_type(element, flow));
            if flow == Flow::Out && !matches!(element.kind, Kind::Json | Kind::Jsonb) {
                items = json!({"anyOf": [items, {"type": "array", "description": "A nested array, if the array has more than one dimension."}]});
            }
            json!({"type": "array", "items": items})
        }
        Kind::Composite(fields) => {
            let fields =
                fields.iter().map(|it| (it.name.clone(), or_null(of_type(&it.value_type, flow))));
            json!({"type": "object", "properties": Map::from_iter(fields)})
        }
    }
}

pub fn or_null(mut schema: Value) -> Value {
    if let Some(Value::Array(labels)) = schema.get_mut("enum") {
        labels.push(Value::Null);
    }
    if let Some(Value::Array(choices)) = schema.get_mut("anyOf") {
        choices.push(json!({"type": "null"}));
    } else if let Some(own) = schema.get_mut("type") {
        *own = json!([own.take(), "null"]);
    } else if schema.get("$ref").is_some() {
        schema = json!({"anyOf": [schema, {"type": "null"}]});
    }
    schema
}

fn string(capacity: Option<Capacity>) -> Value {
    match capacity {
        Some(
            Capacity::Characters(most) | Capacity::PaddedCharacters(most) | Capacity::Bytes(most),
        ) => {
            json!({"type": "string", "maxLength": most})
        }
        Some(Capacity::Bits(count)) => {
            json!({"type": "string", "minLength": count, "maxLength": count})
        }
        _ => json!({"type": "string"}),
    }
}

fn date_or_timestamp(format: &str, flow: Flow) -> Value {
    let usual = json!({"type": "string", "format": format});
    match flow {
        Flow::In => usual,
        Flow::Out => {
            json!({"anyOf": [usual, {"type": "string", "pattern": "^([+-]|0000|infinity)"}]})
        }
    }
}

fn number(format: &str, capacity: Option<Capacity>) -> Value {
    let mut finite = json!({"type": "number", "format": format});
    // A bound of over 15 digits would be rounded by tools that read numbers as floats.
    if let Some(Capacity::Digits { whole: whole @ 0..=15, .. }) = capacity {
        let bound = 10_i64.pow(whole.unsigned_abs());
        finite["exclusiveMinimum"] = (-bound).into();
        finite["exclusiveMaximum"] = bound.into();
    }
    let words: &[&str] =
        if capacity.is_some() { &["NaN"] } else { &["NaN", "Infinity", "-Infinity"] };
    json!({"anyOf": [finite, {"type": "string", "enum": words}]})
}
