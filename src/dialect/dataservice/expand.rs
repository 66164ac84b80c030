//! `$expand`: paths of associations, each with options in brackets.

use super::cursor::Cursor;
use super::options::{Options, Parameter};
use crate::dialect::Limits;
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Expand, Query};

const MAX_EXPANSIONS: usize = 256;

/// `depth` is how many associations enclose this list.
pub fn parse(cursor: &mut Cursor<'_>, limits: Limits, depth: usize) -> Result<Expand> {
    let mut expand = Expand { all: cursor.is_at_end(), ..Expand::default() };
    if !expand.all {
        cursor.list(|cursor| {
            merge(&mut expand, item(cursor, limits, depth)?)?;
            if size(&expand) > MAX_EXPANSIONS {
                return Err(cursor.error(
                    Code::TooComplex,
                    &format!("there are over {MAX_EXPANSIONS} expansions"),
                ));
            }
            Ok(())
        })?;
    }
    Ok(expand)
}

fn item(cursor: &mut Cursor<'_>, limits: Limits, depth: usize) -> Result<Expand> {
    if depth >= limits.depth {
        return Err(Error::new(
            Code::TooDeep,
            format!("`$expand` may be {} associations deep.", limits.depth),
        ));
    }
    if cursor.eat_keyword("$all") || cursor.eat("*") {
        return Ok(Expand { all: true, ..Expand::default() });
    }
    let name = cursor.name(&['/', ',', '(', ')'])?;
    let mut query =
        if cursor.eat("(") { options(cursor, limits, depth + 1)? } else { Query::default() };
    if cursor.eat("/") {
        merge(&mut query.expand, item(cursor, limits, depth + 1)?)?;
    }
    Ok(Expand { named: vec![(name, query)], ..Expand::default() })
}

/// What follows an opening bracket.
fn options(cursor: &mut Cursor<'_>, limits: Limits, depth: usize) -> Result<Query> {
    let was_enclosed = std::mem::replace(&mut cursor.is_enclosed, true);
    let mut options = Options::new(limits, depth);
    while !cursor.eat(")") {
        let word = cursor.word();
        let Some(parameter) =
            Parameter::named(word).filter(|parameter| parameter.applies_in_expansion())
        else {
            let error = cursor.expected("`)`, or an option such as $filter, $sort or $limit");
            return Err(error.suggest(word, Parameter::spellings().filter(|&known| known != word)));
        };
        cursor.take(word.len());
        cursor.expect("=")?;
        options.read(parameter, cursor)?;
        cursor.eat(";");
    }
    cursor.is_enclosed = was_enclosed;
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
