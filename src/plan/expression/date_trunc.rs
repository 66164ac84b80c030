//! The start of the month, week or other period that a time falls in.

use tokio_postgres::types::Type as Pg;

use super::Scope;
use super::typing::{Class, as_instant};
use crate::error::{Code, Error, Result, excerpt};
use crate::operation::{Constant, Expression, Form, Function};
use crate::plan::{Routine, Term};
use crate::value::Kind;

const UNITS: [&str; 13] = [
    "microseconds",
    "milliseconds",
    "second",
    "minute",
    "hour",
    "day",
    "week",
    "month",
    "quarter",
    "year",
    "decade",
    "century",
    "millennium",
];

impl Scope<'_> {
    pub(super) fn date_trunc(
        &mut self,
        unit: &Expression,
        value: &Expression,
        zone: Option<&Expression>,
    ) -> Result<Term> {
        let unit = Term::literal(checked_unit(text_of(unit, "unit")?)?, &Pg::TEXT);
        let value = self.typed(value, Class::DateTime)?;
        let call = |arguments: Vec<Term>, result: &Pg| {
            Term::call(Routine::Function(Function::DateTrunc), arguments, result)
        };
        let zone = match (value.kind(), zone) {
            (Kind::Date, None) => {
                return Ok(
                    call(vec![unit, value.cast(&Pg::TIMESTAMP)], &Pg::TIMESTAMP).cast(&Pg::DATE)
                );
            }
            (Kind::Date, Some(_)) => {
                return Err(value.error(
                    Code::TypeMismatch,
                    "has no time of day, so no time zone applies to it",
                ));
            }
            (Kind::Timestamp, None) => return Ok(call(vec![unit, value], &Pg::TIMESTAMP)),
            (_, None) => "UTC".into(),
            (_, Some(zone)) => checked_zone(text_of(zone, "time zone")?)?,
        };
        Ok(call(vec![unit, as_instant(value), Term::literal(zone, &Pg::TEXT)], &Pg::TIMESTAMPTZ))
    }
}

fn text_of<'e>(argument: &'e Expression, role: &str) -> Result<&'e str> {
    match argument {
        Expression::Constant(Constant { form: Form::Text, text }) => Ok(text),
        _ => Err(Error::new(
            Code::TypeMismatch,
            format!("The {role} to truncate a time by must be a constant in single quotes."),
        )),
    }
}

fn checked_unit(unit: &str) -> Result<String> {
    let known = UNITS
        .iter()
        .find(|known| known.trim_end_matches('s').eq_ignore_ascii_case(unit.trim_end_matches('s')));
    known.map(|&known| known.to_owned()).ok_or_else(|| {
        Error::new(
            Code::InvalidValue,
            format!(
                "`{}` is not a unit of time. Expected one of `{}`.",
                excerpt(unit),
                UNITS.join("`, `")
            ),
        )
    })
}

/// PostgreSQL reads an offset as POSIX does, for which `+09:00` is west of Greenwich.
fn checked_zone(zone: &str) -> Result<String> {
    let is_offset = |rest: &str| {
        !rest.is_empty() && rest.bytes().all(|byte| byte.is_ascii_digit() || byte == b':')
    };
    let is_name = zone.starts_with(|it: char| it.is_ascii_alphabetic())
        && !zone.contains('\0')
        && (zone.contains('/') || !zone.contains(|it: char| it.is_ascii_digit()));
    let with_colon = |rest: &str| {
        if rest.len() == 4 && !rest.contains(':') {
            [&rest[..2], &rest[2..]].join(":")
        } else {
            rest.to_owned()
        }
    };
    match zone.split_at_checked(1) {
        // A `+` arrives from a query string as a space.
        Some(("+" | " ", rest)) if is_offset(rest) => Ok(format!("UTC-{}", with_colon(rest))),
        Some(("-", rest)) if is_offset(rest) => Ok(format!("UTC+{}", with_colon(rest))),
        _ if is_name => Ok(zone.to_owned()),
        _ => {
            let detail = format!(
                "`{}` is not a time zone. Expected a name such as Asia/Tokyo, or an offset such as +09:00.",
                excerpt(zone)
            );
            Err(Error::new(Code::InvalidValue, detail))
        }
    }
}
