//! ISO 8601, and the spellings near it that cannot be misread.

use super::literal::Parsed;
use crate::value::calendar::Date;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Zone {
    /// An offset is an error, because PostgreSQL would drop it silently.
    Refused,
    /// No offset means UTC, because PostgreSQL would assume its `TimeZone` setting.
    UtcUnlessGiven,
}

pub fn date(text: &str) -> Parsed {
    infinity(text)
        .or_else(|| date_followed_by(text, |_| Some(String::new())))
        .ok_or_else(|| "a date as YYYY-MM-DD".into())
}

pub fn timestamp(text: &str, zone: Zone) -> Parsed {
    let time_part = |scanner: &mut Scanner<'_>| -> Option<String> {
        let clock = if scanner.eat(&['T', 't', ' ']) { scanner.clock()? } else { "00:00".into() };
        Some(format!(" {clock}{}", scanner.offset(zone)?))
    };
    infinity(text)
        .or_else(|| date_followed_by(text, time_part))
        .ok_or_else(|| expected("a timestamp as YYYY-MM-DDThh:mm:ss", zone))
}

/// For a `timestamp`, whose input in PostgreSQL would drop an offset.
pub fn timestamp_in_utc(text: &str) -> Parsed {
    timestamp(text, Zone::Refused).or_else(|_| {
        timestamp(text, Zone::UtcUnlessGiven)?;
        timestamp(&in_utc(text).unwrap_or_default(), Zone::Refused)
    })
}

/// Converts a timestamp with a zone to a UTC timestamp without one.
pub fn in_utc(text: &str) -> Option<String> {
    let mut scanner = Scanner(text.trim_ascii());
    let date = scanner.date()?;
    if !date.exists() || !scanner.eat(&['T', 't', ' ']) {
        return None;
    }
    let clock = scanner.clock()?;
    if scanner.is_at_end() {
        return None;
    }
    let offset = scanner.offset(Zone::UtcUnlessGiven)?;
    if !scanner.is_at_end() {
        return None;
    }
    let (time, fraction) = clock.split_once('.')?;
    let seconds = |text: &str| {
        text.split(':').try_fold(0, |sum: i64, part| Some(sum * 60 + part.parse::<i64>().ok()?))
    };
    let east = seconds(&offset[1..])? * if offset.starts_with('-') { -1 } else { 1 };
    let since_midnight = seconds(time)? - east;
    let Date { year, month, day } =
        Date::from_days(date.days() + since_midnight.div_euclid(86_400));
    let second = since_midnight.rem_euclid(86_400);
    let sign = if year < 0 { "-" } else { "" };
    let year = year.abs();
    Some(format!(
        "{sign}{year:04}-{month:02}-{day:02}T{:02}:{:02}:{:02}.{fraction}",
        second / 3_600,
        second / 60 % 60,
        second % 60
    ))
}

pub fn time(text: &str, zone: Zone) -> Parsed {
    let mut scanner = Scanner(text);
    if let Some(clock) = scanner.clock()
        && let Some(offset) = scanner.offset(zone)
        && scanner.is_at_end()
    {
        return Ok(clock + &offset);
    }
    Err(expected("a time as hh:mm:ss", zone))
}

/// PostgreSQL splits an interval into fields in a buffer of 256 bytes, so a far longer text is not worth sending.
const MAX_INTERVAL_BYTES: usize = 1024;

/// PostgreSQL checks the syntax, so forms such as `2 days` pass too.
pub fn interval(text: &str) -> Parsed {
    if text.len() > MAX_INTERVAL_BYTES {
        return Err(format!("a duration of at most {MAX_INTERVAL_BYTES} bytes"));
    }
    // `IntervalStyle` decides whether a leading minus applies to later fields that have no sign.
    if let Some(rest) = text.trim_start_matches(['@', ' ']).strip_prefix('-') {
        let is_unsigned_number =
            |pair: &[u8]| pair[1].is_ascii_digit() && !b"0123456789:.+-".contains(&pair[0]);
        if rest.as_bytes().windows(2).any(is_unsigned_number) {
            return Err(
                "an ISO 8601 duration, or a sign before each field if the first field is negative, as in -1 days +02:00:00".into(),
            );
        }
    }
    let has_too_many_decimals =
        text.split('.').skip(1).any(|after| Scanner(after).fraction().is_none());
    match infinity(text) {
        Some(infinite) => Ok(infinite),
        None if text.is_empty() || has_too_many_decimals => {
            Err("an ISO 8601 duration such as P1M-2DT3.5S, with at most six decimals".into())
        }
        None => Ok(text.to_owned()),
    }
}

fn expected(form: &str, zone: Zone) -> String {
    let offset = match zone {
        Zone::Refused => "no Z or offset",
        Zone::UtcUnlessGiven => "an optional Z or offset",
    };
    format!("{form}, with at most six decimals and {offset}")
}

fn infinity(text: &str) -> Option<String> {
    let lowercase = text.to_ascii_lowercase();
    matches!(lowercase.as_str(), "infinity" | "-infinity").then_some(lowercase)
}

fn date_followed_by(
    text: &str,
    rest: impl FnOnce(&mut Scanner<'_>) -> Option<String>,
) -> Option<String> {
    let before_era = text.strip_suffix(" BC");
    let mut scanner = Scanner(before_era.unwrap_or(text));
    let mut date = scanner.date()?;
    if before_era.is_some() {
        if date.year <= 0 {
            return None;
        }
        date.year = 1 - date.year;
    }
    let rest = rest(&mut scanner)?;
    let (year, era) = date.year_of_era();
    if !date.exists() || !scanner.is_at_end() {
        return None;
    }
    Some(format!("{year:04}-{:02}-{:02}{rest}{era}", date.month, date.day))
}

/// What is left to read.
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn is_at_end(&self) -> bool {
        self.0.is_empty()
    }

    fn eat(&mut self, any_of: &[char]) -> bool {
        let Some(rest) = self.0.strip_prefix(any_of) else { return false };
        self.0 = rest;
        true
    }

    fn digits(&mut self, most: usize) -> &'a str {
        let count = self.0.bytes().take(most).take_while(u8::is_ascii_digit).count();
        let (digits, rest) = self.0.split_at(count);
        self.0 = rest;
        digits
    }

    fn number(&mut self, fewest: usize, most: usize) -> Option<i64> {
        let digits = self.digits(most);
        if digits.len() < fewest {
            return None;
        }
        digits.parse().ok()
    }

    fn number_after(&mut self, separator: char, fewest: usize) -> Option<i64> {
        if self.eat(&[separator]) { self.number(fewest, 2) } else { None }
    }

    fn date(&mut self) -> Option<Date> {
        let sign = if self.0.starts_with('-') { -1 } else { 1 };
        self.eat(&['-', '+']);
        let year = sign * self.number(4, 7)?;
        Some(Date { year, month: self.number_after('-', 1)?, day: self.number_after('-', 1)? })
    }

    /// The decimals without trailing zeros, or `None` if PostgreSQL would have to round them.
    fn fraction(&mut self) -> Option<&'a str> {
        let digits = self.digits(usize::MAX).trim_end_matches('0');
        if digits.len() <= 6 { Some(digits) } else { None }
    }

    fn clock(&mut self) -> Option<String> {
        let hour = self.number(1, 2)?;
        let minute = self.number_after(':', 2)?;
        let has_seconds = self.eat(&[':']);
        let second = if has_seconds { self.number(2, 2)? } else { 0 };
        let fraction = if has_seconds && self.eat(&['.']) { self.fraction()? } else { "" };
        let is_end_of_day = (hour, minute, second, fraction) == (24, 0, 0, "");
        (is_end_of_day || (hour < 24 && minute < 60 && second < 60))
            .then(|| format!("{hour:02}:{minute:02}:{second:02}.{fraction:0<6}"))
    }

    fn offset(&mut self, zone: Zone) -> Option<String> {
        if zone == Zone::Refused {
            return Some(String::new());
        }
        // A `+` arrives from a query string as a space.
        let after_space = self.0.starts_with(' ');
        self.0 = self.0.trim_start_matches(' ');
        if matches!(self.0, "" | "Z" | "z" | "UTC") {
            self.0 = "";
            return Some("+00".into());
        }
        let sign = if self.0.starts_with('-') { '-' } else { '+' };
        if !self.eat(&['-', '+']) && !after_space {
            return None;
        }
        let mut parts = [self.number(2, 2)?, 0, 0];
        for part in &mut parts[1..] {
            if self.eat(&[':']) || !self.is_at_end() {
                *part = self.number(2, 2)?;
            }
        }
        let [hours, minutes, seconds] = parts;
        (hours < 16 && minutes < 60 && seconds < 60)
            .then(|| format!("{sign}{hours:02}:{minutes:02}:{seconds:02}"))
    }
}
