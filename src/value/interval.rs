//! An `interval` column may be limited to some fields, and PostgreSQL drops what is smaller.

const SECOND: i128 = 1_000_000;
const MINUTE: i128 = 60 * SECOND;
const HOUR: i128 = 60 * MINUTE;
const DAY: i128 = 24 * HOUR;
/// Numbers are read in millionths, as none has more than six decimals.
const ONE: i128 = 1_000_000;

// The bit of each field in a type modifier, as datetime.h numbers them.
const MONTH_FIELD: u32 = 1;
const DAY_FIELD: u32 = 3;
const HOUR_FIELD: u32 = 10;
const MINUTE_FIELD: u32 = 11;
const SECOND_FIELD: u32 = 12;

/// The three parts that PostgreSQL keeps apart.
#[derive(Default)]
struct Interval {
    months: i128,
    days: i128,
    microseconds: i128,
    /// The text has a fraction of a year that PostgreSQL would round to whole months.
    is_rounded: bool,
}

#[derive(Clone, Copy)]
enum Unit {
    Months(i128),
    Days(i128),
    Microseconds(i128),
}

/// The error says what was expected instead.
pub fn check(literal: &str, modifier: i32) -> Result<(), String> {
    let interval = read(literal);
    if interval.as_ref().is_some_and(|it| it.is_rounded) {
        return Err("a number of years that comes to whole months".into());
    }
    if modifier < 0 || literal.ends_with("infinity") {
        return Ok(());
    }
    let Interval { months, days, microseconds, .. } =
        interval.ok_or("an ISO 8601 duration such as P1M-2DT3.5S")?;
    // The upper half of the modifier has a bit for each field.
    let has = |field: u32| (modifier >> 16) & (1 << field) != 0;
    let decimals = (modifier & 0xFFFF).min(6).unsigned_abs();
    let (fits, expected) = if has(SECOND_FIELD) {
        (
            microseconds % 10_i128.pow(6 - decimals) == 0,
            format!("at most {decimals} decimals of a second"),
        )
    } else if has(MINUTE_FIELD) {
        (microseconds % MINUTE == 0, "whole minutes".into())
    } else if has(HOUR_FIELD) {
        (microseconds % HOUR == 0, "whole hours".into())
    } else if has(DAY_FIELD) {
        (microseconds == 0, "days with no hours, minutes or seconds".into())
    } else if has(MONTH_FIELD) {
        (microseconds == 0 && days == 0, "only years and months".into())
    } else {
        (microseconds == 0 && days == 0 && months % 12 == 0, "whole years".into())
    };
    if fits { Ok(()) } else { Err(expected) }
}

fn read(literal: &str) -> Option<Interval> {
    match literal.strip_prefix('P') {
        Some(designated) => read_iso(designated),
        None => read_words(&literal.to_ascii_lowercase()),
    }
}

fn read_iso(text: &str) -> Option<Interval> {
    let mut interval = Interval::default();
    let (date, time) = text.split_once('T').unwrap_or((text, ""));
    for (part, is_time) in [(date, false), (time, true)] {
        for field in part.split_inclusive(|it: char| it.is_ascii_uppercase()) {
            let (number, designator) = field.split_at_checked(field.len() - 1)?;
            let name = match (designator, is_time) {
                ("M", false) => "mon",
                ("Y" | "W" | "D", false) | ("H" | "M" | "S", true) => designator,
                _ => return None,
            };
            interval.add(number, unit(&name.to_ascii_lowercase())?)?;
        }
    }
    Some(interval)
}

/// Reads forms such as `1 year 2 mons`, `3d 04:05:06` and `1-2`. A number with no unit is seconds.
fn read_words(text: &str) -> Option<Interval> {
    let mut interval = Interval::default();
    let mut words =
        text.split_ascii_whitespace().filter(|word| !["@", "ago"].contains(word)).peekable();
    while let Some(word) = words.next() {
        let (number, name) =
            word.split_at(word.find(|it: char| it.is_ascii_alphabetic()).unwrap_or(word.len()));
        if number.contains(':') {
            if !name.is_empty() {
                return None;
            }
            interval.add_clock(number)?;
        } else if let Some((years, months)) =
            number.split_once('-').filter(|(years, _)| !years.is_empty())
        {
            interval.add(years, Unit::Months(12))?;
            interval.add(months, Unit::Months(1))?;
        } else if !name.is_empty() {
            interval.add(number, unit(name)?)?;
        } else if words.peek().is_some_and(|next| next.contains(':')) {
            interval.add(number, Unit::Days(1))?;
        } else {
            interval.add(number, unit(words.next().unwrap_or("s"))?)?;
        }
    }
    Some(interval)
}

fn unit(name: &str) -> Option<Unit> {
    Some(match name {
        "us" | "usec" | "usecs" | "microsecond" | "microseconds" => Unit::Microseconds(1),
        "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => Unit::Microseconds(1_000),
        "s" | "sec" | "secs" | "second" | "seconds" => Unit::Microseconds(SECOND),
        "m" | "min" | "mins" | "minute" | "minutes" => Unit::Microseconds(MINUTE),
        "h" | "hr" | "hrs" | "hour" | "hours" => Unit::Microseconds(HOUR),
        "d" | "day" | "days" => Unit::Days(1),
        "w" | "week" | "weeks" => Unit::Days(7),
        "mon" | "mons" | "month" | "months" => Unit::Months(1),
        "y" | "yr" | "yrs" | "year" | "years" => Unit::Months(12),
        "decade" | "decades" => Unit::Months(120),
        "century" | "centuries" => Unit::Months(1_200),
        "millennium" | "millennia" => Unit::Months(12_000),
        _ => return None,
    })
}

impl Interval {
    /// As in PostgreSQL, a fraction counts a month as 30 days and a day as 24 hours.
    fn add(&mut self, number: &str, unit: Unit) -> Option<()> {
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let fraction = fraction.trim_end_matches('0');
        let whole = whole.get(..whole.len().min(20))?;
        let amount: i128 =
            format!("{whole}{:0<6}", fraction.get(..fraction.len().min(6))?).parse().ok()?;
        let days = match unit {
            Unit::Months(count) => {
                self.months += amount * count / ONE;
                self.is_rounded |= count > 1 && amount * count % ONE != 0;
                amount * count % ONE * 30
            }
            Unit::Days(count) => amount * count,
            Unit::Microseconds(count) => {
                self.microseconds += amount * count / ONE;
                0
            }
        };
        self.days += days / ONE;
        self.microseconds += days % ONE * DAY / ONE;
        Some(())
    }

    /// `1:30` is hours and minutes, and `1:30.5` minutes and seconds.
    fn add_clock(&mut self, clock: &str) -> Option<()> {
        let parts: Vec<&str> = clock.trim_start_matches(['+', '-']).splitn(4, ':').collect();
        let mut time = Self::default();
        let first = usize::from(parts.len() == 2 && clock.contains('.'));
        for (index, part) in parts.into_iter().enumerate() {
            time.add(part, Unit::Microseconds(*[HOUR, MINUTE, SECOND].get(first + index)?))?;
        }
        self.microseconds +=
            if clock.starts_with('-') { -time.microseconds } else { time.microseconds };
        Some(())
    }
}
