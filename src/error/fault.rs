//! What is wrong with a body, place by place.

use std::fmt::{self, Display, Formatter};

use super::{Code, Remedy};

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
    /// The property, after the associations that lead to it: `line/2/price`.
    pub property: Option<String>,
    pub detail: String,
    pub remedy: Option<Remedy>,
    /// In a batch, the id of the request that has the fault.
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

impl Fault {
    pub fn new(code: Code, place: Place, detail: impl Into<String>) -> Self {
        Self { code, place, property: None, detail: detail.into(), remedy: None, request: None }
    }

    pub fn of(self, property: &str) -> Self {
        Self { property: Some(property.to_owned()), ..self }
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
