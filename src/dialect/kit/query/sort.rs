//! Sort keys: `language/name:desc`, or as OData writes them, `language/name desc`.

use super::Parameter;
use super::scanner::Scanner;
use crate::error::Result;
use crate::operation::{Direction, Path};

pub fn key(scanner: &mut Scanner<'_>) -> Result<(Path, Option<Direction>)> {
    let mut path = Vec::new();
    loop {
        let is_quoted = scanner.rest().starts_with('"');
        let name = scanner.name(&['/', ',', ':'])?;
        // An unquoted name may hold spaces, so the direction of `name desc` has been read with it.
        if !is_quoted
            && !scanner.rest().starts_with(['/', ':'])
            && let Some((name, word)) = name.rsplit_once(' ')
            && let Some(direction) = Direction::from_name(word)
        {
            path.push(name.trim_ascii_end().to_owned());
            return Ok((path, Some(direction)));
        }
        path.push(name);
        if !scanner.eat("/") {
            break;
        }
    }
    let has_colon = scanner.eat(":");
    match scanner.until(&[',']) {
        "" if !has_colon => Ok((path, None)),
        word => match Direction::from_name(word) {
            None => Err(Parameter::Sort.invalid(word, "in the direction `asc` or `desc`")),
            direction => Ok((path, direction)),
        },
    }
}

pub fn direction(parameter: Parameter, word: &str) -> Result<Direction> {
    Direction::from_name(word).ok_or_else(|| parameter.invalid(word, "`asc` or `desc`"))
}
