//! Among overloads that all take the arguments, the one whose types are the narrowest.

use std::net::IpAddr;

use ipnet::IpNet;
use tokio_postgres::types::Type as Pg;

use crate::catalog::Callable;
use crate::operation::{Input, Members};
use crate::value::{Kind, Type, json_text};

/// From the narrowest to the widest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Width {
    Enum,
    Uuid,
    SmallInt,
    Integer,
    BigInt,
    /// Every number is exact as a `numeric`, and few fractions are as a float.
    Numeric,
    Real,
    Double,
    /// Below the numbers, since `1` is more likely a number.
    Boolean,
    Date,
    Time,
    TimeTz,
    Timestamp,
    TimestampTz,
    /// A type with a syntax of its own, such as a range or a composite.
    Particular,
    Json,
    /// Only PostgreSQL could tell whether the type holds the value.
    Unknown,
    Bytes,
    /// A type of text other than `text`, such as `varchar`.
    OtherText,
    Text,
    /// The type does not hold the value, or holds it only rounded.
    Unfit,
}

/// The index of the overload that is at least as narrow as each other overload in every argument, and
/// narrower in some argument.
pub fn find<'a>(
    overloads: impl Iterator<Item = &'a Callable>,
    given: &Members<'_>,
) -> Option<usize> {
    let of_overload = |callable: &Callable| -> Vec<(Width, bool)> {
        given
            .iter()
            .filter_map(|(name, input)| Some(rank(input, &callable.input(name)?.value_type)))
            .collect()
    };
    let ranks = Vec::from_iter(overloads.map(of_overload));
    let beats = |one: &[(Width, bool)], other: &[(Width, bool)]| {
        one != other
            && one
                .iter()
                .zip(other)
                .all(|(own, its)| own == its || (own < its && own.0 != Width::Unknown))
    };
    (0..ranks.len()).find(|&index| {
        (0..ranks.len()).all(|other| other == index || beats(&ranks[index], &ranks[other]))
    })
}

/// The width, and whether the value would be the only element of an array.
fn rank(input: &Input<'_>, value_type: &Type) -> (Width, bool) {
    let text = input.as_written();
    match (&value_type.kind, json_text::items(text.trim_ascii())) {
        // A null fits every type.
        _ if input.is_null() => (Width::Unknown, false),
        (Kind::Array(element), None) => (width(&text, element), true),
        (Kind::Array(element), Some(items)) => {
            let of_item =
                |item: &str| width(&json_text::unquote(item).unwrap_or(item.into()), element);
            let widest = items.filter(|item| *item != "null").map(of_item).max();
            (widest.unwrap_or_else(|| width("0", element)), false)
        }
        // A JSON array is meant for an array before it is meant for text.
        (Kind::Text, Some(_)) => (width(&text, value_type), true),
        _ => (width(&text, value_type), false),
    }
}

fn width(text: &str, value_type: &Type) -> Width {
    match &value_type.kind {
        Kind::Enum(_) => Width::Enum,
        Kind::Uuid => Width::Uuid,
        Kind::SmallInt => Width::SmallInt,
        Kind::Integer => Width::Integer,
        Kind::BigInt => Width::BigInt,
        Kind::Numeric if value_type.oid == Pg::MONEY.oid() => Width::Particular,
        Kind::Numeric => Width::Numeric,
        Kind::Real if is_real(text.trim_ascii()) => Width::Real,
        Kind::Real => Width::Unfit,
        Kind::Double => Width::Double,
        Kind::Boolean => Width::Boolean,
        Kind::Date => Width::Date,
        Kind::Time => Width::Time,
        Kind::TimeTz => Width::TimeTz,
        Kind::Timestamp => Width::Timestamp,
        Kind::TimestampTz => Width::TimestampTz,
        Kind::Json | Kind::Jsonb => Width::Json,
        Kind::Bytes => Width::Bytes,
        Kind::Text if value_type.oid == Pg::TEXT.oid() => Width::Text,
        Kind::Text => Width::OtherText,
        Kind::Interval if !text.contains(|c: char| c.is_ascii_digit()) => Width::Unfit,
        Kind::Interval if is_duration(text) => Width::Particular,
        Kind::Other if value_type.oid == Pg::INET.oid() => {
            let is_address = text.parse::<IpAddr>().is_ok() || text.parse::<IpNet>().is_ok();
            if is_address { Width::Particular } else { Width::Unfit }
        }
        Kind::Interval | Kind::Other => Width::Unknown,
        Kind::Hstore
        | Kind::Vector
        | Kind::Geometry
        | Kind::Array(_)
        | Kind::Composite(_)
        | Kind::Range(_)
        | Kind::Multirange(_) => Width::Particular,
    }
}

/// Whether a `real` gives the number back with all its digits.
fn is_real(text: &str) -> bool {
    let narrowed = text.parse::<f32>().ok().and_then(|real| real.to_string().parse::<f64>().ok());
    narrowed == text.parse().ok()
}

fn is_duration(text: &str) -> bool {
    text.strip_prefix('P').is_some_and(|rest| {
        rest.ends_with(['Y', 'M', 'W', 'D', 'H', 'S'])
            && rest.chars().all(|c| "0123456789.-YMWDTHS".contains(c))
    })
}
