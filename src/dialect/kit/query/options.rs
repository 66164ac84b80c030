//! The `$` parameters, at the top of a query or inside an expansion.

use super::Parameter;
use super::scanner::Scanner;
use super::{apply, expand, expression, search, sort};
use crate::dialect::kit::Limits;
use crate::error::{Code, Error, Result};
use crate::operation::{CountMode, Direction, Path, Query, Select, SortKey};

#[derive(Debug, Default)]
pub struct WriteParameters {
    /// The properties to find entities by; none for the key.
    pub upsert: Option<Vec<String>>,
    pub keeps_identities: bool,
    pub cascades: Option<bool>,
}

pub struct Options {
    pub query: Query,
    pub links: bool,
    pub format: Option<String>,
    pub write: WriteParameters,
    sort: Vec<(Path, Option<Direction>)>,
    order: Option<Direction>,
    given: Vec<Parameter>,
    limits: Limits,
    depth: usize,
}

impl Options {
    /// `depth` is how many associations enclose the options.
    pub fn new(limits: Limits, depth: usize) -> Self {
        let (query, links, format, write, sort, order, given) = Default::default();
        Self { query, links, format, write, sort, order, given, limits, depth }
    }

    /// Reads a parameter's value to its end.
    pub fn read(&mut self, parameter: Parameter, scanner: &mut Scanner<'_>) -> Result<()> {
        if self.given.contains(&parameter) {
            return Err(parameter.repeated());
        }
        self.given.push(parameter);
        let query = &mut self.query;
        match parameter {
            Parameter::Filter | Parameter::Select | Parameter::Sort if scanner.is_at_end() => {}
            Parameter::After => query.after = Some(scanner.until(&[]).to_owned()),
            Parameter::Apply => query.apply = apply::parse(scanner, self.limits.nesting)?,
            Parameter::Cascade => self.write.cascades = Some(flag(parameter, scanner)?),
            Parameter::KeepIdentity => self.write.keeps_identities = flag(parameter, scanner)?,
            Parameter::Upsert => self.write.upsert = upsert(scanner)?,
            Parameter::Count if flag(parameter, scanner)? => query.count = Some(CountMode::Exact),
            Parameter::Count => query.count = Some(CountMode::None),
            Parameter::Expand => {
                query.select.append(expand::parse(scanner, self.limits, self.depth)?)
            }
            Parameter::Filter => {
                query.filters.push(expression::parse(scanner, self.limits.nesting)?);
                scanner.expect_end(expression::OPERATOR)?;
            }
            Parameter::Format => self.format = Some(scanner.until(&[]).to_owned()),
            Parameter::Limit => query.limit = Some(number(parameter, scanner)?),
            Parameter::Links => self.links = flag(parameter, scanner)?,
            Parameter::Offset => query.offset = number(parameter, scanner)?,
            Parameter::Order => self.order = Some(sort::direction(parameter, scanner.until(&[]))?),
            Parameter::Search => query.search = search::parse(scanner),
            Parameter::Select => query.select.append(select(scanner)?),
            Parameter::Sort => self.sort = scanner.list(sort::key)?,
        }
        scanner.expect_end("a comma")
    }

    pub fn finish(mut self) -> Result<Query> {
        if self.order.is_some() && !self.given.contains(&Parameter::Sort) {
            return Err(Error::new(Code::InvalidParameter, "`$order` needs a `$sort`."));
        }
        for (path, direction) in self.sort {
            let direction = direction.or(self.order).unwrap_or(Direction::Ascending);
            self.query.sort.push(SortKey { path, direction });
        }
        Ok(self.query)
    }
}

fn number(parameter: Parameter, scanner: &mut Scanner<'_>) -> Result<i64> {
    let text = scanner.until(&[]);
    let number = text.parse().ok().filter(|&number| number >= 0);
    number.ok_or_else(|| parameter.invalid(text, &format!("a whole number from 0 to {}", i64::MAX)))
}

/// A parameter with no value is switched on.
fn flag(parameter: Parameter, scanner: &mut Scanner<'_>) -> Result<bool> {
    let text = scanner.until(&[]);
    match text.to_ascii_lowercase().as_str() {
        "" | "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err(parameter.invalid(text, "`true` or `false`")),
    }
}

fn upsert(scanner: &mut Scanner<'_>) -> Result<Option<Vec<String>>> {
    if scanner.is_at_end() || scanner.eat_keyword("true") {
        return Ok(Some(Vec::new()));
    }
    if scanner.eat_keyword("false") {
        Ok(None)
    } else {
        scanner.list(|scanner| scanner.name(&[','])).map(Some)
    }
}

fn select(scanner: &mut Scanner<'_>) -> Result<Select> {
    if scanner.eat_keyword("$all") || scanner.eat("*") {
        scanner.expect_end("nothing after all properties")?;
        return Ok(Select::default());
    }
    scanner.list(|scanner| scanner.name(&[','])).map(Select::properties)
}
