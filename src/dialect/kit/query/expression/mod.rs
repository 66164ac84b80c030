//! OData 4.01 expressions, by precedence climbing. It never goes back, so its time grows
//! in step with the text, and it bounds the depth of all that later walks the tree.

mod literal;
mod operand;

pub use literal::constant;

use super::scanner::Scanner;
use crate::error::{Code, Error, Result};
use crate::operation::{Comparator, Expression, Operator};

#[derive(Clone, Copy)]
enum Infix {
    Or,
    And,
    Compare(Comparator),
    Arithmetic(Operator),
}

/// With their precedence. `not`, `-` and `in` bind tighter than all of these.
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
    Ok(Parser { scanner, max_nesting, nesting: 0 }.binary(0)?.expression)
}

struct Parser<'c, 'a> {
    scanner: &'c mut Scanner<'a>,
    max_nesting: usize,
    nesting: usize,
}

struct Tree {
    expression: Expression,
    height: usize,
}

impl Parser<'_, '_> {
    /// An operand, and what follows it by operators that bind tighter than `floor`.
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
        let and_then = |mut parts: Vec<Expression>, last: Expression| -> Vec<Expression> {
            parts.push(last);
            parts
        };
        // A chain of `and` or of `or` is one node, however long.
        let (flat, taller) =
            (right.height.max(left.height.saturating_sub(1)), right.height.max(left.height));
        match (left.expression, infix, right.expression) {
            (Expression::Or(parts), Infix::Or, last) => {
                self.above(flat, Expression::Or(and_then(parts, last)))
            }
            (Expression::And(parts), Infix::And, last) => {
                self.above(flat, Expression::And(and_then(parts, last)))
            }
            (left, Infix::Or, right) => self.above(taller, Expression::Or(vec![left, right])),
            (left, Infix::And, right) => self.above(taller, Expression::And(vec![left, right])),
            (left, Infix::Compare(how), right) => {
                self.above(taller, Expression::Compare(left.into(), how, right.into()))
            }
            (left, Infix::Arithmetic(how), right) => {
                self.above(taller, Expression::Arithmetic(left.into(), how, right.into()))
            }
        }
    }

    fn unary(&mut self) -> Result<Tree> {
        let node: fn(Box<Expression>) -> Expression = if self.scanner.eat_keyword("not") {
            Expression::Not
        } else if !literal::is_negative(self.scanner.rest()) && self.scanner.eat("-") {
            Expression::Negate
        } else {
            return self.membership();
        };
        let inner = self.nested(Self::unary)?;
        self.above(inner.height, node(inner.expression.into()))
    }

    fn membership(&mut self) -> Result<Tree> {
        let value = self.operand()?;
        if !self.scanner.eat_keyword("in") {
            return Ok(value);
        }
        let list = literal::list(self.scanner, self.max_nesting)?;
        self.above(value.height, Expression::In(value.expression.into(), list))
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting == self.max_nesting {
            return Err(too_deep(self.scanner, self.max_nesting));
        }
        self.nesting += 1;
        let parsed = inner(self);
        self.nesting -= 1;
        parsed
    }

    /// A node whose tallest child has the height `below`. A chain such as `1 add 1 add 1`
    /// grows a tree with no brackets.
    fn above(&self, below: usize, expression: Expression) -> Result<Tree> {
        let tallest = 2 * self.max_nesting + 2;
        if below >= tallest {
            return Err(self
                .scanner
                .error(Code::TooDeep, &format!("over {tallest} operators build on one another")));
        }
        Ok(Tree { expression, height: below + 1 })
    }
}

fn too_deep(scanner: &Scanner<'_>, max_nesting: usize) -> Error {
    scanner.error(Code::TooDeep, &format!("it nests over {max_nesting} deep"))
}
