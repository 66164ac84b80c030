//! To leave a value out says less than to give it, wherever in the body each is.

use std::collections::HashMap;

use crate::plan::write::{Batch, key_literals_at};

/// By set and key, the indexes of the properties that have been given.
pub struct Omissions(HashMap<String, HashMap<Vec<String>, Vec<usize>>>);

impl Omissions {
    pub fn in_batches(batches: &[&Batch]) -> Self {
        let omitting = batches.iter().filter(|batch| batch.omitted().next().is_some());
        Self(omitting.map(|batch| (batch.set.name.clone(), HashMap::new())).collect())
    }

    /// What a later batch gives is written after what this one clears, and so needs no care.
    pub fn overrule(&mut self, batch: &mut Batch) {
        let Some(given) = self.0.get_mut(&batch.set.name) else { return };
        let (keys, rows) = (batch.keys(), Vec::from_iter(batch.keyed_rows()));
        let key = |row: usize| key_literals_at(&keys, row);
        let columns = batch.given(&rows);
        for &row in &rows {
            let present = columns.iter().filter(|(_, column)| column.has(row));
            let indexes = given.entry(key(row)).or_default();
            indexes.extend(present.map(|(property, _)| batch.set.index_of(property)));
            indexes.sort_unstable();
            indexes.dedup();
        }
        batch.retain_omitted(|row, index| {
            given.get(&key(row)).is_none_or(|indexes| !indexes.contains(&index))
        });
    }
}
