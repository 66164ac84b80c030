//! Casts, whose results depend on none of the session's settings.

use tokio_postgres::types::Type as Pg;

use super::Scope;
use super::typing::{Class, as_instant, comparable, in_utc};
use crate::error::{Code, Result};
use crate::operation::{CastType, Expression};
use crate::plan::{Node, Routine, Term};
use crate::value::{self, Kind, Type};

impl Scope<'_> {
    pub(super) fn cast(&mut self, value: &Expression, to: CastType) -> Result<Term> {
        let term = comparable(self.term(value)?);
        let to = postgres_type(to);
        let target = Type::builtin(&to);
        if let Node::Null = term.node {
            return Ok(Term { value_type: target, ..term });
        }
        if let (Node::Literal(literal), Kind::Text) = (&term.node, term.kind())
            && let Ok(text) = value::parse(&literal.text, &target)
        {
            return Ok(Term::literal(text, &to));
        }
        Ok(convert(term, &to, &target.kind)?.fallible())
    }
}

fn convert(term: Term, to: &Pg, kind: &Kind) -> Result<Term> {
    let is_date_time = matches!(kind, Kind::Date | Kind::Timestamp | Kind::TimestampTz);
    let call = |routine: Routine, term: Term, result: &Pg| Term::call(routine, vec![term], result);
    Ok(match (Class::of(&term), kind) {
        _ if term.value_type.oid == to.oid() => term,
        (Class::Json, Kind::SmallInt | Kind::Integer | Kind::BigInt) => {
            convert(term, &Pg::NUMERIC, &Kind::Numeric)?.cast(to)
        }
        (Class::Json, _) => {
            convert(call(Routine::JsonUnquoted, term, &Pg::TEXT).nullable(), to, kind)?
        }
        (Class::Text, _) if is_date_time => {
            convert(call(Routine::ParseInstant, term.cast(&Pg::TEXT), &Pg::TIMESTAMPTZ), to, kind)?
        }
        (Class::Text, _) => term.cast(&Pg::TEXT).cast(to),
        (Class::DateTime, Kind::Text) if *term.kind() == Kind::TimestampTz => {
            call(Routine::IsoTextInUtc, in_utc(term), to)
        }
        (Class::DateTime, Kind::Text) => call(Routine::IsoText, term, to),
        (Class::DateTime, Kind::TimestampTz) => as_instant(term),
        (Class::DateTime, Kind::Date | Kind::Timestamp) => in_utc(term).cast(to),
        (Class::DateTime, Kind::Time) if *term.kind() != Kind::Date => {
            in_utc(term).cast(to).nullable()
        }
        (Class::Number, _) if kind.is_number() => term.cast(to),
        (Class::Boolean, _) if kind.is_number() => term.cast(&Pg::INT4).cast(to),
        (Class::Number | Class::Boolean, Kind::Text) => call(Routine::Printed, term, to),
        (_, Kind::Text)
            if matches!(
                term.kind(),
                Kind::Enum(_) | Kind::Uuid | Kind::Time | Kind::TimeTz | Kind::Other
            ) =>
        {
            call(Routine::Printed, term, to)
        }
        _ => {
            return Err(term.error(
                Code::TypeMismatch,
                &format!("cannot be cast to {}", Type::builtin(to).label),
            ));
        }
    })
}

fn postgres_type(to: CastType) -> Pg {
    match to {
        CastType::Text => Pg::TEXT,
        CastType::Boolean => Pg::BOOL,
        CastType::SmallInt => Pg::INT2,
        CastType::Integer => Pg::INT4,
        CastType::BigInt => Pg::INT8,
        CastType::Numeric => Pg::NUMERIC,
        CastType::Real => Pg::FLOAT4,
        CastType::Double => Pg::FLOAT8,
        CastType::Date => Pg::DATE,
        CastType::Time => Pg::TIME,
        CastType::Timestamp => Pg::TIMESTAMP,
        CastType::TimestampTz => Pg::TIMESTAMPTZ,
        CastType::Interval => Pg::INTERVAL,
        CastType::Uuid => Pg::UUID,
    }
}
