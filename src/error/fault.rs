//! What is wrong with a body, place by place.

use std::fmt::{self, Display, Formatter};

use super::{Code, Error, Result};

/// Where in a body an entity stands. Both kinds count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Whole,
    Row(u32),
    Line(u32),
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub code: Code,
    pub place: Place,
    /// With the associations that lead to it: `line/2/price`.
    pub property: Option<String>,
    pub detail: String,
    /// The id of the request that it is in, if that is part of a batch.
    pub request: Option<String>,
}

/// What the database says of the rule that a write broke. Its names may not be exposed.
#[derive(Clone, Debug, Default)]
pub struct Violation {
    pub schema: Option<String>,
    pub table: Option<String>,
    pub constraint: Option<String>,
    pub column: Option<String>,
}

#[derive(Debug, Default)]
pub struct Faults(Vec<Fault>);

impl Faults {
    /// More would help nobody, and finding them has a cost.
    pub const MOST: usize = 100;

    pub fn add(&mut self, fault: Fault) {
        if !self.is_full() {
            self.0.push(fault);
        }
    }

    pub fn is_full(&self) -> bool {
        self.0.len() == Self::MOST
    }

    /// An error that lists them all and has the code of the first, if there are any.
    pub fn check(self) -> Result<()> {
        let Some(first) = self.0.first() else { return Ok(()) };
        let others = match self.0.len() {
            1 => String::new(),
            Self::MOST => format!(" The first {} faults are listed.", Self::MOST),
            count => format!(" All {count} faults are listed."),
        };
        let error = Error::new(first.code, format!("{first}{others}"));
        Err(error.with(|it| it.faults = self.0.into()))
    }
}

impl Extend<Fault> for Faults {
    fn extend<I: IntoIterator<Item = Fault>>(&mut self, faults: I) {
        faults.into_iter().for_each(|fault| self.add(fault));
    }
}

impl Fault {
    pub fn new(code: Code, place: Place, detail: impl Into<String>) -> Self {
        Self { code, place, property: None, detail: detail.into(), request: None }
    }

    pub fn of(self, property: &str) -> Self {
        Self { property: Some(property.to_owned()), ..self }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let error = Self::new(fault.code, fault.to_string());
        error.with(|it| it.faults = [fault].into())
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.place {
            Place::Whole => f.write_str(&self.detail),
            Place::Row(number) => write!(f, "Row {number}: {}", self.detail),
            Place::Line(number) => write!(f, "Line {number}: {}", self.detail),
        }
    }
}
