//! Which types can be compared, and the conversions that make them comparable.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use crate::error::{Code, Error, Result};
use crate::operation::Comparator;
use crate::plan::{Node, Routine, Term};
use crate::value::{Comparison, Kind, Type};

/// Types that can stand in for each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Boolean,
    Number,
    Text,
    /// Dates and timestamps. A value with no zone is taken to be in UTC.
    DateTime,
    Duration,
    Json,
    Other,
}

impl Class {
    pub fn of(term: &Term) -> Self {
        match term.kind() {
            Kind::Boolean => Self::Boolean,
            Kind::SmallInt | Kind::Integer | Kind::BigInt => Self::Number,
            Kind::Real | Kind::Double | Kind::Numeric => Self::Number,
            Kind::Text => Self::Text,
            Kind::Date | Kind::Timestamp | Kind::TimestampTz => Self::DateTime,
            Kind::Interval => Self::Duration,
            Kind::Json | Kind::Jsonb => Self::Json,
            _ => Self::Other,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Boolean => "a condition",
            Self::Number => "a number",
            Self::Text => "text",
            Self::DateTime => "a date or a timestamp",
            Self::Duration => "a duration",
            Self::Json | Self::Other => "of the right type",
        }
    }
}

/// The term as a value of the class. A JSON value of another type becomes null.
pub fn expect(term: Term, class: Class) -> Result<Term> {
    let (routine, result) = match (Class::of(&term), class) {
        (found, _) if found == class => return Ok(comparable(term)),
        (Class::Json, _) if is_json_structure(&term) => {
            return Err(term.error(Code::TypeMismatch, &format!("is not {}", class.name())));
        }
        (Class::Json, Class::Number) => (Routine::JsonNumber, Pg::NUMERIC),
        (Class::Json, Class::Text) => (Routine::JsonText, Pg::TEXT),
        (Class::Json, Class::Boolean) => (Routine::JsonBoolean, Pg::BOOL),
        _ => return Err(term.error(Code::TypeMismatch, &format!("is not {}", class.name()))),
    };
    Ok(Term::call(routine, vec![comparable(term)], &result).nullable())
}

/// A constant object or array is known to be no scalar, whatever the row.
fn is_json_structure(term: &Term) -> bool {
    matches!(&term.node, Node::Literal(literal) if literal.text.starts_with(['{', '[']))
}

/// The term as the type whose operators compare it.
pub fn comparable(term: Term) -> Term {
    let value_type = &term.value_type;
    match value_type.comparison() {
        Comparison::As(other) => term.cast(&other),
        _ if value_type.lacks_own_operators() => {
            let base = Type { declared_oid: value_type.oid, ..Type::clone(value_type) };
            term.wrap(Arc::new(base), Node::Cast)
        }
        _ => term,
    }
}

/// The term in the form that it is sorted and grouped in.
pub fn ordered(term: Term) -> Result<Term> {
    match comparable(term) {
        term if term.value_type.operators.is_some() => Ok(term),
        term => Err(term.error(
            Code::UnsupportedComparison,
            "has no order, so it cannot be used to sort or group",
        )),
    }
}

/// A date or timestamp as a `timestamp` or a `date`, which no `TimeZone` setting affects.
pub fn in_utc(date_time: Term) -> Term {
    match date_time.kind() {
        Kind::TimestampTz => Term::call(Routine::InUtc, vec![date_time], &Pg::TIMESTAMP),
        _ => date_time,
    }
}

/// A date or timestamp as a `timestamptz`.
pub fn as_instant(date_time: Term) -> Term {
    match date_time.kind() {
        Kind::TimestampTz => date_time,
        _ => Term::call(Routine::InUtc, vec![date_time.cast(&Pg::TIMESTAMP)], &Pg::TIMESTAMPTZ),
    }
}

/// Two comparable terms as types that have operators between them.
pub fn unify(left: Term, right: Term) -> Result<[Term; 2]> {
    let is_scalar = |class: Class| matches!(class, Class::Boolean | Class::Number | Class::Text);
    match (Class::of(&left), Class::of(&right)) {
        _ if left.value_type.oid == right.value_type.oid => Ok([left, right]),
        (Class::Number, Class::Number) => Ok([left, right]),
        (Class::Text, Class::Text) => Ok([left.cast(&Pg::TEXT), right.cast(&Pg::TEXT)]),
        (Class::DateTime, Class::DateTime) => Ok([in_utc(left), in_utc(right)]),
        (Class::Json, class) if is_scalar(class) => unify(expect(left, class)?, right),
        (class, Class::Json) if is_scalar(class) => unify(left, expect(right, class)?),
        _ => Err(mismatch(&left, "compared", &right)),
    }
}

pub fn mismatch(left: &Term, verb: &str, right: &Term) -> Error {
    left.error(Code::TypeMismatch, &format!("cannot be {verb} with {}", right.describe()))
}

pub fn compare(operands: [Term; 2], comparator: Comparator) -> Result<Term> {
    let stand_in = match operands[0].value_type.comparison() {
        Comparison::Impossible => {
            return Err(
                operands[0].error(Code::UnsupportedComparison, "can only be compared with null")
            );
        }
        Comparison::Printed => Some(Routine::Printed),
        Comparison::GeoJson => Some(Routine::GeoJson),
        Comparison::Native | Comparison::As(_) => None,
    };
    // Conditions have no order. The SQL for an ordering may repeat an operand, so nested conditions
    // would double it at each level.
    let unordered = operands.iter().find(|term| stand_in.is_some() || is_condition(term));
    if let Some(term) = unordered
        && comparator != Comparator::Equal
    {
        return Err(term.error(
            Code::UnsupportedComparison,
            "has no order, so it cannot be compared as greater or less",
        ));
    }
    let [left, right] = operands.map(|term| match (stand_in, &term.node) {
        (None, _) => term,
        (Some(Routine::GeoJson), Node::Literal(literal)) => Term::call(
            Routine::JsonStripNulls,
            vec![Term::literal(literal.text.clone(), &Pg::JSONB)],
            &Pg::JSONB,
        ),
        // `"crs": null` may be left out of a filter.
        (Some(Routine::GeoJson), _) => Term::call(
            Routine::JsonStripNulls,
            vec![Term::call(Routine::GeoJson, vec![term], &Pg::JSONB)],
            &Pg::JSONB,
        ),
        (Some(routine), _) => Term::call(routine, vec![term], &Pg::TEXT),
    });
    if comparator == Comparator::Equal || Class::of(&left) != Class::Json {
        return Ok(left.compare(comparator, right));
    }
    // `jsonb` would put every number above every string.
    let [left_kind, right_kind] =
        [&left, &right].map(|json| Term::call(Routine::JsonTypeof, vec![json.clone()], &Pg::TEXT));
    let are_alike = left_kind.compare(Comparator::Equal, right_kind);
    Ok(Term::predicate(Node::And(vec![left.compare(comparator, right), are_alike])))
}

pub(super) fn is_condition(term: &Term) -> bool {
    Class::of(term) == Class::Boolean
        && !matches!(
            term.node,
            Node::Column { .. } | Node::Element { .. } | Node::Field(..) | Node::Literal(_)
        )
        && !matches!(term.node, Node::Call(Routine::JsonBoolean, _))
}
