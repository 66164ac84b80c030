//! Dates and times as spreadsheets write them.

use std::borrow::Cow;

use time::format_description::BorrowedFormatItem;
use time::macros::format_description;
use time::{Date, Month};

use super::options::DateOrder;

/// A date whose month has an English name, with single spaces between its parts.
const WITH_NAMES: &[BorrowedFormatItem<'_>] = format_description!(
    version = 2,
    "[optional [[first [[weekday case_sensitive:false]] [[weekday repr:short case_sensitive:false]]] ]]\
     [optional [[year] ]][optional [[day padding:none] ]]\
     [first [[month repr:long case_sensitive:false]] [[month repr:short case_sensitive:false]]]\
     [first [ [day padding:none] [year]] [ [year]] [ [day padding:none]]]"
);

#[derive(Clone, Copy)]
pub enum WrittenDate {
    Certain(Date),
    /// Two numbers and then a year.
    YearLast(YearLast),
    /// The year has two digits.
    NoCentury,
}

#[derive(Clone, Copy)]
pub struct YearLast {
    first: u8,
    second: u8,
    year: i32,
    /// Wherever dates are written with dots, the day comes first.
    pub has_dots: bool,
}

impl YearLast {
    /// `None` if there is no such date.
    pub fn in_order(self, order: DateOrder) -> Option<Date> {
        match order {
            DateOrder::DayMonthYear => calendar_date(self.year, self.second, self.first),
            DateOrder::MonthDayYear => calendar_date(self.year, self.first, self.second),
            DateOrder::YearMonthDay => None,
        }
    }

    /// The order of day and month, if only one order gives a date.
    pub fn only_order(self) -> Option<DateOrder> {
        match (self.in_order(DateOrder::DayMonthYear), self.in_order(DateOrder::MonthDayYear)) {
            (Some(_), None) => Some(DateOrder::DayMonthYear),
            (None, Some(_)) => Some(DateOrder::MonthDayYear),
            _ => None,
        }
    }

    pub fn could_be_two_dates(self) -> bool {
        self.only_order().is_none()
            && self.in_order(DateOrder::DayMonthYear) != self.in_order(DateOrder::MonthDayYear)
    }
}

/// The date that the text starts with, and the time of day that follows it. `None` for a form that is
/// not known here.
pub fn split(text: &str) -> Option<(WrittenDate, &str)> {
    let before_colon = text.split_once(':').map(|(before, _)| before);
    let date = before_colon.map_or(text, |it| it.trim_end_matches(|c: char| c.is_ascii_digit()));
    let clock = &text[date.len()..];
    let date = match date.strip_suffix(['T', 't']).or_else(|| date.strip_suffix(" at ")) {
        Some(bare) if !clock.is_empty() => bare,
        _ => date,
    };
    let is_separator = |c: char| c.is_whitespace() || "/.-,".contains(c);
    let parts = Vec::from_iter(date.split(is_separator).filter(|part| !part.is_empty()).take(5));
    let are_numbers = parts.iter().all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
    let written = match parts[..] {
        _ if date.starts_with(is_separator) => return None,
        _ if !are_numbers => with_names(&parts)?,
        [year, month, day] if year.len() == 4 => WrittenDate::Certain(calendar_date(
            year.parse().ok()?,
            month.parse().ok()?,
            day.parse().ok()?,
        )?),
        [first, second, year] if year.len() == 4 => WrittenDate::YearLast(YearLast {
            first: first.parse().ok()?,
            second: second.parse().ok()?,
            year: year.parse().ok()?,
            has_dots: date.contains('.'),
        }),
        [first, _, last] if first.len() <= 2 && last.len() <= 2 => WrittenDate::NoCentury,
        _ => return None,
    };
    Some((written, clock))
}

/// Turns `1:45 PM` into `13:45`. Any other text stays as it is.
pub fn in_24_hours(text: &str) -> Cow<'_, str> {
    let convert = || {
        let (clock, rest) = text.split_at(text.find(|c: char| !"0123456789:.".contains(c))?);
        let rest = rest.trim_start();
        let (half, zone) = rest.split_at(rest.find([' ', '+', '-']).unwrap_or(rest.len()));
        let start = match half.to_ascii_lowercase().as_str() {
            "am" | "a.m." => 0,
            "pm" | "p.m." => 12,
            _ => return None,
        };
        let (hour, minutes) = clock.split_once(':').unwrap_or((clock, "00"));
        let hour: u8 = hour.parse().ok().filter(|hour| (1..=12).contains(hour))?;
        Some(format!("{}:{minutes}{zone}", start + hour % 12))
    };
    convert().map_or(text.into(), Cow::Owned)
}

fn with_names(parts: &[&str]) -> Option<WrittenDate> {
    // British English shortens September to four letters.
    let shortened = |part: &&str| {
        if part.eq_ignore_ascii_case("sept") { "Sep".into() } else { part.to_string() }
    };
    let mut parts = Vec::from_iter(parts.iter().map(shortened));
    if let Ok(date) = Date::parse(&parts.join(" "), WITH_NAMES) {
        // The format would let a second day or year replace the first.
        let has_one_of_each = parts.iter().filter(|part| part.parse::<u16>().is_ok()).count() == 2;
        return has_one_of_each.then_some(WrittenDate::Certain(date));
    }
    parts.last_mut()?.insert_str(0, "20");
    Date::parse(&parts.join(" "), WITH_NAMES).ok().map(|_| WrittenDate::NoCentury)
}

fn calendar_date(year: i32, month: u8, day: u8) -> Option<Date> {
    Date::from_calendar_date(year, Month::try_from(month).ok()?, day).ok()
}
