//! The TypeScript type of each PostgreSQL type.

use super::syntax::{Member, inline, quoted, union};
use crate::value::{Kind, Type};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Out,
    /// In an answer, inside a composite value. The client converts nothing there.
    Nested,
    In,
}

pub fn of_type(value_type: &Type, flow: Flow) -> String {
    let is_input = flow == Flow::In;
    match &value_type.kind {
        Kind::Boolean => "boolean".into(),
        Kind::Real | Kind::Double if flow == Flow::Nested => "NestedFloat".into(),
        Kind::SmallInt | Kind::Integer | Kind::Real | Kind::Double => "number".into(),
        Kind::BigInt | Kind::Numeric => if is_input { "DigitsInput" } else { "Digits" }.into(),
        Kind::Timestamp | Kind::TimestampTz if is_input => "string | Date".into(),
        Kind::Json | Kind::Jsonb | Kind::Geometry => "Json".into(),
        Kind::Enum(labels) => union(labels.iter().map(|it| quoted(it))),
        Kind::Hstore => "{ [key: string]: string | null }".into(),
        Kind::Vector => format!("{}number[]", if is_input { "readonly " } else { "" }),
        Kind::Array(element) => format!(
            "{}({} | null)[]",
            if is_input { "readonly " } else { "" },
            of_type(element, flow)
        ),
        Kind::Composite(fields) => inline(fields.iter().map(|field| {
            let inner = if is_input {
                of_input_field(&field.value_type)
            } else {
                of_type(&field.value_type, Flow::Nested)
            };
            Member::new(&field.name, format!("{inner} | null")).optional(is_input)
        })),
        _ => "string".into(),
    }
}

/// What has been read can be sent back.
fn of_input_field(value_type: &Type) -> String {
    match [Flow::Nested, Flow::In].map(|flow| of_type(value_type, flow)) {
        [read, written] if read.contains("NestedFloat") => format!("{read} | {written}"),
        [_, written] => written,
    }
}

pub fn filter_of(value_type: &Type) -> String {
    let input = of_type(value_type, Flow::In);
    match &value_type.kind {
        Kind::Text => "TextFilter".into(),
        Kind::Array(element) => format!("ArrayFilter<{}>", of_type(element, Flow::In)),
        Kind::Json | Kind::Jsonb => "JsonFilter".into(),
        _ if let Some(bounds) = &value_type.bounds => {
            format!("RangeFilter<{}>", of_type(&bounds.value_type, Flow::In))
        }
        kind if kind.is_structured() => format!("StructuredFilter<{input}>"),
        _ => format!("ScalarFilter<{input}>"),
    }
}

/// The `PropertyKind` of `runtime/model.ts`.
pub fn kind_of(value_type: &Type) -> &'static str {
    match &value_type.kind {
        Kind::Real | Kind::Double => "float",
        Kind::Array(element) if matches!(element.kind, Kind::Real | Kind::Double) => "floats",
        Kind::Json | Kind::Jsonb => "json",
        _ if has_floats(value_type) => "withFloats",
        kind if kind.is_structured() => "structured",
        _ => "scalar",
    }
}

fn has_floats(value_type: &Type) -> bool {
    match &value_type.kind {
        Kind::Real | Kind::Double | Kind::Vector => true,
        Kind::Array(element) => has_floats(element),
        Kind::Composite(fields) => fields.iter().any(|it| has_floats(&it.value_type)),
        _ => false,
    }
}
