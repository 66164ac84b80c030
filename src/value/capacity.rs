//! The limits that a column's length, precision and scale set. PostgreSQL would silently round or
//! cut some values that do not fit.

use tokio_postgres::types::Type as Pg;

use super::interval;
use super::parse::check_is_in_degrees;

/// What PostgreSQL adds to the modifier of a type whose values vary in length.
const HEADER: i32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capacity {
    Characters(usize),
    /// Spaces at the end do not count.
    PaddedCharacters(usize),
    Bytes(usize),
    Bits(usize),
    Digits {
        whole: i32,
        decimals: i32,
    },
    SecondDecimals(usize),
    /// The type modifier, which gives the smallest field and the decimals of a second.
    Interval(i32),
    /// A geometry that names no `crs` must be in degrees.
    Degrees,
}

impl Capacity {
    /// The modifier of `money` is taken to be its decimals in the server's locale.
    pub fn of(type_oid: u32, modifier: i32) -> Option<Self> {
        let length = usize::try_from(modifier - HEADER).ok();
        match Pg::from_oid(type_oid)? {
            Pg::NAME => Some(Self::Bytes(63)),
            Pg::CHAR => Some(Self::Bytes(1)),
            Pg::INTERVAL => Some(Self::Interval(modifier)),
            _ if modifier < 0 => None,
            Pg::VARCHAR => length.map(Self::Characters),
            Pg::BPCHAR => length.map(Self::PaddedCharacters),
            Pg::BIT => usize::try_from(modifier).ok().map(Self::Bits),
            Pg::VARBIT => usize::try_from(modifier).ok().map(Self::Characters),
            Pg::MONEY => Some(Self::Digits { whole: 19 - modifier, decimals: modifier }),
            Pg::NUMERIC => {
                let precision = (modifier - HEADER) >> 16;
                // The scale is eleven bits with a sign.
                let decimals = ((modifier - HEADER) << 21) >> 21;
                Some(Self::Digits { whole: precision - decimals, decimals })
            }

            Pg::TIME | Pg::TIMETZ | Pg::TIMESTAMP | Pg::TIMESTAMPTZ => {
                usize::try_from(modifier & 0xFFFF).ok().map(Self::SecondDecimals)
            }
            _ => None,
        }
    }

    /// The error says what was expected instead.
    pub(super) fn check(self, literal: &str) -> Result<(), String> {
        match self {
            Self::Characters(most) => at_most(literal.chars().count(), most, "characters"),
            Self::PaddedCharacters(most) => {
                at_most(literal.trim_end_matches(' ').chars().count(), most, "characters")
            }
            Self::Bits(count) if literal.len() == count => Ok(()),
            Self::Bits(count) => Err(format!("{count} bits")),
            Self::Bytes(most) => at_most(literal.len(), most, "bytes"),
            Self::SecondDecimals(most) => {
                let decimals = literal.rsplit_once('.').map_or("", |(_, after)| after);
                let digits =
                    decimals.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
                at_most(digits.trim_end_matches('0').len(), most, "decimals of a second")
            }
            Self::Interval(modifier) => interval::check(literal, modifier),
            Self::Degrees => check_is_in_degrees(literal),
            Self::Digits { whole, decimals } => {
                check_digits(literal, whole.into(), decimals.into())
            }
        }
    }
}

fn at_most(count: usize, most: usize, unit: &str) -> Result<(), String> {
    if count <= most { Ok(()) } else { Err(format!("at most {most} {unit}")) }
}

fn check_digits(number: &str, most_whole: i64, most_decimals: i64) -> Result<(), String> {
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let point = mantissa.find('.').unwrap_or(mantissa.len()) as i64;
    let is_significant = |c: char| matches!(c, '1'..='9');
    let (Some(first), Some(last)) = (mantissa.find(is_significant), mantissa.rfind(is_significant))
    else {
        return Ok(());
    };
    let exponent = exponent.parse::<i32>().map_or(i64::from(i32::MAX), i64::from);
    let power = |index: usize| point - index as i64 - i64::from((index as i64) < point) + exponent;
    if power(first) >= most_whole {
        Err(format!("a number below 1e{most_whole}"))
    } else if power(last) >= -most_decimals {
        Ok(())
    } else if most_decimals >= 0 {
        Err(format!("at most {most_decimals} decimals"))
    } else {
        Err(format!("a multiple of 1e{}", -most_decimals))
    }
}
