//! Catches a body that says two things of one entity, where the later would undo the earlier.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::Stored;
use crate::catalog::Property;
use crate::error::{Code, Fault, Faults, Result};
use crate::plan::write::{Batch, Inline, Slot, key_literals_at};

/// Of the entities of one set, by their keys.
#[derive(Default)]
pub struct Ledger {
    /// The literal written to each property.
    written: HashMap<Vec<String>, HashMap<String, Option<String>>>,
    /// The key, the column and the literal of each read-only value that was given.
    checked: HashSet<(Vec<String>, String, String)>,
}

impl Ledger {
    /// A read-only value is compared once, since this very write may change it, as it does a version.
    pub fn drop_checked(&mut self, batch: &mut Batch) {
        let (keys, rows) = (batch.keys(), Vec::from_iter(batch.keyed_rows()));
        let is_guard = |it: &Arc<Property>| it.is_read_only && !it.is_among(&batch.matching);
        let guards: Vec<_> =
            batch.given(&rows).into_iter().filter(|(it, _)| is_guard(it)).collect();
        for (property, column) in guards {
            for &row in &rows {
                let Some(literal) = column.get(row).text() else { continue };
                let key = key_literals_at(&keys, row);
                if !self.checked.insert((key, property.column.clone(), literal.into())) {
                    batch.put(row, batch.set.index_of(&property), Slot::Absent);
                }
            }
        }
    }

    pub fn record(&mut self, batch: &Batch, stored: &Stored, key: &[Arc<Property>]) -> Result<()> {
        let (columns, mut faults) = (batch.given(&Vec::from_iter(batch.rows())), Faults::default());
        for (row, key) in batch.rows().filter_map(|row| Some((row, stored.key(row, key)?))) {
            let written = self.written.entry(key).or_default();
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

/// A child that two lists have would end in one of them only.
pub fn check_one_owner(Inline { link, batch, .. }: &Inline) -> Result<()> {
    let (keys, mut owners, mut faults) = (batch.keys(), BTreeMap::new(), Faults::default());
    for row in batch.keyed_rows() {
        let key = Vec::from_iter(keys.iter().map(|(_, column)| column.get(row)));
        let pairs = link.association.columns.iter();
        let owner = Vec::from_iter(pairs.map(|pair| batch.get(row, &pair.far)));
        if owners.insert(key, owner.clone()).is_some_and(|other| other != owner) {
            let (set, name) = (&batch.set.name, &link.association.name);
            let detail = format!("The body has this `{set}` in the `{name}` of two entities.");
            faults.add(batch.fault(Code::BadBody, row, None, detail));
        }
    }
    faults.check()
}

pub fn contradiction(batch: &Batch, row: usize, property: &Property) -> Fault {
    let (set, name) = (&batch.set.name, &property.name);
    let detail = format!("The body has this `{set}` twice, with different values of `{name}`.");
    batch.fault(Code::BadBody, row, Some(name), detail)
}
