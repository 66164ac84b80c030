//! Finds the filter of a search box that was left empty, which would aim a write at every row.

use crate::operation::{CastType, Comparator, Constant, Expression, Form, Function, Pattern};

pub fn has_empty_search(filter: &Expression) -> bool {
    is_always(true, filter)
}

/// Whether an empty search gives the condition, or a part of it, this outcome for every value.
fn is_always(outcome: bool, condition: &Expression) -> bool {
    match condition {
        Expression::And(parts) | Expression::Or(parts) => {
            parts.iter().any(|it| is_always(outcome, it))
        }
        Expression::Quantified(.., Some(lambda)) => is_always(outcome, &lambda.condition),
        Expression::Not(inner) => is_always(!outcome, inner),
        Expression::Compare(left, comparator, right) => [(left, right), (right, left)]
            .into_iter()
            .any(|(subject, other)| match (comparator, boolean(other)) {
                (Comparator::Equal, Some(value)) => is_always(outcome == value, subject),
                (Comparator::NotEqual, Some(value)) => is_always(outcome != value, subject),
                _ => is_position_of_nothing(subject),
            }),
        Expression::Call(function, arguments) => outcome && finds_anything(*function, arguments),
        _ => false,
    }
}

fn finds_anything(function: Function, arguments: &[Expression]) -> bool {
    let [_, sought] = arguments else { return false };
    let Some(text) = constant_text(sought) else { return false };
    match function {
        Function::Contains
        | Function::StartsWith
        | Function::EndsWith
        | Function::Pattern(Pattern::Regex) => text.is_empty(),
        Function::Pattern(_) => !text.is_empty() && text.bytes().all(|byte| byte == b'%'),
        Function::HasSubset => ["[]", "{}"].contains(&&*text.replace(char::is_whitespace, "")),
        _ => false,
    }
}

/// The empty text is at the start of every text, so to compare its position tells no rows apart.
fn is_position_of_nothing(value: &Expression) -> bool {
    matches!(value, Expression::Call(Function::IndexOf, arguments) if finds_anything(Function::Contains, arguments))
}

fn boolean(value: &Expression) -> Option<bool> {
    match value {
        Expression::Constant(Constant { form: Form::Boolean, text }) => {
            Some(text.eq_ignore_ascii_case("true"))
        }
        _ => None,
    }
}

/// The text of an expression that has only constants, without regard to case.
fn constant_text(value: &Expression) -> Option<String> {
    match value {
        Expression::Constant(constant) => Some(constant.text.clone()),
        Expression::Cast(inner, CastType::Text) => constant_text(inner),
        Expression::Call(Function::ToLower | Function::ToUpper | Function::Concat, parts) => {
            parts.iter().map(constant_text).collect()
        }
        Expression::Call(Function::Trim, arguments) => {
            Some(constant_text(arguments.first()?)?.trim().to_owned())
        }
        _ => None,
    }
}
