//! The rows that a cascade has found, and the order in which they can be deleted.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use crate::error::{Code, Error, Result};
use crate::plan::write::Cascade;
use crate::sql::write::RowId;

/// The gateway keeps each in memory.
const MAX_ROWS: usize = 1_000_000;

/// Rows of one set, which is given by its place in the cascade.
pub type Group = (usize, Vec<RowId>);

#[derive(Default)]
pub struct CascadeRows {
    /// The target's own rows, and then each group after the one that it was found from.
    pub levels: Vec<Group>,
    seen: HashSet<(usize, RowId)>,
    /// The sets with a row that was reached twice, whose levels are therefore no order.
    reached_twice: BTreeSet<usize>,
}

impl CascadeRows {
    /// Returns the id unless the row has been found before.
    pub fn add(&mut self, set: usize, id: RowId) -> Result<Option<RowId>> {
        if self.seen.len() == MAX_ROWS {
            return Err(Error::new(
                Code::TooManyRows,
                format!("A cascade may delete at most {MAX_ROWS} rows."),
            ));
        }
        let is_new = self.seen.insert((set, id.clone()));
        if !is_new {
            self.reached_twice.insert(set);
        }
        Ok(is_new.then_some(id))
    }

    /// What each statement deletes. The target's own rows are the first group of the last.
    pub fn steps(&self, cascade: &Cascade) -> Vec<Vec<Group>> {
        let mut steps = Vec::new();
        for stage in self.stages(cascade) {
            let levels = self.levels.iter().enumerate().filter(|(_, (set, _))| stage.contains(set));
            if matches!(stage[..], [only] if !self.reached_twice.contains(&only)) {
                steps.extend(levels.rev().map(|(_, level)| vec![level.clone()]));
                continue;
            }
            let mut groups: BTreeMap<(bool, usize), Vec<RowId>> = BTreeMap::new();
            for (index, (set, rows)) in levels {
                groups.entry((index == 0, *set)).or_default().extend_from_slice(rows);
            }
            steps.push(groups.into_iter().rev().map(|((_, set), rows)| (set, rows)).collect());
        }
        steps
    }

    pub fn by_set(&self) -> Vec<Group> {
        let mut groups: BTreeMap<usize, Vec<RowId>> = BTreeMap::new();
        for (set, rows) in &self.levels {
            groups.entry(*set).or_default().extend_from_slice(rows);
        }
        groups.into_iter().collect()
    }

    /// The sets, children before parents, with those of a cycle together: they reach the same
    /// others, and a parent reaches more than its child.
    fn stages(&self, cascade: &Cascade) -> Vec<Vec<usize>> {
        let sets: BTreeSet<usize> = self.levels.iter().map(|&(set, _)| set).collect();
        let mut by_reach: BTreeMap<(usize, BTreeSet<usize>), Vec<usize>> = BTreeMap::new();
        for &set in &sets {
            let (mut reached, mut pending) = (BTreeSet::from([set]), vec![set]);
            while let Some(from) = pending.pop() {
                let children = cascade
                    .references
                    .iter()
                    .filter(|(parent, _)| *parent == from)
                    .map(|&(_, child)| child);
                pending.extend(
                    children.filter(|child| sets.contains(child) && reached.insert(*child)),
                );
            }
            by_reach.entry((reached.len(), reached)).or_default().push(set);
        }
        by_reach.into_values().collect()
    }
}
