//! From an expression to a term. The parser has bounded its depth.

mod arithmetic;
mod collection;
mod comparison;
mod constant;
mod function;
mod membership;
mod path;
mod scope;
mod typing;

pub use constant::parse_for;
pub use scope::Scope;
pub use typing::{Class, comparable, compare, expect, in_utc, ordered};

use super::{Node, Term};
use crate::error::Remedy;
use crate::error::{Code, Error, Result};
use crate::operation::Expression;

/// PostgreSQL plans a condition of this size in well under a second.
const MAX_TERMS: usize = 5_000;

impl Scope<'_> {
    pub fn condition(&mut self, expression: &Expression) -> Result<Term> {
        self.typed(expression, Class::Boolean).map_err(|error| match (error.code, expression) {
            (Code::TypeMismatch, Expression::Path(_)) => error.remedy(Remedy::Compare),
            _ => error,
        })
    }

    pub fn term(&mut self, expression: &Expression) -> Result<Term> {
        self.terms += 1;
        if self.terms > MAX_TERMS {
            let detail = format!("The filters have over {MAX_TERMS} terms.");
            return Err(Error::new(Code::TooComplex, detail)
                .hint("A list of scalars after `in` counts as one term."));
        }
        match expression {
            Expression::Constant(constant) => constant::with_inferred_type(constant, None),
            Expression::Path(path) => self.value(path),
            Expression::Compare(left, comparator, right) => {
                self.comparison(left, *comparator, right)
            }
            Expression::In(value, list) => self.membership(value, list),
            Expression::And(all) => self.junction(all, Node::And),
            Expression::Or(any) => self.junction(any, Node::Or),
            Expression::Not(inner) => Ok(match self.condition(inner)? {
                maybe_null if maybe_null.is_nullable => {
                    Term::predicate(Node::Not(maybe_null.into())).nullable()
                }
                never_null => never_null.not_true(),
            }),
            Expression::Arithmetic(left, operator, right) => {
                self.arithmetic(left, *operator, right)
            }
            Expression::Negate(inner) => arithmetic::negate(self.term(inner)?),
            Expression::Call(function, arguments) => self.call(*function, arguments),
            Expression::Quantified(path, quantifier, lambda) => {
                self.quantified(path, *quantifier, lambda.as_ref())
            }
        }
    }

    /// A term of one class, which a constant or a JSON value adapts to.
    fn typed(&mut self, expression: &Expression, class: Class) -> Result<Term> {
        match expression {
            Expression::Constant(constant) => {
                expect(constant::with_inferred_type(constant, Some(class))?, class)
            }
            other => expect(self.term(other)?, class),
        }
    }

    fn junction(&mut self, parts: &[Expression], node: fn(Vec<Term>) -> Node) -> Result<Term> {
        let parts: Vec<Term> =
            parts.iter().map(|part| self.condition(part)).collect::<Result<_>>()?;
        let is_nullable = parts.iter().any(|part| part.is_nullable);
        Ok(Term { is_nullable, ..Term::predicate(node(parts)) })
    }
}
