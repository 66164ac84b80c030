use tokio_postgres::types::Type as Pg;

use super::constant::with_inferred_type;
use super::scope::Scope;
use super::typing::{Class, comparable, expect, in_utc, mismatch};
use crate::error::Result;
use crate::operation::{Expression, Operator};
use crate::plan::{Routine, Term};
use crate::value::Kind;

impl Scope<'_> {
    pub(super) fn arithmetic(
        &mut self,
        left: &Expression,
        operator: Operator,
        right: &Expression,
    ) -> Result<Term> {
        let is_sum = matches!(operator, Operator::Add | Operator::Subtract);
        let left = self.operand(left, Class::Number)?;
        let takes_duration =
            is_sum && matches!(Class::of(&left), Class::DateTime | Class::Duration);
        let right =
            self.operand(right, if takes_duration { Class::Duration } else { Class::Number })?;
        let call = |left: Term, right: Term, result: &Pg| -> Term {
            Term::call(Routine::Arithmetic(operator), vec![left, right], result)
        };
        Ok(match (Class::of(&left), operator, Class::of(&right)) {
            (Class::Number, _, Class::Number) => {
                let common = common_type(&left, operator, &right);
                call(left.cast(&common), right.cast(&common), &common)
            }
            (Class::DateTime, Operator::Subtract, Class::DateTime) => {
                let [left, right] =
                    [left, right].map(|date_time| in_utc(date_time).cast(&Pg::TIMESTAMP));
                call(left, right, &Pg::INTERVAL)
            }
            // Adding a day to a `timestamptz` would follow the session's daylight saving.
            (Class::DateTime, _, Class::Duration) if is_sum => {
                let is_zoned = matches!(left.kind(), Kind::TimestampTz);
                let sum = call(in_utc(left), right, &Pg::TIMESTAMP);
                if is_zoned { Term::call(Routine::InUtc, vec![sum], &Pg::TIMESTAMPTZ) } else { sum }
            }
            (Class::Duration, _, Class::Duration) if is_sum => call(left, right, &Pg::INTERVAL),
            (
                Class::Duration,
                Operator::Multiply | Operator::Divide | Operator::DivideExactly,
                Class::Number,
            ) => call(left, right.cast(&Pg::FLOAT8), &Pg::INTERVAL),
            (Class::Number, Operator::Multiply, Class::Duration) => {
                call(left.cast(&Pg::FLOAT8), right, &Pg::INTERVAL)
            }
            _ => return Err(mismatch(&left, "used in this arithmetic", &right)),
        })
    }

    fn operand(&mut self, expression: &Expression, likely: Class) -> Result<Term> {
        match expression {
            Expression::Constant(constant) => with_inferred_type(constant, Some(likely))
                .or_else(|_| with_inferred_type(constant, None)),
            other => match self.term(other)? {
                json if Class::of(&json) == Class::Json => expect(json, Class::Number),
                term => Ok(comparable(term)),
            },
        }
    }
}

pub fn negate(term: Term) -> Result<Term> {
    if Class::of(&term) == Class::Duration {
        return Ok(Term::call(Routine::Negate, vec![term], &Pg::INTERVAL));
    }
    let number = expect(term, Class::Number)?;
    let wide = widest(&number);
    Ok(Term::call(Routine::Negate, vec![number.cast(&wide)], &wide))
}

/// The widest type of a number's family, so that two small integers do not overflow.
pub fn widest(number: &Term) -> Pg {
    match number.kind() {
        Kind::Real | Kind::Double => Pg::FLOAT8,
        Kind::Numeric => Pg::NUMERIC,
        _ => Pg::INT8,
    }
}

fn common_type(left: &Term, operator: Operator, right: &Term) -> Pg {
    let types = [widest(left), widest(right)];
    if types.contains(&Pg::FLOAT8) && operator != Operator::Remainder {
        Pg::FLOAT8
    } else if types == [Pg::INT8, Pg::INT8] && operator != Operator::DivideExactly {
        Pg::INT8
    } else {
        Pg::NUMERIC
    }
}
