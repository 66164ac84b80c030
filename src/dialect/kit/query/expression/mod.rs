//! Parses OData 4.01 expressions by precedence climbing. The parser never backtracks, so its time
//! is linear in the text. The parser limits the height of the tree, which bounds the recursion of
//! all code that later walks it.

mod call;
mod literal;
mod operand;

pub use literal::constant;

use super::scanner::Scanner;
use crate::error::{Code, Result};
use crate::operation::{Comparator, Expression, Operator};

#[derive(Clone, Copy)]
enum Infix {
    Or,
    And,
    Compare(Comparator),
    Arithmetic(Operator),
}

/// The infix operators and their precedence. `not`, `-` and `in` bind tighter than all of these.
const INFIXES: [(&str, u8, Infix); 14] = [
    ("or", 1, Infix::Or),
    ("and", 2, Infix::And),
    ("eq", 3, Infix::Compare(Comparator::Equal)),
    ("ne", 3, Infix::Compare(Comparator::NotEqual)),
    ("gt", 4, Infix::Compare(Comparator::Greater)),
    ("ge", 4, Infix::Compare(Comparator::GreaterOrEqual)),
    ("lt", 4, Infix::Compare(Comparator::Less)),
    ("le", 4, Infix::Compare(Comparator::LessOrEqual)),
    ("add", 5, Infix::Arithmetic(Operator::Add)),
    ("sub", 5, Infix::Arithmetic(Operator::Subtract)),
    ("mul", 6, Infix::Arithmetic(Operator::Multiply)),
    ("div", 6, Infix::Arithmetic(Operator::Divide)),
    ("divby", 6, Infix::Arithmetic(Operator::DivideExactly)),
    ("mod", 6, Infix::Arithmetic(Operator::Remainder)),
];

pub const OPERATOR: &str = "an operator such as `eq`, `gt` or `and`";

/// Reads as much as belongs to one expression.
pub fn parse(scanner: &mut Scanner<'_>, max_nesting: usize) -> Result<Expression> {
    Ok(Parser { scanner, max_nesting, nesting: 0, is_before_colon: false }.binary(0)?.expression)
}

struct Parser<'c, 'a> {
    scanner: &'c mut Scanner<'a>,
    max_nesting: usize,
    nesting: usize,
    /// The parser is in the condition of a `case`, and in no brackets inside that.
    is_before_colon: bool,
}

struct Tree {
    expression: Expression,
    height: usize,
}

impl Parser<'_, '_> {
    /// Parses an operand, and the operators after it whose precedence is higher than `floor`.
    fn binary(&mut self, floor: u8) -> Result<Tree> {
        let mut left = self.unary()?;
        loop {
            let word = self.scanner.word();
            let next = INFIXES.iter().find(|(name, precedence, _)| {
                *precedence > floor && word.eq_ignore_ascii_case(name)
            });
            let Some(&(_, precedence, infix)) = next else { return Ok(left) };
            self.scanner.take(word.len());
            let right = self.binary(precedence)?;
            left = self.join(left, infix, right)?;
        }
    }

    fn join(&self, left: Tree, infix: Infix, right: Tree) -> Result<Tree> {
        let mut child_height = left.height.max(right.height);
        // A chain of `and` or of `or` is one node, however long, so `left` adds no level.
        let chain_height = right.height.max(left.height.saturating_sub(1));
        let expression = match (left.expression, infix, right.expression) {
            (Expression::Or(mut parts), Infix::Or, last) => {
                parts.push(last);
                child_height = chain_height;
                Expression::Or(parts)
            }
            (Expression::And(mut parts), Infix::And, last) => {
                parts.push(last);
                child_height = chain_height;
                Expression::And(parts)
            }
            (left, Infix::Or, right) => Expression::Or(vec![left, right]),
            (left, Infix::And, right) => Expression::And(vec![left, right]),
            (left, Infix::Compare(how), right) => {
                Expression::Compare(left.into(), how, right.into())
            }
            (left, Infix::Arithmetic(how), right) => {
                Expression::Arithmetic(left.into(), how, right.into())
            }
        };
        self.node(child_height, expression)
    }

    fn unary(&mut self) -> Result<Tree> {
        let wrap: fn(Box<Expression>) -> Expression = if self.scanner.eat_keyword("not") {
            Expression::Not
        } else if !literal::is_negative(self.scanner.rest()) && self.scanner.eat("-") {
            Expression::Negate
        } else {
            return self.membership();
        };
        let inner = self.nested(Self::unary)?;
        self.node(inner.height, wrap(inner.expression.into()))
    }

    fn membership(&mut self) -> Result<Tree> {
        let value = self.operand()?;
        if !self.scanner.eat_keyword("in") {
            return Ok(value);
        }
        let list = literal::list(self.scanner, self.max_nesting)?;
        self.node(value.height, Expression::In(value.expression.into(), list))
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting == self.max_nesting {
            return Err(self.scanner.too_deep(self.max_nesting));
        }
        self.nesting += 1;
        let parsed = inner(self);
        self.nesting -= 1;
        parsed
    }

    /// Makes a node whose tallest child has `child_height`. Height has its own limit, because a
    /// chain such as `1 add 1 add 1` deepens the tree with no brackets.
    fn node(&self, child_height: usize, expression: Expression) -> Result<Tree> {
        let max_height = 2 * self.max_nesting + 2;
        if child_height >= max_height {
            return Err(self.scanner.error(
                Code::TooDeep,
                &format!("over {max_height} operators are chained or nested"),
            ));
        }
        Ok(Tree { expression, height: child_height + 1 })
    }
}
