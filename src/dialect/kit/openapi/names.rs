//! Names that OpenAPI tools accept. Each depends only on the name that it is made from, so it stays
//! the same when the catalog changes.

use std::fmt::Write;
use std::sync::Arc;

use serde_json::{Value, json};

use super::{Flow, of_type};
use crate::catalog::Property;

/// Escapes `name` to letters, digits, `_` and `-`, so that dots can join several names. Different
/// names never give the same result.
pub fn safe_name(name: &str) -> String {
    let mut escaped = String::new();
    for character in name.chars() {
        match character {
            'a'..='z' | 'A'..='Z' | '0'..='9' | '_' => escaped.push(character),
            '.' => escaped.push_str("--"),
            _ => _ = write!(escaped, "-{:X}-", u32::from(character)),
        }
    }
    escaped
}

/// The path template of a key, and a parameter for each of its parts. `prefix` keeps the parameters
/// of two keys in one path apart. `prefix` must have no dot, which some tools read as access to a
/// member.
pub fn key_template<'a>(
    prefix: &str,
    key: impl IntoIterator<Item = &'a Arc<Property>>,
) -> (String, Vec<Value>) {
    let part = |property: &Arc<Property>| {
        let name = format!("{prefix}{}", safe_name(&property.name));
        let schema = if property.value_type.kind.is_structured() {
            json!({"type": "string", "description": "As JSON."})
        } else {
            of_type(&property.stored_type, Flow::In)
        };
        (
            format!("{{{name}}}"),
            json!({"name": name, "in": "path", "required": true, "schema": schema}),
        )
    };
    let (variables, parameters): (Vec<String>, _) = key.into_iter().map(part).unzip();
    (variables.join(","), parameters)
}
