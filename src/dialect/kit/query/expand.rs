//! `$expand`: paths of associations, each with options in brackets.

use super::options::{Options, Parameter};
use super::scanner::Scanner;
use crate::dialect::kit::Limits;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Expand, Query};

const MAX_EXPANSIONS: usize = 256;

/// `depth` is how many associations enclose this list.
pub fn parse(scanner: &mut Scanner<'_>, limits: Limits, depth: usize) -> Result<Expand> {
    let mut expand = Expand { all: scanner.is_at_end(), ..Expand::default() };
    if !expand.all {
        scanner.list(|scanner| {
            merge(&mut expand, item(scanner, limits, depth)?)?;
            if size(&expand) > MAX_EXPANSIONS {
                return Err(scanner.error(
                    Code::TooComplex,
                    &format!("there are over {MAX_EXPANSIONS} expansions"),
                ));
            }
            Ok(())
        })?;
    }
    Ok(expand)
}

fn item(scanner: &mut Scanner<'_>, limits: Limits, depth: usize) -> Result<Expand> {
    if depth >= limits.depth {
        return Err(Error::new(
            Code::TooDeep,
            format!("`$expand` may be {} associations deep.", limits.depth),
        ));
    }
    if scanner.eat_keyword("$all") || scanner.eat("*") {
        return Ok(Expand { all: true, ..Expand::default() });
    }
    let name = scanner.name(&['/', ',', '(', ')'])?;
    let mut query =
        if scanner.eat("(") { options(scanner, limits, depth + 1)? } else { Query::default() };
    if scanner.eat("/") {
        merge(&mut query.expand, item(scanner, limits, depth + 1)?)?;
    }
    Ok(Expand { named: vec![(name, query)], ..Expand::default() })
}

/// What follows an opening bracket.
fn options(scanner: &mut Scanner<'_>, limits: Limits, depth: usize) -> Result<Query> {
    let was_enclosed = std::mem::replace(&mut scanner.is_enclosed, true);
    let mut options = Options::new(limits, depth);
    while !scanner.eat(")") {
        let word = scanner.word();
        let Some(parameter) =
            Parameter::named(word).filter(|parameter| parameter.applies_in_expansion())
        else {
            let error = scanner.expected("`)`, or an option such as $filter, $sort or $limit");
            return Err(error.suggest(word, Parameter::spellings().filter(|&known| known != word)));
        };
        scanner.take(word.len());
        scanner.expect("=")?;
        options.read(parameter, scanner)?;
        scanner.eat(";");
    }
    scanner.is_enclosed = was_enclosed;
    options.finish()
}

/// Paths may share their start, but only one may give an association options.
fn merge(into: &mut Expand, other: Expand) -> Result<()> {
    into.all |= other.all;
    for (name, mut query) in other.named {
        let present = into.entry(&name);
        let mut below = std::mem::take(&mut present.expand);
        merge(&mut below, std::mem::take(&mut query.expand))?;
        if *present == Query::default() {
            *present = query;
        } else if query != Query::default() {
            let detail = format!("`$expand` gives `{}` options twice.", excerpt(&name));
            return Err(Error::new(Code::InvalidParameter, detail));
        }
        present.expand = below;
    }
    Ok(())
}

fn size(expand: &Expand) -> usize {
    expand.named.iter().map(|(_, query)| 1 + size(&query.expand)).sum()
}
