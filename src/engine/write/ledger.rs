//! Catches a body that says two things of one entity, where the later would undo the earlier.

use std::collections::HashMap;
use std::sync::Arc;

use super::Stored;
use crate::catalog::Property;
use crate::error::{Code, Fault, Faults, Result};
use crate::plan::write::{Batch, Slot};

/// The literal written to each property of each entity of one set, by its key.
#[derive(Default)]
pub struct Ledger(HashMap<Vec<String>, HashMap<String, Option<String>>>);

impl Ledger {
    pub fn record(&mut self, batch: &Batch, stored: &Stored, key: &[Arc<Property>]) -> Result<()> {
        let (columns, mut faults) = (batch.given(&Vec::from_iter(batch.rows())), Faults::default());
        for (row, key) in batch.rows().filter_map(|row| Some((row, stored.key(row, key)?))) {
            let written = self.0.entry(key).or_default();
            for (property, column) in columns.iter().filter(|(_, column)| column.has(row)) {
                // To leave a value out is to say less than to give it, further on.
                if batch.omits(row, property) && !written.contains_key(&property.column) {
                    continue;
                }
                let literal = || column.get(row).text().map(str::to_owned);
                let earlier = written.entry(property.column.clone()).or_insert_with(literal);
                if Slot::from(earlier.as_deref()) != column.get(row) {
                    faults.add(contradiction(batch, row, property));
                }
            }
        }
        faults.check()
    }
}

pub fn contradiction(batch: &Batch, row: usize, property: &Property) -> Fault {
    let (set, name) = (&batch.set.name, &property.name);
    let detail = format!("The body has this `{set}` twice, with different values of `{name}`.");
    batch.fault(Code::BadBody, row, Some(name), detail)
}
