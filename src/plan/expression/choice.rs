//! `case` and `coalesce`, whose values must come to one type.

use tokio_postgres::types::Type as Pg;

use super::Scope;
use super::arithmetic::widest;
use super::constant::{coerce, with_inferred_type};
use super::typing::{Class, as_instant, comparable, expect, in_utc, mismatch};
use crate::error::{Code, Result};
use crate::operation::{Expression, Form, Function};
use crate::plan::{Node, Routine, Term};
use crate::value::{Comparison, Kind};

impl Scope<'_> {
    pub(super) fn case(&mut self, pairs: &[[Expression; 2]]) -> Result<Term> {
        let conditions: Vec<Term> =
            pairs.iter().map(|[condition, _]| self.condition(condition)).collect::<Result<_>>()?;
        let values = self.alike(pairs.iter().map(|[_, value]| value))?;
        let value_type = values[0].value_type.clone();
        let node = |values: Vec<Term>| {
            Node::Case(conditions.into_iter().zip(values).map(Into::into).collect())
        };
        Ok(Term::made_from(values, value_type, node).nullable())
    }

    pub(super) fn coalesce(&mut self, arguments: &[Expression]) -> Result<Term> {
        let values = self.alike(arguments)?;
        let is_nullable = values.iter().all(|value| value.is_nullable);
        let value_type = values[0].value_type.clone();
        let node = |values: Vec<Term>| Node::Call(Routine::Function(Function::Coalesce), values);
        Ok(Term { is_nullable, ..Term::made_from(values, value_type, node) })
    }

    /// At least one expression, as terms of one type. Constants take the type of the first other value.
    fn alike<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e Expression>,
    ) -> Result<Vec<Term>> {
        let expressions = Vec::from_iter(expressions);
        let mut terms = Vec::new();
        for expression in &expressions {
            terms.push(match expression {
                Expression::Constant(_) => None,
                other => Some(comparable(self.term(other)?)),
            });
        }
        let anchor = terms.iter().flatten().next().cloned();
        for (term, expression) in terms.iter_mut().zip(expressions) {
            let Expression::Constant(constant) = expression else { continue };
            *term = match &anchor {
                _ if constant.form == Form::Null => None,
                Some(anchor) if anchor.value_type.comparison() == Comparison::GeoJson => {
                    return Err(anchor
                        .error(Code::TypeMismatch, "cannot have a constant as its alternative"));
                }
                Some(anchor) => coerce(anchor.clone(), constant).map(|[_, value]| Some(value))?,
                None => Some(with_inferred_type(constant, None)?),
            };
        }
        let mut known = terms.iter().flatten();
        let first =
            known.next().cloned().unwrap_or_else(|| Term::literal(String::new(), &Pg::TEXT));
        let widest = known.try_fold(first, widened)?;
        let null = Term::null(widest.value_type.clone());
        terms
            .into_iter()
            .map(|term| term.map_or_else(|| Ok(null.clone()), |term| widened(term, &widest)))
            .collect()
    }
}

/// The term as a type that can hold the values of `other` too.
fn widened(term: Term, other: &Term) -> Result<Term> {
    let is_scalar = |class: Class| matches!(class, Class::Boolean | Class::Number | Class::Text);
    Ok(match (Class::of(&term), Class::of(other)) {
        _ if term.value_type.oid == other.value_type.oid => term,
        (Class::Number, Class::Number) => {
            let types = [widest(&term), widest(other)];
            term.cast(
                &[Pg::FLOAT8, Pg::NUMERIC]
                    .into_iter()
                    .find(|it| types.contains(it))
                    .unwrap_or(Pg::INT8),
            )
        }
        (Class::Text, Class::Text) => term.cast(&Pg::TEXT),
        (Class::DateTime, Class::DateTime)
            if [term.kind(), other.kind()].contains(&&Kind::TimestampTz) =>
        {
            as_instant(term)
        }
        (Class::DateTime, Class::DateTime) => in_utc(term).cast(&Pg::TIMESTAMP),
        (Class::Json, class) if is_scalar(class) => widened(expect(term, class)?, other)?,
        (class, Class::Json) if is_scalar(class) => widened(term, &expect(other.clone(), class)?)?,
        _ => return Err(mismatch(&term, "used together", other)),
    })
}
