//! Constants. Only their form is recognised here, and the planner checks each against its type.

use serde_json::value::RawValue;

use crate::dialect::kit::query::scanner::Scanner;
use crate::error::Result;
use crate::operation::{Constant, Form};
use crate::value::json_text::nests_over;

const GUID_LENGTH: usize = 36;
/// Hours, minutes, seconds with the hours of an offset, and its minutes.
const MAX_TIME_PARTS: usize = 4;
const CONDITION_WORDS: [&str; 8] = ["and", "or", "eq", "ne", "gt", "ge", "lt", "le"];

/// `None` if what comes next is no constant.
pub fn constant(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<Option<Constant>> {
    if let Some(mut alias) = scanner.alias()? {
        let value = constant(&mut alias, max_nesting)?.filter(|_| alias.is_at_end());
        return value.map(Some).ok_or_else(|| alias.expected("one constant"));
    }
    let word = scanner.word();
    let rest = scanner.rest();
    let after_word = &rest[word.len()..];
    if is_guid(rest) {
        return Ok(Some(Constant::new(Form::Guid, scanner.take(GUID_LENGTH))));
    }
    if is_numeric(rest) {
        return numeric(scanner, false).map(Some);
    }
    if rest.starts_with(['[', '{']) {
        return json(scanner, max_nesting).map(Some);
    }
    if after_word.starts_with('\'') {
        return quoted(scanner, word).map(Some);
    }
    // A word before a slash starts a path, even if it is `null` or `true`.
    if after_word.starts_with('/') {
        return Ok(None);
    }
    let form = if matches!(word, "INF" | "NaN") {
        Form::Number
    } else if word.eq_ignore_ascii_case("null") {
        Form::Null
    } else if word.eq_ignore_ascii_case("true") || word.eq_ignore_ascii_case("false") {
        Form::Boolean
    } else {
        return Ok(None);
    };
    Ok(Some(Constant::new(form, scanner.take(word.len()))))
}

/// A number, a date or a time in the condition of a `case`, which a colon ends.
pub fn numeric_before_colon(scanner: &mut Scanner<'_>) -> Result<Option<Constant>> {
    let rest = scanner.rest();
    if is_numeric(rest) && !is_guid(rest) { numeric(scanner, true).map(Some) } else { Ok(None) }
}

fn is_guid(rest: &str) -> bool {
    rest.get(..GUID_LENGTH).is_some_and(|start| uuid::Uuid::try_parse(start).is_ok())
}

fn is_numeric(rest: &str) -> bool {
    rest.starts_with(|c: char| c.is_ascii_digit() || c == '+') || is_negative(rest)
}

/// Whether `rest` starts with a minus that is the sign of a constant.
pub fn is_negative(rest: &str) -> bool {
    rest.strip_prefix('-').is_some_and(|after| {
        let is_infinite = after
            .strip_prefix("INF")
            .is_some_and(|end| !end.starts_with(|c: char| c.is_alphanumeric() || c == '_'));
        is_infinite || after.starts_with(|c: char| c.is_ascii_digit())
    })
}

/// What follows `in`: constants in brackets, or a JSON array.
pub fn list(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<Vec<Constant>> {
    if let Some(mut alias) = scanner.alias()? {
        let items = if alias.eat_keyword("null") {
            vec![Constant::null()]
        } else {
            list(&mut alias, max_nesting)?
        };
        return alias.expect_end("nothing more").map(|()| items);
    }
    let closing = if scanner.eat("[") {
        "]"
    } else {
        scanner.expect("(")?;
        ")"
    };
    if scanner.eat(closing) {
        return Ok(Vec::new());
    }
    let items = scanner.list(|scanner| {
        let item = if closing == "]" && scanner.rest().starts_with('"') {
            let text = raw_json(scanner).and_then(|json| serde_json::from_str::<String>(json).ok());
            text.map(|text| Constant::new(Form::Text, text))
        } else {
            constant(scanner, max_nesting)?
        };
        item.ok_or_else(|| scanner.expected("a constant, such as 1 or 'text'"))
    })?;
    if scanner.eat(closing) {
        Ok(items)
    } else {
        Err(scanner.expected(&format!("a comma or `{closing}`")))
    }
}

/// Quoted text. `prefix` is the name of a type before the quote, and may be empty.
fn quoted(scanner: &mut Scanner<'_>, prefix: &str) -> Result<Constant> {
    let form = match prefix.to_ascii_lowercase().as_str() {
        "duration" => Form::Duration,
        "binary" => Form::Binary,
        "geography" => Form::Geography,
        // An enum's label may come with the name of its type.
        _ => Form::Text,
    };
    scanner.take(prefix.len() + 1);
    let text = scanner.quoted('\'')?;
    Ok(Constant::new(form, if form == Form::Duration { distribute_sign(text) } else { text }))
}

/// OData's `-P1DT2H` is PostgreSQL's `P-1DT-2H`.
fn distribute_sign(duration: String) -> String {
    let Some(parts) =
        duration.strip_prefix('-').filter(|parts| parts.starts_with('P') && !parts.contains('-'))
    else {
        return duration.trim_start_matches(['+', ' ']).to_owned();
    };
    let signed = |part: &str| {
        if part.starts_with(|c: char| c.is_ascii_digit()) {
            format!("-{part}")
        } else {
            part.into()
        }
    };
    parts.split_inclusive(|c: char| c.is_ascii_alphabetic()).map(signed).collect()
}

/// A number, a date or a time.
fn numeric(scanner: &mut Scanner<'_>, is_before_colon: bool) -> Result<Constant> {
    let rest = scanner.rest();
    let end_from = |start: usize| -> usize {
        let length =
            rest[start..].find(|c: char| !(c.is_ascii_alphanumeric() || "+-.:_".contains(c)));
        length.map_or(rest.len(), |length| start + length)
    };
    let form_of = |token: &str| (token[1..].matches('-').count() >= 2, token.contains(':'));
    let mut token = &rest[..end_from(0)];
    // The `+` of an offset or an exponent arrives from a query string as a space.
    let may_continue = form_of(token) == (true, true) || token.ends_with(['e', 'E']);
    if may_continue && matches!(rest.as_bytes()[token.len()..], [b' ', b'0'..=b'9', ..]) {
        token = &rest[..end_from(token.len() + 1)];
    }
    token = if is_before_colon {
        before_case_colon(token, &rest[token.len()..])
    } else {
        before_direction(token)
    };
    let (has_date, has_time) = form_of(token);
    let constant = match (has_date, has_time) {
        (true, true) => Constant::new(Form::Timestamp, token),
        (true, false) => Constant::new(Form::Date, token),
        (false, true) => Constant::new(Form::Time, token),
        (false, false) => {
            let digits = token.strip_suffix(['M', 'm']).unwrap_or(token).replace(' ', "+");
            if digits.parse::<f64>().is_err() {
                return Err(scanner.expected("a number, a date or a time"));
            }
            Constant::new(Form::Number, digits)
        }
    };
    scanner.take(token.len());
    Ok(constant)
}

/// In `price mul 2:desc`, the colon is not part of a time.
fn before_direction(token: &str) -> &str {
    match token.rsplit_once(':') {
        Some((before, word)) if word.starts_with(|c: char| c.is_ascii_alphabetic()) => before,
        _ => token,
    }
}

/// In `case(stock gt 10:20,…)` the colon ends the condition, but in `case(opens gt 10:20:1,…)` only the second does.
fn before_case_colon<'t>(token: &'t str, after: &str) -> &'t str {
    let Some((number, _)) = token.split_once(':') else { return token };
    let after = after.trim_ascii_start();
    let word = after.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
    let goes_on = after.starts_with(':')
        || CONDITION_WORDS.iter().any(|it| it.eq_ignore_ascii_case(word))
        || (token.contains(['T', 't']) && !word.is_empty());
    let ends = token
        .match_indices(':')
        .map(|(index, _)| index)
        .take(MAX_TIME_PARTS)
        .chain(goes_on.then_some(token.len()));
    ends.map(|end| &token[..end]).filter(|start| is_time(start)).last().unwrap_or(number)
}

fn is_time(text: &str) -> bool {
    let time = text.rsplit(['T', 't']).next().unwrap_or(text);
    let (time, zone) = time.split_at(time.find(['Z', 'z', '+', '-', ' ']).unwrap_or(time.len()));
    let are_pairs = |text: &str| {
        text.split(':')
            .all(|part| part.len() == 2 && part.bytes().all(|byte| byte.is_ascii_digit()))
    };
    let (clock, fraction) = time.split_once('.').unwrap_or((time, ""));
    matches!(clock.len(), 5 | 8)
        && are_pairs(clock)
        && !fraction.contains(':')
        && (zone.len() <= 1 || are_pairs(&zone[1..]))
}

fn json(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<Constant> {
    let start = scanner.clone();
    match raw_json(scanner) {
        Some(json) if nests_over(json, max_nesting) => Err(start.too_deep(max_nesting)),
        Some(json) => Ok(Constant::new(Form::Json, json)),
        None => odata_array(scanner, max_nesting)
            .ok_or_else(|| start.expected("valid JSON, in which a string has double quotes")),
    }
}

/// Clients also write an array of constants, as in `['a','b']`.
fn odata_array(scanner: &mut Scanner<'_>, max_nesting: usize) -> Option<Constant> {
    let as_json = |Constant { form, text }: Constant| -> String {
        match form {
            Form::Null | Form::Boolean => text.to_ascii_lowercase(),
            Form::Json => text,
            Form::Number if serde_json::from_str::<&RawValue>(&text).is_ok() => text,
            _ => serde_json::Value::String(text).to_string(),
        }
    };
    let inner_nesting = max_nesting.checked_sub(1)?;
    if !scanner.rest().starts_with('[') {
        return None;
    }
    let items: Vec<String> = list(scanner, inner_nesting).ok()?.into_iter().map(as_json).collect();
    Some(Constant::new(Form::Json, format!("[{}]", items.join(","))))
}

fn raw_json<'a>(scanner: &mut Scanner<'a>) -> Option<&'a str> {
    let value: &RawValue =
        serde_json::Deserializer::from_str(scanner.rest()).into_iter().next()?.ok()?;
    Some(scanner.take(value.get().len()))
}
