//! The proleptic Gregorian calendar. PostgreSQL's dates reach the year 5,874,897, far
//! past the range of the date crates.

/// Years are astronomical: 0 is 1 BC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    pub year: i64,
    pub month: i64,
    pub day: i64,
}

const DAYS_IN_400_YEARS: i64 = 146_097;
const DAYS_IN_100_YEARS: u32 = 36_524;
const DAYS_IN_4_YEARS: u32 = 1_461;

impl Date {
    /// From PostgreSQL's count of days since 2000-01-01.
    pub fn from_days(days: i64) -> Self {
        // Counting from 2000-03-01 puts every leap day at the end of its cycle.
        let days = days - 60;
        let eras = days.div_euclid(DAYS_IN_400_YEARS);
        // Division is faster on `u32` than on `i64`.
        let days = days.rem_euclid(DAYS_IN_400_YEARS) as u32;
        let centuries = (days / DAYS_IN_100_YEARS).min(3);
        let days = days - centuries * DAYS_IN_100_YEARS;
        let leap_cycles = days / DAYS_IN_4_YEARS;
        let days = days % DAYS_IN_4_YEARS;
        let years = (days / 365).min(3);
        let days = days - years * 365;
        // From March on, every five months have 153 days.
        let months = (5 * days + 2) / 153;
        Self {
            year: 2000
                + 400 * eras
                + i64::from(100 * centuries + 4 * leap_cycles + years + months / 10),
            month: ((months + 2) % 12 + 1).into(),
            day: (days - (153 * months + 2) / 5 + 1).into(),
        }
    }

    /// The reverse of [`from_days`](Self::from_days).
    pub fn days(self) -> i64 {
        let years = self.year - 2000 - i64::from(self.month < 3);
        let leap_days = years.div_euclid(4) - years.div_euclid(100) + years.div_euclid(400);
        60 + 365 * years + leap_days + (153 * ((self.month + 9) % 12) + 2) / 5 + self.day - 1
    }

    pub fn exists(self) -> bool {
        let is_leap = self.year % 4 == 0 && (self.year % 100 != 0 || self.year % 400 == 0);
        let days_in_month = match self.month {
            2 => 28 + i64::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            1..=12 => 31,
            _ => 0,
        };
        (1..=days_in_month).contains(&self.day)
    }

    /// The year as PostgreSQL writes it, and the suffix that follows the whole value.
    pub fn year_of_era(self) -> (i64, &'static str) {
        if self.year > 0 { (self.year, "") } else { (1 - self.year, " BC") }
    }
}
