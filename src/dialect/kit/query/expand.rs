//! `$expand`: paths of associations, each with options in brackets.

use super::Parameter;
use super::options::Options;
use super::scanner::Scanner;
use crate::dialect::kit::Limits;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Query, Select, Selected};

const MAX_EXPANSIONS: usize = 256;

/// `depth` is how many associations enclose this list.
pub fn parse(scanner: &mut Scanner<'_>, limits: Limits, depth: usize) -> Result<Select> {
    let mut expand = Select { all_associations: scanner.is_at_end(), ..Select::default() };
    if !expand.all_associations {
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

fn item(scanner: &mut Scanner<'_>, limits: Limits, depth: usize) -> Result<Select> {
    if depth >= limits.depth {
        return Err(Error::new(
            Code::TooDeep,
            format!("`$expand` may be {} associations deep.", limits.depth),
        ));
    }
    if scanner.eat_keyword("$all") || scanner.eat("*") {
        return Ok(Select { all_associations: true, ..Select::default() });
    }
    let name = scanner.name(&['/', ',', '(', ')'])?;
    let mut query =
        if scanner.eat("(") { options(scanner, limits, depth + 1)? } else { Query::default() };
    if scanner.eat("/") {
        merge(&mut query.select, item(scanner, limits, depth + 1)?)?;
    }
    Ok(Select { items: vec![Selected::Expansion(name, query.into())], ..Select::default() })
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
fn merge(into: &mut Select, other: Select) -> Result<()> {
    into.all_associations |= other.all_associations;
    for item in other.items {
        let Selected::Expansion(name, query) = item else { continue };
        let mut query = *query;
        let present = into.expansion(&name);
        let mut below = present.select.take_expansions();
        merge(&mut below, query.select.take_expansions())?;
        if *present == Query::default() {
            *present = query;
        } else if query != Query::default() {
            let detail = format!("`$expand` gives `{}` options twice.", excerpt(&name));
            return Err(Error::new(Code::InvalidParameter, detail));
        }
        present.select.append(below);
    }
    Ok(())
}

fn size(expand: &Select) -> usize {
    expand.expansions().map(|(_, query)| 1 + size(&query.select)).sum()
}
