//! Gathers the faults of a body into one error.

use super::{Error, Fault, Result};

#[derive(Debug, Default)]
pub struct Faults(Vec<Fault>);

impl Faults {
    /// Listing more faults would help nobody, and finding them has a cost.
    pub const MOST: usize = 100;

    pub fn add(&mut self, fault: Fault) {
        if !self.is_full() {
            self.0.push(fault);
        }
    }

    pub fn is_full(&self) -> bool {
        self.0.len() == Self::MOST
    }

    /// Fails if there are any faults. The error lists them all, and has the code of the first.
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
        for fault in faults {
            self.add(fault);
        }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let error = Self::new(fault.code, fault.to_string());
        error.with(|it| it.faults = [fault].into())
    }
}
