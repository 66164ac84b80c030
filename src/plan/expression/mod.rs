//! From an expression to a term. The parser has bounded its depth.

mod arithmetic;
mod cast;
mod choice;
mod collection;
mod comparison;
mod constant;
mod containment;
mod date_trunc;
mod distance;
mod function;
mod json_index;
mod membership;
mod path;
mod pattern;
mod scope;
mod size;
mod typing;

pub use constant::parse_for;
pub use distance::in_degrees;
pub use scope::Scope;
pub use size::Size;
pub use typing::{Class, as_instant, comparable, compare, expect, in_utc, ordered};

use super::{Node, Term};
use crate::error::Remedy;
use crate::error::{Code, Error, Result};
use crate::operation::Expression;

/// PostgreSQL plans a condition of this size in well under a second.
const MAX_TERMS: usize = 5_000;

impl<'a> Scope<'a> {
    pub fn condition(&mut self, expression: &Expression) -> Result<Term> {
        self.typed(expression, Class::Boolean).map_err(|error| match (error.code, expression) {
            (Code::TypeMismatch, Expression::Path(_)) => error.remedy(Remedy::Compare),
            _ => error,
        })
    }

    pub fn term(&mut self, expression: &Expression) -> Result<Term> {
        self.count_terms(1)?;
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
            Expression::Case(pairs) => self.weighed(|scope| scope.case(pairs)),
            Expression::Cast(value, to) => self.weighed(|scope| scope.cast(value, *to)),
            Expression::Quantified(path, quantifier, lambda) => {
                self.quantified(path, *quantifier, lambda.as_ref())
            }
        }
    }

    fn count_terms(&mut self, added: usize) -> Result<()> {
        self.terms = self.terms.saturating_add(added);
        if self.terms <= MAX_TERMS {
            return Ok(());
        }
        Err(Error::new(Code::TooComplex, format!("The expressions have over {MAX_TERMS} terms."))
            .hint("A list of scalars after `in` counts as one term."))
    }

    /// Counts a term by the size of its SQL. That is needed where a condition can become a value again, since
    /// the SQL could then double at each level.
    fn weighed(&mut self, make: impl FnOnce(&mut Self) -> Result<Term>) -> Result<Term> {
        let before = self.terms;
        let term = make(self)?;
        self.count_terms(Size::of(&term).terms.saturating_sub(self.terms - before))?;
        Ok(term)
    }

    /// The schema of an extension. `subject` starts a sentence.
    fn extension(&self, name: &str, subject: &str) -> Result<&'a str> {
        self.planner.catalog.extensions.get(name).map(String::as_str).ok_or_else(|| {
            Error::new(
                Code::MissingExtension,
                format!(
                    "{subject} needs the extension `{name}`, which the database does not have."
                ),
            )
            .hint(format!("Whoever runs the database can install it with CREATE EXTENSION {name}."))
        })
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
