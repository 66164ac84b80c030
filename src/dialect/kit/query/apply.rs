//! `$apply`: OData's `filter`, `compute`, `groupby` and `aggregate`, joined by slashes.

use super::expression;
use super::scanner::Scanner;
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

pub fn parse(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<Vec<Transformation>> {
    let mut steps = Vec::new();
    while !scanner.is_at_end() {
        if !steps.is_empty() {
            scanner.expect("/")?;
        }
        if steps.len() == MAX_STEPS {
            return Err(
                scanner.error(Code::TooComplex, &format!("there are over {MAX_STEPS} steps"))
            );
        }
        let step = step(scanner, max_nesting)?;
        if let Transformation::Group { keys, aggregates } = &step
            && keys.len() + aggregates.len() > MAX_COLUMNS
        {
            return Err(scanner.error(
                Code::TooComplex,
                &format!("a grouping has over {MAX_COLUMNS} keys and totals"),
            ));
        }
        steps.push(step);
    }
    Ok(steps)
}

fn step(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<Transformation> {
    if scanner.eat_keyword("filter") {
        return bracketed(scanner, |scanner| expression::parse(scanner, max_nesting))
            .map(Transformation::Filter);
    }
    if scanner.eat_keyword("compute") {
        return bracketed(scanner, |scanner| compute(scanner, max_nesting));
    }
    if scanner.eat_keyword("aggregate") {
        return Ok(Transformation::Group {
            keys: Vec::new(),
            aggregates: aggregates(scanner, max_nesting)?,
        });
    }
    if !scanner.eat_keyword("groupby") {
        return Err(scanner.expected("`filter`, `compute`, `groupby` or `aggregate`"));
    }
    bracketed(scanner, |scanner| {
        let keys = bracketed(scanner, |scanner| scanner.list(path))
            .map_err(|error| error.hint("The keys have brackets of their own: groupby((a,b))."))?;
        if !scanner.eat(",") {
            return Ok(Transformation::Group { keys, aggregates: Vec::new() });
        }
        if !scanner.eat_keyword("aggregate") {
            return Err(scanner.expected("`aggregate`"));
        }
        let aggregates = aggregates(scanner, max_nesting)?;
        Ok(Transformation::Group { keys, aggregates })
    })
}

pub fn compute(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<Transformation> {
    let value = |scanner: &mut Scanner<'_>| {
        let expression = expression::parse(scanner, max_nesting)?;
        Ok((result_name(scanner)?, expression))
    };
    scanner.list(value).map(Transformation::Compute)
}

fn result_name(scanner: &mut Scanner<'_>) -> Result<String> {
    if !scanner.eat_keyword("as") {
        return Err(scanner.expected("`as` and a name for the result"));
    }
    if scanner.rest().starts_with("\"\"") {
        return Err(scanner.expected("a name that is not empty and does not start with a quote"));
    }
    scanner.identifier()
}

fn path(scanner: &mut Scanner<'_>) -> Result<Path> {
    scanner.path(&['/', ',', '(', ')'])
}

fn aggregates(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<Vec<Aggregate>> {
    let aggregate = |scanner: &mut Scanner<'_>| -> Result<Aggregate> {
        let of = if scanner.eat_keyword("$count") {
            None
        } else {
            Some(value_with_method(scanner, max_nesting)?)
        };
        Ok(Aggregate { name: result_name(scanner)?, of })
    };
    bracketed(scanner, |scanner| scanner.list(aggregate))
}

fn value_with_method(
    scanner: &mut Scanner<'_>,
    max_nesting: usize,
) -> Result<(Expression, Method)> {
    let value = expression::parse(scanner, max_nesting)?;
    if !scanner.eat_keyword("with") {
        return Err(scanner.expected("`with`, as in aggregate(price with sum as total)"));
    }
    for (name, method) in METHODS {
        if scanner.eat_keyword(name) {
            return Ok((value, method));
        }
    }
    Err(scanner.expected("`sum`, `min`, `max`, `average` or `countdistinct`"))
}

fn bracketed<'a, T>(
    scanner: &mut Scanner<'a>,
    inner: impl FnOnce(&mut Scanner<'a>) -> Result<T>,
) -> Result<T> {
    scanner.expect("(")?;
    let parsed = inner(scanner)?;
    scanner.expect(")")?;
    Ok(parsed)
}
