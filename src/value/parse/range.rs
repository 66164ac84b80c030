//! Ranges over dates and times, whose bounds get the same checks as single values.

use super::literal::{Parsed, quoted};
use super::parse;
use crate::value::Type;

pub fn range(text: &str, bound_type: &Type) -> Parsed {
    if text.eq_ignore_ascii_case("empty") {
        return Ok("empty".into());
    }
    let (lower, upper) = text
        .strip_prefix(['[', '('])
        .and_then(|rest| rest.strip_suffix([']', ')']))
        .and_then(|bounds| bounds.split_once(','))
        .ok_or("a range as [from,to), or `empty`")?;
    let (opening, closing) = (&text[..1], &text[text.len() - 1..]);
    Ok(format!("{opening}{},{}{closing}", bound(lower, bound_type)?, bound(upper, bound_type)?))
}

pub fn multirange(text: &str, bound_type: &Type) -> Parsed {
    let ranges = text
        .strip_prefix('{')
        .and_then(|rest| rest.strip_suffix('}'))
        .ok_or("ranges in braces, as {[from,to),[from,to)}")?
        .trim_ascii()
        .split_inclusive([']', ')']);
    let mut literal = String::from("{");
    for one in ranges {
        if literal.len() > 1 {
            literal.push(',');
        }
        literal += &range(one.trim_start_matches([',', ' ']), bound_type)?;
    }
    Ok(literal + "}")
}

fn bound(text: &str, bound_type: &Type) -> Parsed {
    match text.trim_ascii() {
        "" => Ok(String::new()),
        bound => parse(bound.trim_matches('"'), bound_type)
            .map(|literal| quoted(&literal))
            .map_err(|expected| format!("each bound to be {expected}")),
    }
}
