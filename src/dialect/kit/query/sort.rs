//! Sort keys: `language/name:desc`, or as OData writes them, `price mul stock desc nulls last`.

use super::expression;
use super::parameter::Parameter;
use super::scanner::Scanner;
use super::subject::Subject;
use crate::error::{Code, Result};
use crate::operation::{Direction, Expression, Nulls, Path, SortKey};

/// A sort key whose direction may be left to `$order`.
pub struct Key {
    value: Expression,
    direction: Option<Direction>,
    nulls: Option<Nulls>,
}

impl Key {
    pub fn with_default(self, direction: Direction) -> SortKey {
        SortKey {
            value: self.value,
            direction: self.direction.unwrap_or(direction),
            nulls: self.nulls,
        }
    }
}

/// A name needs no quotes here, even if it has spaces or brackets. So a key is read both as a path and as
/// an expression, and a property decides.
pub fn key(scanner: &mut Scanner<'_>, subject: Subject<'_>, max_nesting: usize) -> Result<Key> {
    let mut after_path = scanner.clone();
    let as_path = path_key(&mut after_path, subject);
    let path = as_path.as_ref().map_or(&[][..], |(path, ..)| path);
    let steps = subject.steps_to_property(path);
    if steps != Some(path.len()) {
        let has_expression_marks = path.iter().any(|name| name.contains(['(', '@']));
        match expression_key(scanner, max_nesting) {
            Ok(key) if !matches!(key.value, Expression::Constant(_)) => return Ok(key),
            Err(error)
                if steps.is_none() && (has_expression_marks || error.code != Code::BadSyntax) =>
            {
                return Err(error);
            }
            _ => {}
        }
    }
    *scanner = after_path;
    as_path.map(|(path, direction, nulls)| Key { value: Expression::Path(path), direction, nulls })
}

fn expression_key(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<Key> {
    let value = expression::parse(scanner, max_nesting)?;
    let start = scanner.clone();
    let has_colon = scanner.eat(":");
    let (direction, nulls) = ordering(scanner.until(&[',']), has_colon).ok_or_else(|| {
        start.expected("an operator, `asc`, `desc`, `nulls first` or `nulls last`")
    })?;
    Ok(Key { value, direction, nulls })
}

fn path_key(
    scanner: &mut Scanner<'_>,
    mut subject: Subject<'_>,
) -> Result<(Path, Option<Direction>, Option<Nulls>)> {
    let mut path = Vec::new();
    loop {
        let is_quoted = scanner.rest().starts_with('"');
        let name = scanner.name(&['/', ',', ':'])?;
        // An unquoted name may hold spaces, so the words of `name desc` have been read with it.
        if !is_quoted && !scanner.rest().starts_with(['/', ':']) {
            let is_property = subject.set.is_some_and(|set| set.find_property(&name).is_some());
            let (name, nulls) = if is_property { (&*name, None) } else { split_nulls(&name) };
            let directed = name
                .rsplit_once(' ')
                .and_then(|(name, word)| Some((name, Direction::from_name(word)?)));
            path.push(directed.map_or(name, |(name, _)| name.trim_ascii_end()).to_owned());
            return Ok((path, directed.map(|(_, direction)| direction), nulls));
        }
        subject = subject.follow(&name);
        path.push(name);
        if !scanner.eat("/") {
            break;
        }
    }
    let has_colon = scanner.eat(":");
    let words = scanner.until(&[',']);
    let (direction, nulls) = ordering(words, has_colon)
        .ok_or_else(|| Parameter::Sort.invalid(words, "in the direction `asc` or `desc`"))?;
    Ok((path, direction, nulls))
}

/// What follows the value of a key. A colon must have something after it.
fn ordering(words: &str, has_colon: bool) -> Option<(Option<Direction>, Option<Nulls>)> {
    match split_nulls(&format!(" {words}")) {
        ("" | " ", None) if has_colon => None,
        ("" | " ", nulls) => Some((None, nulls)),
        (word, nulls) => Some((Some(Direction::from_name(word.trim_ascii())?), nulls)),
    }
}

/// Takes ` nulls first` or ` nulls last` off the end.
fn split_nulls(text: &str) -> (&str, Option<Nulls>) {
    let without = |text: &'_ str, word: &str| -> Option<usize> {
        let (before, last) = text.rsplit_once(' ')?;
        last.eq_ignore_ascii_case(word).then(|| before.trim_ascii_end().len())
    };
    for (word, nulls) in [("first", Nulls::First), ("last", Nulls::Last)] {
        if let Some(length) =
            without(text, word).and_then(|length| without(&text[..length], "nulls"))
        {
            return (&text[..length], Some(nulls));
        }
    }
    (text, None)
}

pub fn direction(parameter: Parameter, word: &str) -> Result<Direction> {
    Direction::from_name(word).ok_or_else(|| parameter.invalid(word, "`asc` or `desc`"))
}
