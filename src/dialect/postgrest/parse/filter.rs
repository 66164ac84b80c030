//! Filters, and the trees that `and` and `or` make of them.

use super::scanner::{Scanner, check_nesting};
use crate::error::Result;
use crate::operation::Quantifier;
use crate::operation::relational::{Condition, Field, QueryParser, SqlOperator, Test, Truth};

const QUANTIFIABLE: [(&str, SqlOperator); 9] = [
    ("eq", SqlOperator::Equal),
    ("gt", SqlOperator::Greater),
    ("gte", SqlOperator::GreaterOrEqual),
    ("lt", SqlOperator::Less),
    ("lte", SqlOperator::LessOrEqual),
    ("like", SqlOperator::Like),
    ("ilike", SqlOperator::ILike),
    ("match", SqlOperator::Matches),
    ("imatch", SqlOperator::IMatches),
];
const OTHERS: [(&str, SqlOperator); 10] = [
    ("neq", SqlOperator::NotEqual),
    ("isdistinct", SqlOperator::IsDistinctFrom),
    ("cs", SqlOperator::Contains),
    ("cd", SqlOperator::ContainedBy),
    ("ov", SqlOperator::Overlaps),
    ("sl", SqlOperator::LeftOf),
    ("sr", SqlOperator::RightOf),
    ("nxr", SqlOperator::NotRightOf),
    ("nxl", SqlOperator::NotLeftOf),
    ("adj", SqlOperator::Adjacent),
];
const SEARCHES: [(&str, QueryParser); 4] = [
    ("fts", QueryParser::Operators),
    ("plfts", QueryParser::Plain),
    ("phfts", QueryParser::Phrase),
    ("wfts", QueryParser::Web),
];

/// The value of a parameter such as `age=not.gt.5`.
pub fn filter(field: Field, text: &str) -> Result<Condition> {
    let mut scanner = Scanner::new("filter", text);
    let condition = operation(&mut scanner, field, |it| std::mem::take(&mut it.rest).to_owned())?;
    scanner.end().map(|()| condition)
}

/// The value of a parameter such as `or=(a.eq.1,b.eq.2)`.
pub fn logic(is_or: bool, is_negated: bool, text: &str, max_nesting: usize) -> Result<Condition> {
    let mut scanner = Scanner::new("logic tree", text);
    let condition = junction(&mut scanner, is_or, is_negated, max_nesting)?;
    scanner.end_of_tree().map(|()| condition)
}

fn junction(
    scanner: &mut Scanner<'_>,
    is_or: bool,
    is_negated: bool,
    levels_left: usize,
) -> Result<Condition> {
    let levels_left = check_nesting(levels_left)?;
    scanner.spaces().expect("(")?;
    let mut parts = vec![tree(scanner, levels_left)?];
    while scanner.spaces().eat(",") {
        parts.push(tree(scanner, levels_left)?);
    }
    scanner.expect(")")?;
    Ok(negated(if is_or { Condition::Or(parts) } else { Condition::And(parts) }, is_negated))
}

fn tree(scanner: &mut Scanner<'_>, levels_left: usize) -> Result<Condition> {
    let opening = scanner.spaces().attempt(|it| {
        let is_negated = it.eat("not.");
        let is_or = it.eat("or");
        ((is_or || it.eat("and")) && it.spaces().rest.starts_with('('))
            .then_some((is_or, is_negated))
    });
    if let Some((is_or, is_negated)) = opening {
        return junction(scanner, is_or, is_negated, levels_left);
    }
    let field = scanner.field()?;
    scanner.expect(".")?;
    operation(scanner, field, |it| {
        let array = |it: &mut Scanner<'_>| {
            let inner = it.eat("{").then(|| it.take_while(|c| !"{}".contains(c)))?;
            it.eat("}").then(|| format!("{{{inner}}}"))
        };
        it.attempt(array).unwrap_or_else(|| item(it))
    })
}

/// `value` reads the operand, whose end depends on where the filter stands.
fn operation(
    scanner: &mut Scanner<'_>,
    field: Field,
    value: fn(&mut Scanner<'_>) -> String,
) -> Result<Condition> {
    let mut is_negated = scanner.eat("not.");
    let start = scanner.clone();
    let name = scanner.take_while(|it| it.is_ascii_lowercase());
    let modifier = scanner.attempt(|it| {
        let word = it.eat("(").then(|| it.identifier().ok())??;
        it.eat(")").then_some(word)
    });
    let find = |table: &[(&str, SqlOperator)]| {
        table.iter().find(|(own, _)| *own == name).map(|&(_, it)| it)
    };
    let quantifier = [("any", Quantifier::Any), ("all", Quantifier::All)]
        .into_iter()
        .find(|(own, _)| modifier == Some(own))
        .map(|(_, it)| it);
    let unknown = || Err(start.expected("an operator and a dot, such as \"eq.\""));
    if !scanner.eat(".") {
        return unknown();
    }
    let test = match (name, modifier) {
        ("in", None) => Test::In(list(scanner)?),
        ("is", None) => Test::Is(
            match scanner
                .take_while(|it| it.is_ascii_alphabetic() || it == '_')
                .to_ascii_lowercase()
                .as_str()
            {
                "null" => Truth::Null,
                "not_null" => {
                    is_negated = !is_negated;
                    Truth::Null
                }
                "true" => Truth::True,
                "false" => Truth::False,
                "unknown" => Truth::Unknown,
                _ => {
                    return Err(
                        start.expected("null, not_null, true, false or unknown after \"is.\"")
                    );
                }
            },
        ),
        _ if let Some(&(_, parser)) = SEARCHES.iter().find(|(own, _)| *own == name) => {
            Test::TextSearch {
                parser,
                configuration: modifier.map(str::to_owned),
                query: value(scanner),
            }
        }
        (_, None) if let Some(operator) = find(&OTHERS) => {
            Test::Operator(operator, None, value(scanner))
        }
        _ if let Some(operator) =
            find(&QUANTIFIABLE).filter(|_| modifier.is_none() || quantifier.is_some()) =>
        {
            let is_pattern = matches!(operator, SqlOperator::Like | SqlOperator::ILike);
            Test::Operator(
                operator,
                quantifier,
                if is_pattern { value(scanner).replace('*', "%") } else { value(scanner) },
            )
        }
        _ => return unknown(),
    };
    Ok(negated(Condition::Test(field, test), is_negated))
}

fn list(scanner: &mut Scanner<'_>) -> Result<Vec<String>> {
    scanner.spaces().expect("(")?;
    if scanner.spaces().eat(")") {
        return Ok(Vec::new());
    }
    let mut items = vec![item(scanner)];
    while scanner.eat(",") {
        items.push(item(scanner));
    }
    scanner.expect(")").map(|()| items)
}

/// Quotes count only if they are around the whole item.
fn item(scanner: &mut Scanner<'_>) -> String {
    let quoted = scanner.attempt(|it| {
        it.quoted().filter(|_| it.rest.is_empty() || it.rest.starts_with([',', ')']))
    });
    quoted.unwrap_or_else(|| scanner.take_while(|it| !",)".contains(it)).to_owned())
}

fn negated(condition: Condition, is_negated: bool) -> Condition {
    if is_negated { Condition::Not(Box::new(condition)) } else { condition }
}
