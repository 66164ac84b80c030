//! Looks at JSON as text, which keeps the digits of numbers and needs no recursion.

use std::borrow::Cow;
use std::collections::HashMap;

use serde_json::value::RawValue;

/// The deepest nesting that may be given to a function that recurses into a value.
pub const MAX_RECURSION: usize = 128;

#[derive(Debug, PartialEq, Eq)]
pub enum Problem {
    TooDeep,
    RepeatedMember(String),
    /// A member's name has half of a surrogate pair.
    UnreadableName,
}

/// The first problem in syntactically valid JSON, with its byte offset.
pub fn find_problem(json: &str, max_nesting: usize) -> Option<(usize, Problem)> {
    // The member names of all open objects, each with its byte offset.
    let mut names: Vec<(Cow<'_, str>, usize)> = Vec::new();
    // For each open bracket, where its names start in `names`.
    let mut open: Vec<usize> = Vec::new();
    let mut last_string = ("", 0);
    for (at, token) in tokens(json) {
        match token.as_bytes()[0] {
            b'[' | b'{' if open.len() == max_nesting => return Some((at, Problem::TooDeep)),
            b'[' | b'{' => open.push(names.len()),
            b'"' => last_string = (token, at),
            b':' => match unquote(last_string.0) {
                Some(name) => names.push((name, last_string.1)),
                None => return Some((last_string.1, Problem::UnreadableName)),
            },
            b']' | b'}' => {
                let first = open.pop()?;
                names[first..].sort_unstable();
                if let Some([_, (name, at)]) =
                    names[first..].windows(2).find(|pair| pair[0].0 == pair[1].0)
                {
                    return Some((*at, Problem::RepeatedMember(name.to_string())));
                }
                names.truncate(first);
            }
            _ => {}
        }
    }
    None
}

/// Whether brackets nest deeper than `max_nesting`. The text need not be valid JSON.
pub fn nests_over(text: &str, max_nesting: usize) -> bool {
    let mut depth = 0_usize;
    for (_, token) in tokens(text) {
        match token {
            "[" | "{" => depth += 1,
            "]" | "}" => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > max_nesting {
            return true;
        }
    }
    false
}

pub fn is_valid(text: &str) -> bool {
    serde_json::from_str::<&RawValue>(text).is_ok()
}

/// The items of valid JSON, or `None` if it is not an array.
pub fn items(json: &str) -> Option<Values<'_>> {
    json.strip_prefix('[').map(Values)
}

/// The names and the values of valid JSON that is an object. A name that is not Unicode keeps its quotes.
pub fn members(json: &str) -> Option<impl Iterator<Item = (Cow<'_, str>, &str)> + Clone> {
    let mut values = Values(json.strip_prefix('{')?);
    Some(std::iter::from_fn(move || {
        let name = values.next()?;
        Some((unquote(name).unwrap_or(name.into()), values.next()?))
    }))
}

/// Whether an object has a member of its own with half of a surrogate pair in its name.
pub fn has_unreadable_name(json: &str) -> bool {
    json.strip_prefix('{')
        .is_some_and(|rest| Values(rest).step_by(2).any(|name| unquote(name).is_none()))
}

/// The unread values of an array, or the unread names and values of an object.
#[derive(Clone)]
pub struct Values<'a>(&'a str);

impl<'a> Iterator for Values<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let rest = self.0.trim_start_matches([' ', '\t', '\r', '\n', ',', ':']);
        if rest.starts_with([']', '}']) {
            return None;
        }
        let value =
            serde_json::Deserializer::from_str(rest).into_iter::<&RawValue>().next()?.ok()?.get();
        self.0 = &rest[value.len()..];
        Some(value)
    }
}

/// Whether two valid JSON texts mean the same. A client's library may write 1.5 for 1.50 and
/// reorder members, so such differences do not count.
pub fn are_alike(one: &str, other: &str) -> bool {
    if let (Some(mut items), Some(mut others)) = (items(one), items(other)) {
        return items.all(|item| others.next().is_some_and(|other| are_alike(item, other)))
            && others.next().is_none();
    }
    if let (Some(mut members), Some(others)) = (members(one), members(other)) {
        let mut others = HashMap::<_, _>::from_iter(others);
        return members.all(|(name, value)| {
            others.remove(&name).is_some_and(|other| are_alike(value, other))
        }) && others.is_empty();
    }
    match (one.parse::<f64>(), other.parse::<f64>()) {
        (Ok(one), Ok(other)) => one == other && one.is_finite(),
        _ => one == other || unquote(one).is_some_and(|text| Some(text) == unquote(other)),
    }
}

/// Valid JSON with the members of each object in order, and with one spelling for each string.
pub fn canonical(json: &str) -> String {
    if let Some(items) = items(json) {
        return format!("[{}]", Vec::from_iter(items.map(canonical)).join(","));
    }
    if let Some(members) = members(json) {
        let mut members = Vec::from_iter(members.map(|(name, value)| {
            format!("{}:{}", serde_json::Value::from(name), canonical(value))
        }));
        members.sort();
        return format!("{{{}}}", members.join(","));
    }
    unquote(json).map_or_else(|| json.to_owned(), |text| serde_json::Value::from(text).to_string())
}

/// Valid JSON with no space between its tokens.
pub fn minify(json: &str) -> String {
    tokens(json).map(|(_, token)| token).filter(|token| !token.trim_ascii().is_empty()).collect()
}

/// The text of a JSON string; `None` if it is something else, or half of a surrogate pair.
pub fn unquote(json: &str) -> Option<Cow<'_, str>> {
    let inner = json.strip_prefix('"')?.strip_suffix('"')?;
    if inner.contains('\\') {
        serde_json::from_str(json).ok().map(Cow::Owned)
    } else {
        Some(inner.into())
    }
}

/// Each string, and each byte outside one.
fn tokens(json: &str) -> impl Iterator<Item = (usize, &str)> {
    let bytes = json.as_bytes();
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end;
        end += 1;
        if *bytes.get(start)? == b'"' {
            loop {
                end += memchr::memchr2(b'"', b'\\', bytes.get(end..)?)? + 1;
                if bytes[end - 1] == b'"' {
                    break;
                }
                end += 1;
            }
        }
        Some((start, json.get(start..end)?))
    })
}

/// Of two members with one name, the last counts.
pub fn member<'a>(object: &'a str, name: &str) -> Option<&'a str> {
    members(object)?.filter(|(own, _)| own == name).last().map(|(_, value)| value)
}

/// A `json` column keeps the line breaks that it was written with. In JSON, they mean the same as spaces.
pub fn replace_line_breaks(json: &mut [u8]) {
    for byte in json {
        *byte = if matches!(*byte, b'\n' | b'\r') { b' ' } else { *byte };
    }
}
