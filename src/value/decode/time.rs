//! Dates, times and intervals.

use super::framing::{Reader, malformed};
use super::number::{two_digits, write_integer};
use crate::error::Result;
use crate::value::Kind;
use crate::value::calendar::Date;

const SECOND: i64 = 1_000_000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;

/// Every `time` is in microseconds.
#[derive(Clone, Copy)]
pub enum Temporal {
    Infinity,
    NegativeInfinity,
    Date(Date),
    Time { time: i64, seconds_east: Option<i64> },
    Timestamp { date: Date, time: i64, in_utc: bool },
    Interval { months: i64, days: i64, time: i64 },
}

impl Temporal {
    pub fn read(kind: &Kind, mut reader: Reader<'_>) -> Result<Self> {
        Ok(match kind {
            Kind::Date => match reader.i32()? {
                i32::MAX => Self::Infinity,
                i32::MIN => Self::NegativeInfinity,
                days => Self::Date(Date::from_days(days.into())),
            },
            Kind::Time => Self::Time { time: reader.i64()?, seconds_east: None },
            Kind::TimeTz => {
                Self::Time { time: reader.i64()?, seconds_east: Some(-i64::from(reader.i32()?)) }
            }
            Kind::Timestamp | Kind::TimestampTz => match reader.i64()? {
                i64::MAX => Self::Infinity,
                i64::MIN => Self::NegativeInfinity,
                since_2000 => Self::Timestamp {
                    date: Date::from_days(since_2000.div_euclid(DAY)),
                    time: since_2000.rem_euclid(DAY),
                    in_utc: matches!(kind, Kind::TimestampTz),
                },
            },
            Kind::Interval => match (reader.i64()?, reader.i32()?, reader.i32()?) {
                (i64::MAX, i32::MAX, i32::MAX) => Self::Infinity,
                (i64::MIN, i32::MIN, i32::MIN) => Self::NegativeInfinity,
                (time, days, months) => {
                    Self::Interval { months: months.into(), days: days.into(), time }
                }
            },
            _ => return Err(malformed()),
        })
    }

    pub fn write_iso(self, out: &mut Vec<u8>) {
        match self {
            Self::Infinity => out.extend_from_slice(b"infinity"),
            Self::NegativeInfinity => out.extend_from_slice(b"-infinity"),
            Self::Date(date) => write_date(date, out),
            Self::Time { time, seconds_east } => {
                write_time(time, out);
                if let Some(offset) = seconds_east {
                    write_offset(offset, out);
                }
            }
            Self::Timestamp { date, time, in_utc } => {
                write_date(date, out);
                out.push(b'T');
                write_time(time, out);
                if in_utc {
                    out.push(b'Z');
                }
            }
            Self::Interval { months, days, time } => write_interval(months, days, time, out),
        }
    }

    /// Writes the value as PostgreSQL prints it with ISO styles in UTC.
    pub fn write_printed(self, out: &mut Vec<u8>) {
        let (Self::Date(date) | Self::Timestamp { date, .. }) = self else {
            return self.write_iso(out);
        };
        let (year, era) = date.year_of_era();
        write_unsigned_date(Date { year, ..date }, out);
        if let Self::Timestamp { time, in_utc, .. } = self {
            out.push(b' ');
            write_time(time, out);
            if in_utc {
                out.extend_from_slice(b"+00");
            }
        }
        out.extend_from_slice(era.as_bytes());
    }
}

fn write_after(separator: u8, value: i64, out: &mut Vec<u8>) {
    let [tens, ones] = two_digits(value as u32);
    out.extend_from_slice(&[separator, tens, ones]);
}

fn write_date(date: Date, out: &mut Vec<u8>) {
    match date.year {
        ..0 => out.push(b'-'),
        10_000.. => out.push(b'+'),
        _ => {}
    }
    write_unsigned_date(Date { year: date.year.abs(), ..date }, out);
}

fn write_unsigned_date(date: Date, out: &mut Vec<u8>) {
    if date.year >= 10_000 {
        write_integer(date.year / 10_000, out);
    }
    let [century, year, month, day] =
        [date.year / 100, date.year, date.month, date.day].map(|part| two_digits(part as u32));
    out.extend_from_slice(&[
        century[0], century[1], year[0], year[1], b'-', month[0], month[1], b'-', day[0], day[1],
    ]);
}

fn write_time(time: i64, out: &mut Vec<u8>) {
    let seconds = (time / SECOND) as u32;
    let [hour, minute, second] = [seconds / 3600, seconds / 60 % 60, seconds % 60].map(two_digits);
    out.extend_from_slice(&[
        hour[0], hour[1], b':', minute[0], minute[1], b':', second[0], second[1],
    ]);
    write_fraction(time % SECOND, out);
}

fn write_fraction(microseconds: i64, out: &mut Vec<u8>) {
    if let Ok(microseconds @ 1..) = u32::try_from(microseconds) {
        let [high, middle, low] =
            [microseconds / 10_000, microseconds / 100, microseconds].map(two_digits);
        out.extend_from_slice(&[b'.', high[0], high[1], middle[0], middle[1], low[0], low[1]]);
        while out.last() == Some(&b'0') {
            out.pop();
        }
    }
}

fn write_offset(seconds_east: i64, out: &mut Vec<u8>) {
    let seconds = seconds_east.abs();
    write_after(if seconds_east < 0 { b'-' } else { b'+' }, seconds / 3600, out);
    write_after(b':', seconds / 60 % 60, out);
    if seconds % 60 != 0 {
        write_after(b':', seconds % 60, out);
    }
}

/// Each part has its own sign, as months, days and time do not convert into each other.
fn write_interval(months: i64, days: i64, time: i64, out: &mut Vec<u8>) {
    fn write_parts(parts: &[(i64, u8)], out: &mut Vec<u8>) {
        for &(amount, unit) in parts.iter().filter(|(amount, _)| *amount != 0) {
            write_integer(amount, out);
            out.push(unit);
        }
    }
    if (months, days, time) == (0, 0, 0) {
        return out.extend_from_slice(b"PT0S");
    }
    out.push(b'P');
    write_parts(&[(months / 12, b'Y'), (months % 12, b'M'), (days, b'D')], out);
    if time != 0 {
        out.push(b'T');
    }
    write_parts(&[(time / HOUR, b'H'), (time % HOUR / MINUTE, b'M')], out);
    let rest = time % MINUTE;
    if rest != 0 {
        if rest < 0 {
            out.push(b'-');
        }
        write_integer(rest.abs() / SECOND, out);
        write_fraction(rest.abs() % SECOND, out);
        out.push(b'S');
    }
}
