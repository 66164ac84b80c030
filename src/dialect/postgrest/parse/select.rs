//! The parameters `select` and `order`.

use super::scanner::{Scanner, check_nesting};
use super::{EmbedItem, Item, Node};
use crate::error::Result;
use crate::operation::relational::{AggregateFunction, Aggregation, Field, OrderBy, OutputValue};
use crate::operation::{Direction, Nulls};

const AGGREGATES: [(&str, AggregateFunction); 5] = [
    ("sum", AggregateFunction::Sum),
    ("avg", AggregateFunction::Average),
    ("min", AggregateFunction::Min),
    ("max", AggregateFunction::Max),
    ("count", AggregateFunction::Count),
];

pub fn select(text: &str, max_nesting: usize) -> Result<Vec<Item>> {
    let mut scanner = Scanner::new("select parameter", text);
    let items = items(&mut scanner, max_nesting)?;
    scanner.end_of_tree()?;
    Ok(if items.is_empty() { vec![Item::All] } else { items })
}

fn items(scanner: &mut Scanner<'_>, levels_left: usize) -> Result<Vec<Item>> {
    if scanner.spaces().rest.is_empty() || scanner.rest.starts_with(')') {
        return Ok(Vec::new());
    }
    let mut items = vec![item(scanner, levels_left)?];
    while scanner.spaces().eat(",") {
        items.push(item(scanner, levels_left)?);
    }
    Ok(items)
}

fn item(scanner: &mut Scanner<'_>, levels_left: usize) -> Result<Item> {
    if scanner.spaces().eat("*") {
        return Ok(Item::All);
    }
    let is_spread = scanner.eat("...");
    let alias = scanner.attempt(|it| {
        it.name().ok().filter(|_| !is_spread && !it.rest.starts_with("::") && it.eat(":"))
    });
    if !is_spread && scanner.spaces().eat("count()") {
        let aggregation =
            Some(Aggregation { function: AggregateFunction::Count, cast: cast(scanner)? });
        return Ok(Item::Value(OutputValue {
            name: alias.unwrap_or("count".into()),
            field: None,
            cast: None,
            aggregation,
        }));
    }
    let field = scanner.field()?;
    let is_embed = is_spread || (field.path.is_empty() && scanner.rest.starts_with(['!', '(']));
    if !is_embed {
        return value(scanner, alias, field).map(Item::Value);
    }
    let (mut hint, mut is_inner) = (None, None);
    while scanner.eat("!") {
        match scanner.name()? {
            join if ["inner", "left"].contains(&&*join) => {
                is_inner = is_inner.or(Some(join == "inner"))
            }
            name => hint = hint.or(Some(name)),
        }
    }
    scanner.expect("(")?;
    let node = Node { items: items(scanner, check_nesting(levels_left)?)?, ..Node::default() };
    scanner.expect(")")?;
    Ok(Item::Embed(Box::new(EmbedItem {
        target: field.name,
        alias,
        hint,
        is_inner: is_inner == Some(true),
        is_spread,
        node,
    })))
}

fn value(scanner: &mut Scanner<'_>, alias: Option<String>, field: Field) -> Result<OutputValue> {
    let own_cast = cast(scanner)?;
    let aggregate = AGGREGATES.into_iter().find(|(name, _)| scanner.eat(&format!(".{name}()")));
    let result_cast = if aggregate.is_some() { cast(scanner)? } else { None };
    let last_key =
        field.path.iter().rev().find(|it| !it.is_index).map_or(&field.name, |it| &it.key);
    Ok(OutputValue {
        name: alias.unwrap_or_else(|| aggregate.map_or(last_key.clone(), |(name, _)| name.into())),
        cast: own_cast,
        aggregation: aggregate.map(|(_, function)| Aggregation { function, cast: result_cast }),
        field: Some(field),
    })
}

fn cast(scanner: &mut Scanner<'_>) -> Result<Option<String>> {
    if scanner.eat("::") {
        scanner.identifier().map(|name| Some(name.to_owned()))
    } else {
        Ok(None)
    }
}

pub fn order(text: &str) -> Result<Vec<OrderBy>> {
    let mut scanner = Scanner::new("order", text);
    let mut keys = vec![sort_key(&mut scanner)?];
    while scanner.spaces().eat(",") {
        keys.push(sort_key(&mut scanner)?);
    }
    scanner.end().map(|()| keys)
}

fn sort_key(scanner: &mut Scanner<'_>) -> Result<OrderBy> {
    let (mut embed, mut field) = (None, scanner.field()?);
    if field.path.is_empty() && scanner.eat("(") {
        embed = Some(std::mem::replace(&mut field, scanner.field()?).name);
        scanner.expect(")")?;
    }
    let direction = [(".asc", Direction::Ascending), (".desc", Direction::Descending)]
        .into_iter()
        .find(|(word, _)| scanner.eat(word));
    let nulls = [(".nullsfirst", Nulls::First), (".nullslast", Nulls::Last)]
        .into_iter()
        .find(|(word, _)| scanner.eat(word));
    Ok(OrderBy {
        embed,
        field,
        direction: direction.map_or(Direction::Ascending, |(_, it)| it),
        nulls: nulls.map(|(_, it)| it),
    })
}
