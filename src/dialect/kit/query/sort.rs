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
        let spoken =
            name.rsplit_once(' ').filter(|_| !is_quoted && !scanner.rest().starts_with(['/', ':']));
        if let Some((name, Some(direction))) =
            spoken.map(|(name, word)| (name, Direction::from_name(word)))
        {
            path.push(name.trim_ascii_end().to_owned());
            return Ok((path, Some(direction)));
        }
        path.push(name);
        if !scanner.eat("/") {
            break;
        }
    }
    let is_separated = scanner.eat(":");
    match scanner.until(&[',']) {
        "" if !is_separated => Ok((path, None)),
        word => match Direction::from_name(word) {
            None => Err(Parameter::Sort.invalid(word, "in the direction `asc` or `desc`")),
            direction => Ok((path, direction)),
        },
    }
}

pub fn direction(parameter: Parameter, word: &str) -> Result<Direction> {
    Direction::from_name(word).ok_or_else(|| parameter.invalid(word, "`asc` or `desc`"))
}
