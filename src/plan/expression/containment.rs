//! What arrays, JSON values and ranges contain.

use tokio_postgres::types::Type as Pg;

use super::constant::{parse_beside, parse_for};
use super::typing::{Class, as_instant, comparable, in_utc, mismatch};
use super::{Scope, json_index};
use crate::error::{Code, Result};
use crate::operation::{Constant, Expression, Form, Function};
use crate::plan::{Node, Routine, Term};
use crate::value::{Bounds, Comparison, Kind};

impl Scope<'_> {
    /// `@>` or `&&`.
    pub(super) fn containment(
        &mut self,
        function: Function,
        whole: &Expression,
        part: &Expression,
    ) -> Result<Term> {
        let (whole, part) = match (whole, part) {
            (Expression::Constant(whole), Expression::Constant(_)) => {
                return Err(self
                    .term(&Expression::Constant(whole.clone()))?
                    .error(Code::TypeMismatch, "must be compared with a property"));
            }
            (Expression::Constant(whole), part) => {
                let part = self.container(part)?;
                (constant_beside(&part, whole)?, part)
            }
            (whole, Expression::Constant(part)) => {
                let whole = self.container(whole)?;
                let part = constant_beside(&whole, part)?;
                (whole, part)
            }
            (whole, part) => (self.container(whole)?, self.container(part)?),
        };
        if function == Function::Overlaps && matches!(whole.kind(), Kind::Jsonb | Kind::Hstore) {
            return Err(whole.error(
                Code::TypeMismatch,
                "is neither an array nor a range, so nothing can overlap it",
            ));
        }
        if whole.value_type.oid != part.value_type.oid && !are_built_in_ranges_alike(&whole, &part)
        {
            return Err(mismatch(&whole, "compared", &part));
        }
        // The collations of two columns may clash.
        let can_fail = [&whole, &part].iter().all(|it| it.property.is_some());
        let result = call(function, whole, part);
        Ok(if can_fail { result.fallible() } else { result })
    }

    pub(super) fn has_key(&mut self, object: &Expression, key: &Expression) -> Result<Term> {
        let object = self.container(object)?;
        if !matches!(object.kind(), Kind::Jsonb | Kind::Hstore) {
            return Err(object.error(Code::TypeMismatch, "is not JSON, so it has no keys"));
        }
        Ok(call(Function::HasKey, object, self.typed(key, Class::Text)?.cast(&Pg::TEXT)))
    }

    /// Whether a range has a value, or all of another range.
    pub(super) fn range_contains(
        &mut self,
        range: Term,
        bounds: &Bounds,
        part: &Expression,
    ) -> Result<Term> {
        let part = match part {
            Expression::Constant(constant) if constant.form == Form::Null || is_range(constant) => {
                constant_beside(&range, constant)?
            }
            Expression::Constant(constant) => {
                parse_beside(&range, &constant.text, &bounds.value_type)?
            }
            other => match comparable(self.term(other)?) {
                inner
                    if inner.value_type.oid == range.value_type.oid
                        || are_built_in_ranges_alike(&range, &inner) =>
                {
                    inner
                }
                value => as_bound(value, &range, bounds)?,
            },
        };
        Ok(call(Function::HasSubset, range, part))
    }

    pub(super) fn bound(&mut self, function: Function, range: &Expression) -> Result<Term> {
        let range = self.term(range)?;
        let Some(Bounds { value_type, .. }) = range.value_type.bounds.clone() else {
            let error = range.error(Code::TypeMismatch, "is not a range, so it has no bounds");
            return Err(if Class::of(&range) == Class::Text {
                error.hint("For letter case, use `tolower` or `toupper`.")
            } else {
                error
            });
        };
        Ok(range
            .wrap(value_type, |range| Node::Call(Routine::Function(function), vec![*range]))
            .nullable())
    }

    fn container(&mut self, expression: &Expression) -> Result<Term> {
        let term = comparable(self.term(expression)?);
        match term.kind() {
            Kind::Jsonb => Ok(json_index::as_in_sql(term)),
            Kind::Hstore if term.value_type.is_nameable => Ok(term),
            Kind::Hstore => Ok(term.cast(&Pg::JSONB)),
            Kind::Array(_) if term.value_type.comparison() == Comparison::Native => Ok(term),
            Kind::Array(_) => {
                Err(term.error(Code::UnsupportedComparison, "has elements that cannot be compared"))
            }
            _ if term.value_type.bounds.is_some() => Ok(term),
            _ => Err(term.error(Code::TypeMismatch, "is not an array, a range or JSON")),
        }
    }
}

fn call(function: Function, left: Term, right: Term) -> Term {
    let schema = if *left.kind() == Kind::Hstore {
        left.value_type.name.schema.clone()
    } else {
        "pg_catalog".into()
    };
    Term::call_in(&schema, Routine::Function(function), vec![left, right], &Pg::BOOL)
}

/// A constant as a value of the container's own type.
fn constant_beside(container: &Term, Constant { form, text }: &Constant) -> Result<Term> {
    let text = match (form, &container.value_type.bounds) {
        (Form::Null, _) => {
            return Ok(Term::null(container.value_type.clone()));
        }
        (Form::Json, Some(_)) => {
            return Err(container
                .error(Code::TypeMismatch, "needs a range in single quotes, such as '[1,5)'"));
        }
        (_, Some(Bounds { is_multirange: true, .. })) if text.starts_with(['[', '(']) => {
            &format!("{{{text}}}")
        }
        _ => text,
    };
    parse_for(container, text, Code::InvalidValue)
}

fn is_range(Constant { form, text }: &Constant) -> bool {
    matches!(form, Form::Text | Form::Json)
        && (text.starts_with(['[', '(', '{']) || text.eq_ignore_ascii_case("empty"))
}

/// Whether one is a range, and the other the multirange of that range.
fn are_built_in_ranges_alike(one: &Term, other: &Term) -> bool {
    let [one, other] = [one, other].map(|term| {
        let bounds = term.value_type.bounds.as_ref()?;
        (term.value_type.name.schema == "pg_catalog").then_some(bounds.value_type.oid)
    });
    one.is_some() && one == other
}

fn as_bound(value: Term, range: &Term, bounds: &Bounds) -> Result<Term> {
    let bound = &bounds.value_type;
    Ok(match (Class::of(&value), &bound.kind, Pg::from_oid(bound.oid)) {
        // PostgreSQL finds no operator for a range and a domain.
        _ if value.value_type.oid == bound.oid => value.wrap(bound.clone(), Node::Cast),
        (Class::DateTime, Kind::TimestampTz, _) => as_instant(value),
        (Class::DateTime, Kind::Date | Kind::Timestamp, Some(to)) => in_utc(value).cast(&to),
        (Class::Number, kind, Some(to))
            if kind.is_number() && (value.kind().is_integer() || !kind.is_integer()) =>
        {
            value.cast(&to)
        }
        _ => return Err(mismatch(range, "compared", &value)),
    })
}
