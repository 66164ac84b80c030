//! Names that tools accept. Each depends on nothing but the name that it is made from, so it is stable.

use std::fmt::Write;
use std::sync::Arc;

use serde_json::{Value, json};

use super::{Flow, of_type};
use crate::catalog::Property;

/// Letters, digits, `_` and `-` only, so dots can join several. No two names give the same one.
pub fn token(name: &str) -> String {
    let mut token = String::new();
    for character in name.chars() {
        match character {
            'a'..='z' | 'A'..='Z' | '0'..='9' | '_' => token.push(character),
            '.' => token.push_str("--"),
            _ => _ = write!(token, "-{:X}-", u32::from(character)),
        }
    }
    token
}

/// The segment of a key, and a parameter for each part. `prefix` keeps those of two keys apart,
/// with no dot, which some tools take for a member of the variable.
pub fn key_template<'a>(
    prefix: &str,
    key: impl IntoIterator<Item = &'a Arc<Property>>,
) -> (String, Vec<Value>) {
    let part = |property: &Arc<Property>| {
        let name = format!("{prefix}{}", token(&property.name));
        let schema = match property.value_type.kind.is_structured() {
            true => json!({"type": "string", "description": "As JSON."}),
            false => of_type(&property.stored_type, Flow::In),
        };
        (
            format!("{{{name}}}"),
            json!({"name": name, "in": "path", "required": true, "schema": schema}),
        )
    };
    let (variables, parameters): (Vec<String>, _) = key.into_iter().map(part).unzip();
    (variables.join(","), parameters)
}
