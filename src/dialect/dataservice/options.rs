//! The values of the `$` parameters.

use super::cursor::Cursor;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Direction, Expand, Path, SortKey};

pub fn number(parameter: &str, text: &str) -> Result<i64> {
    let number = text.trim().parse().ok().filter(|&number| number >= 0);
    number
        .ok_or_else(|| invalid(parameter, text, &format!("a whole number from 0 to {}", i64::MAX)))
}

/// A parameter with no value is switched on.
pub fn flag(parameter: &str, text: &str) -> Result<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "" | "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(invalid(parameter, text, "`true` or `false`")),
    }
}

pub fn direction(parameter: &str, text: &str) -> Result<Direction> {
    direction_named(text.trim()).ok_or_else(|| invalid(parameter, text, "`asc` or `desc`"))
}

fn direction_named(word: &str) -> Option<Direction> {
    match word.to_ascii_lowercase().as_str() {
        "asc" => Some(Direction::Ascending),
        "desc" => Some(Direction::Descending),
        _ => None,
    }
}

pub fn invalid(parameter: &str, text: &str, expected: &str) -> Error {
    let detail = format!("`{parameter}` must be {expected}, not `{}`.", excerpt(text));
    Error::new(Code::InvalidParameter, detail)
}

/// `rating:desc,language/name`, or as OData writes it, `rating desc`.
pub fn sort(parameter: &str, text: &str, default: Direction) -> Result<Vec<SortKey>> {
    if text.trim().is_empty() {
        return Ok(Vec::new());
    }
    Cursor::new(parameter, text).list(|cursor| {
        let before = cursor.rest();
        let mut path = cursor.path(&['/', ',', ':'])?;
        let is_quoted = before[..before.len() - cursor.rest().len()].ends_with('"');
        let spoken = if is_quoted { None } else { take_direction(&mut path) };
        let has_more = !matches!(cursor.rest().trim_start().chars().next(), None | Some(','));
        let direction = match spoken {
            None if cursor.eat(":") || has_more => {
                let word = cursor.name(&[','])?;
                direction(&format!("the direction in {parameter}"), &word)?
            }
            _ => spoken.unwrap_or(default),
        };
        Ok(SortKey { path, direction })
    })
}

fn take_direction(path: &mut Path) -> Option<Direction> {
    let last = path.last_mut()?;
    let (name, word) = last.rsplit_once(' ')?;
    let direction = direction_named(word)?;
    *last = name.trim_end().to_owned();
    Some(direction)
}

pub fn select(text: &str) -> Result<Option<Vec<String>>> {
    if text.trim().is_empty() {
        return Ok(None);
    }
    let names = Cursor::new("$select", text)
        .list(|cursor| if eat_all(cursor) { Ok(None) } else { cursor.name(&[',']).map(Some) })?;
    Ok(names.into_iter().collect())
}

pub fn expand(text: &str, max_depth: usize) -> Result<Expand> {
    let mut root = Expand { all: text.trim().is_empty(), named: Vec::new() };
    if root.all {
        return Ok(root);
    }
    Cursor::new("$expand", text).list(|cursor| {
        let mut expand = &mut root;
        for _ in 0..max_depth {
            if eat_all(cursor) {
                expand.all = true;
                return Ok(());
            }
            expand = &mut expand.entry(&cursor.name(&['/', ','])?).expand;
            if !cursor.eat("/") {
                return Ok(());
            }
        }
        Err(Error::new(Code::TooDeep, format!("`$expand` may be {max_depth} associations deep.")))
    })?;
    Ok(root)
}

fn eat_all(cursor: &mut Cursor<'_>) -> bool {
    cursor.eat("$all") || cursor.eat("*")
}
