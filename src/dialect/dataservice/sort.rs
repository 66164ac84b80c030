//! Sort keys: `language/name:desc`, or as OData writes them, `language/name desc`.

use super::cursor::Cursor;
use super::options::Parameter;
use crate::error::Result;
use crate::operation::{Direction, Path};

pub fn key(cursor: &mut Cursor<'_>) -> Result<(Path, Option<Direction>)> {
    let mut path = Vec::new();
    loop {
        let is_quoted = cursor.rest().starts_with('"');
        let name = cursor.name(&['/', ',', ':'])?;
        let spoken =
            name.rsplit_once(' ').filter(|_| !is_quoted && !cursor.rest().starts_with(['/', ':']));
        if let Some((name, Some(direction))) =
            spoken.map(|(name, word)| (name, direction_named(word)))
        {
            path.push(name.trim_ascii_end().to_owned());
            return Ok((path, Some(direction)));
        }
        path.push(name);
        if !cursor.eat("/") {
            break;
        }
    }
    let is_separated = cursor.eat(":");
    match cursor.until(&[',']) {
        "" if !is_separated => Ok((path, None)),
        word => match direction_named(word) {
            None => Err(Parameter::Sort.invalid(word, "in the direction `asc` or `desc`")),
            direction => Ok((path, direction)),
        },
    }
}

pub fn direction(parameter: Parameter, word: &str) -> Result<Direction> {
    direction_named(word).ok_or_else(|| parameter.invalid(word, "`asc` or `desc`"))
}

fn direction_named(word: &str) -> Option<Direction> {
    match word.to_ascii_lowercase().as_str() {
        "asc" => Some(Direction::Ascending),
        "desc" => Some(Direction::Descending),
        _ => None,
    }
}
