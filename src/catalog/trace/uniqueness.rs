//! Finds the unique keys of a query's result. Columns are unique if they determine the row of every
//! item in FROM, or every column that the rows are grouped by.

use super::scope::Scope;

pub struct Uniqueness<'s, 'a> {
    pub scope: &'s Scope<'a>,
    /// The columns of GROUP BY, and the columns of DISTINCT.
    pub groups: Vec<Vec<usize>>,
}

impl Uniqueness<'_, '_> {
    /// Each key is a list of indexes into `outputs`. An output is a column of the scope, or `None`
    /// if it is calculated.
    pub fn keys(&self, outputs: &[Option<usize>]) -> Vec<Vec<usize>> {
        let place = |column: &usize| outputs.iter().position(|output| *output == Some(*column));
        let of_items = self.scope.items.iter().flat_map(|item| item.keys.iter().cloned());
        let candidates =
            of_items.chain([self.minimal_key(outputs)]).chain(self.groups.iter().cloned());
        let mut keys: Vec<Vec<usize>> = Vec::new();
        for key in candidates.filter(|key| self.is_unique(key)) {
            let places: Option<Vec<usize>> = key.iter().map(place).collect();
            if let Some(places) = places
                && !keys.contains(&places)
            {
                keys.push(places);
            }
        }
        keys
    }

    /// Starts from all the outputs that are never null, and drops each one that uniqueness does not
    /// need. Parts of the tables' best keys are dropped last.
    fn minimal_key(&self, outputs: &[Option<usize>]) -> Vec<usize> {
        let Scope { columns, items, .. } = self.scope;
        let mut key: Vec<usize> = Vec::new();
        for &column in outputs.iter().flatten().filter(|&&column| columns[column].is_required) {
            if !key.contains(&column) {
                key.push(column);
            }
        }
        let mut order: Vec<usize> = key.iter().rev().copied().collect();
        order.sort_by_key(|column| {
            items.iter().any(|item| item.keys.first().is_some_and(|best| best.contains(column)))
        });
        for column in order {
            let rest: Vec<usize> = key.iter().copied().filter(|&part| part != column).collect();
            if !rest.is_empty() && self.is_unique(&rest) {
                key = rest;
            }
        }
        key
    }

    fn is_unique(&self, columns: &[usize]) -> bool {
        let Scope { items, equalities, .. } = self.scope;
        let mut is_known = vec![false; self.scope.columns.len()];
        let mut is_determined = vec![false; items.len()];
        for &column in columns {
            is_known[column] = true;
        }
        let all = |flags: &[bool], indexes: &[usize]| indexes.iter().all(|&index| flags[index]);
        let mut has_grown = true;
        while has_grown {
            has_grown = false;
            for (index, item) in items.iter().enumerate() {
                let is_always_there = || {
                    self.scope.columns[item.columns.clone()].iter().any(|column| column.is_required)
                };
                if !is_determined[index]
                    && (all(&is_determined, &item.nulled_by) || is_always_there())
                    && all(&is_determined, &item.depends_on)
                    && item.keys.iter().any(|key| all(&is_known, key))
                {
                    is_known[item.columns.clone()].fill(true);
                    is_determined[index] = true;
                    has_grown = true;
                }
            }
            for each in equalities {
                if !is_known[each.to]
                    && all(&is_determined, &each.depends_on)
                    && all(&is_known, each.from.as_slice())
                {
                    is_known[each.to] = true;
                    has_grown = true;
                }
            }
        }
        !is_determined.contains(&false) || self.groups.iter().any(|group| all(&is_known, group))
    }
}
