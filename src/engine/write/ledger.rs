//! Catches a body that says two things of one entity, where the later would undo the earlier.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;
use std::sync::Arc;

use super::Stored;
use crate::catalog::Property;
use crate::error::{Code, Fault, Faults, Result};
use crate::plan::write::{Batch, Inline, Slot, key_literals_at};

/// Of the entities of one set, by their keys.
#[derive(Default)]
pub struct Ledger {
    /// The batches so far. They share their columns with the write's own.
    recorded: Vec<(Batch, Stored)>,
    /// By a hash of its key, the batch and the row of an entity that has come only once.
    /// `None` once it has come again, and is in `written`.
    first_seen: HashMap<u64, Option<(u32, u32)>>,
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
        let (number, mut faults) = (self.recorded.len(), Faults::default());
        self.recorded.push((batch.clone(), stored.clone()));
        for (row, parts) in batch.rows().filter_map(|row| Some((row, stored.key(row, key)?))) {
            let hash = self.first_seen.hasher().hash_one(&parts);
            match self.first_seen.entry(hash) {
                Entry::Vacant(entry) => _ = entry.insert(Some((number as u32, row as u32))),
                Entry::Occupied(mut entry) => {
                    if let Some((earlier, first_row)) = entry.get_mut().take() {
                        self.compare(earlier as usize, first_row as usize, key, &mut faults);
                    }
                    self.compare(number, row, key, &mut faults);
                }
            }
        }
        faults.check()
    }

    fn compare(&mut self, number: usize, row: usize, key: &[Arc<Property>], faults: &mut Faults) {
        let (batch, stored) = &self.recorded[number];
        let written = self.written.entry(stored.key(row, key).unwrap_or_default()).or_default();
        for (property, column) in batch.given(&[row]) {
            // To leave a value out is to say less than to give it, further on.
            if batch.omits(row, &property) && !written.contains_key(&property.column) {
                continue;
            }
            let literal = || column.get(row).text().map(str::to_owned);
            let earlier = written.entry(property.column.clone()).or_insert_with(literal);
            if Slot::from(earlier.as_deref()) != column.get(row) {
                faults.add(contradiction(batch, row, &property));
            }
        }
    }
}

/// A child that two lists have would end in one of them only.
pub fn check_one_owner(Inline { link, batch, .. }: &Inline) -> Result<()> {
    let (keys, mut rows) = (batch.keys(), Vec::from_iter(batch.keyed_rows()));
    let key = |row: usize| keys.iter().map(move |(_, column)| column.get(row));
    let owner =
        |row: usize| link.association.columns.iter().map(move |pair| batch.get(row, &pair.far));
    rows.sort_by(|&one, &other| key(one).cmp(key(other)));
    let has_moved =
        |pair: &&[usize]| key(pair[0]).eq(key(pair[1])) && owner(pair[0]).ne(owner(pair[1]));
    let mut moved = Vec::from_iter(rows.windows(2).filter(has_moved).map(|pair| pair[1]));
    moved.sort_unstable();
    let (set, name, mut faults) = (&batch.set.name, &link.association.name, Faults::default());
    let detail = format!("The body has this `{set}` in the `{name}` of two entities.");
    faults.extend(moved.into_iter().map(|row| batch.fault(Code::BadBody, row, None, &detail)));
    faults.check()
}

pub fn contradiction(batch: &Batch, row: usize, property: &Property) -> Fault {
    let (set, name) = (&batch.set.name, &property.name);
    let detail = format!("The body has this `{set}` twice, with different values of `{name}`.");
    batch.fault(Code::BadBody, row, Some(name), detail)
}
