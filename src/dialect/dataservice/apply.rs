//! `$apply`: OData's `filter`, `groupby` and `aggregate`, joined by slashes.

use super::cursor::Cursor;
use super::expression;
use crate::error::{Code, Result};
use crate::operation::{Aggregate, Expression, Method, Path, Transformation};

const MAX_COLUMNS: usize = 100;
/// Each grouping is a subquery around the steps before it.
const MAX_STEPS: usize = 16;

const METHODS: [(&str, Method); 5] = [
    ("sum", Method::Sum),
    ("min", Method::Min),
    ("max", Method::Max),
    ("average", Method::Average),
    ("countdistinct", Method::CountDistinct),
];

pub fn parse(cursor: &mut Cursor<'_>, max_nesting: usize) -> Result<Vec<Transformation>> {
    let mut steps = Vec::new();
    while !cursor.is_at_end() {
        if !steps.is_empty() {
            cursor.expect("/")?;
        }
        if steps.len() == MAX_STEPS {
            return Err(
                cursor.error(Code::TooComplex, &format!("there are over {MAX_STEPS} steps"))
            );
        }
        let step = step(cursor, max_nesting)?;
        if let Transformation::Group { keys, aggregates } = &step
            && keys.len() + aggregates.len() > MAX_COLUMNS
        {
            return Err(cursor.error(
                Code::TooComplex,
                &format!("a grouping has over {MAX_COLUMNS} keys and totals"),
            ));
        }
        steps.push(step);
    }
    Ok(steps)
}

fn step(cursor: &mut Cursor<'_>, max_nesting: usize) -> Result<Transformation> {
    if cursor.eat_keyword("filter") {
        return bracketed(cursor, |cursor| expression::parse(cursor, max_nesting))
            .map(Transformation::Filter);
    }
    if cursor.eat_keyword("aggregate") {
        return Ok(Transformation::Group {
            keys: Vec::new(),
            aggregates: aggregates(cursor, max_nesting)?,
        });
    }
    if !cursor.eat_keyword("groupby") {
        return Err(cursor.expected("`filter`, `groupby` or `aggregate`"));
    }
    bracketed(cursor, |cursor| {
        let keys = bracketed(cursor, |cursor| cursor.list(path))
            .map_err(|error| error.hint("The keys have brackets of their own: groupby((a,b))."))?;
        let aggregates = match cursor.eat(",") {
            true if cursor.eat_keyword("aggregate") => aggregates(cursor, max_nesting)?,
            true => return Err(cursor.expected("`aggregate`")),
            false => Vec::new(),
        };
        Ok(Transformation::Group { keys, aggregates })
    })
}

fn path(cursor: &mut Cursor<'_>) -> Result<Path> {
    cursor.path(&['/', ',', '(', ')'])
}

fn aggregates(cursor: &mut Cursor<'_>, max_nesting: usize) -> Result<Vec<Aggregate>> {
    let aggregate = |cursor: &mut Cursor<'_>| -> Result<Aggregate> {
        let of =
            if cursor.eat_keyword("$count") { None } else { Some(measured(cursor, max_nesting)?) };
        if !cursor.eat_keyword("as") {
            return Err(cursor.expected("`as` and a name for the result"));
        }
        if cursor.rest().starts_with("\"\"") {
            return Err(cursor.expected("a name that starts with a character of its own"));
        }
        Ok(Aggregate { name: cursor.identifier()?, of })
    };
    bracketed(cursor, |cursor| cursor.list(aggregate))
}

fn measured(cursor: &mut Cursor<'_>, max_nesting: usize) -> Result<(Expression, Method)> {
    let value = expression::parse(cursor, max_nesting)?;
    if !cursor.eat_keyword("with") {
        return Err(cursor.expected("`with`, as in aggregate(price with sum as total)"));
    }
    match METHODS.iter().find(|(name, _)| cursor.eat_keyword(name)) {
        Some(&(_, method)) => Ok((value, method)),
        None => Err(cursor.expected("`sum`, `min`, `max`, `average` or `countdistinct`")),
    }
}

fn bracketed<'a, T>(
    cursor: &mut Cursor<'a>,
    inner: impl FnOnce(&mut Cursor<'a>) -> Result<T>,
) -> Result<T> {
    cursor.expect("(")?;
    let parsed = inner(cursor)?;
    cursor.expect(")").map(|()| parsed)
}
