//! Finds the filter of a search box that was left empty, which would aim a write at every row.

use std::cmp::Ordering;
use std::convert::identity;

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
        Expression::Compare(left, comparator, right) => {
            compares_as(outcome, left, *comparator, right, identity)
                || compares_as(outcome, right, *comparator, left, Ordering::reverse)
        }
        Expression::Call(Function::Coalesce, parts) => {
            parts.first().is_some_and(|it| is_always(outcome, it))
        }
        Expression::Call(function, arguments) => outcome && finds_anything(*function, arguments),
        _ => false,
    }
}

/// `turn` reverses an order if the subject is on the right.
fn compares_as(
    outcome: bool,
    subject: &Expression,
    comparator: Comparator,
    other: &Expression,
    turn: fn(Ordering) -> Ordering,
) -> bool {
    let Expression::Constant(Constant { form, text }) = other else { return false };
    match (form, subject) {
        (Form::Boolean, _) if matches!(comparator, Comparator::Equal | Comparator::NotEqual) => {
            let is_kept = text.eq_ignore_ascii_case("true") == (comparator == Comparator::Equal);
            is_always(outcome == is_kept, subject)
        }
        // The empty text is at position 0 of every text.
        (Form::Number, Expression::Call(Function::IndexOf, arguments)) => {
            finds_anything(Function::Contains, arguments)
                && text
                    .parse()
                    .is_ok_and(|number: i64| holds(comparator, turn(0.cmp(&number))) == outcome)
        }
        _ => false,
    }
}

fn holds(comparator: Comparator, order: Ordering) -> bool {
    match comparator {
        Comparator::Equal => order.is_eq(),
        Comparator::NotEqual => order.is_ne(),
        Comparator::Less => order.is_lt(),
        Comparator::LessOrEqual => order.is_le(),
        Comparator::Greater => order.is_gt(),
        Comparator::GreaterOrEqual => order.is_ge(),
    }
}

fn finds_anything(function: Function, arguments: &[Expression]) -> bool {
    let [_, sought] = arguments else { return false };
    let Some(text) = constant_text(sought) else { return false };
    match function {
        Function::Contains | Function::StartsWith | Function::EndsWith => text.is_empty(),
        Function::Pattern(Pattern::Regex) => is_empty_regex(&text),
        Function::Pattern(_) => !text.is_empty() && text.bytes().all(|byte| byte == b'%'),
        Function::HasSubset => ["[]", "{}"].contains(&&*text.replace(char::is_whitespace, "")),
        _ => false,
    }
}

/// Whether a regular expression has only what programs put around the text of a search box.
fn is_empty_regex(regex: &str) -> bool {
    let regex = regex.strip_prefix("(?i)").unwrap_or(regex);
    let wants_empty_text = regex.starts_with('^') && regex.ends_with('$') && !regex.contains(".*");
    let inner = regex.trim_start_matches('^').trim_end_matches('$');
    !wants_empty_text && ["", "()", "(?:)"].contains(&&*inner.replace(".*", ""))
}

/// The text of an expression that has only constants, without regard to case.
fn constant_text(value: &Expression) -> Option<String> {
    match value {
        Expression::Constant(constant) => Some(constant.text.clone()),
        Expression::Cast(inner, CastType::Text) => constant_text(inner),
        Expression::Call(Function::ToLower | Function::ToUpper | Function::Concat, parts) => {
            parts.iter().map(constant_text).collect()
        }
        Expression::Call(Function::Coalesce, parts) => {
            let is_null = |it: &&Expression| {
                matches!(it, Expression::Constant(Constant { form: Form::Null, .. }))
            };
            constant_text(parts.iter().find(|it| !is_null(it))?)
        }
        Expression::Call(Function::Trim, arguments) => {
            Some(constant_text(arguments.first()?)?.trim().to_owned())
        }
        _ => None,
    }
}
