//! Counts the entities of a body as they are read. Each takes far more memory than its text.

use crate::error::{Code, Error, Result};
use crate::memory::{Account, Charge};
use crate::operation::Input;

/// What an entity is charged, as so many more bytes of a body.
const ROW_WEIGHT: usize = 4;
const NESTED_WEIGHT: usize = 24;

pub struct Tally {
    nested: usize,
    max_nested: usize,
    weight: usize,
    charge: Charge,
}

impl Tally {
    pub fn new(max_nested: usize, memory: &Account) -> Self {
        Self { nested: 0, max_nested, weight: 0, charge: memory.charge() }
    }

    /// For an entity of the body's own list.
    pub fn add_row(&mut self) -> Result<()> {
        self.weight += ROW_WEIGHT;
        self.charge.resize(self.weight)
    }

    /// For an entity, or a reference to one, inside another.
    pub fn add_nested(&mut self) -> Result<()> {
        if self.nested == self.max_nested {
            return Err(self.too_many());
        }
        self.nested += 1;
        self.weight += NESTED_WEIGHT;
        self.charge.resize(self.weight)
    }

    /// Refuses a list that is too long before any of it takes memory.
    pub fn check_list(&self, list: &Input<'_>) -> Result<()> {
        let room = self.max_nested - self.nested;
        let may_be_too_long = matches!(list, Input::Json(json) if json.len() / 2 > room);
        match may_be_too_long && list.items().is_some_and(|mut items| items.nth(room).is_some()) {
            true => Err(self.too_many()),
            false => Ok(()),
        }
    }

    /// For entities that stay in memory until the request ends.
    pub fn keep(self) {
        self.charge.keep();
    }

    fn too_many(&self) -> Error {
        let detail = format!("The body has over {} inline entities.", self.max_nested);
        Error::new(Code::BodyTooLarge, detail).hint("Send them in several requests.")
    }
}
