//! Which columns of a result are unique. Some are if they settle the row of every item in FROM,
//! or every column that the rows are grouped by.

use super::scope::Scope;

pub struct Uniqueness<'s, 'a> {
    pub scope: &'s Scope<'a>,
    /// Those of GROUP BY and of DISTINCT.
    pub groups: Vec<Vec<usize>>,
}

impl Uniqueness<'_, '_> {
    /// As places among `outputs`, which are columns of the scope or else calculated.
    pub fn keys(&self, outputs: &[Option<usize>]) -> Vec<Vec<usize>> {
        let place = |column: &usize| outputs.iter().position(|output| *output == Some(*column));
        let of_items = self.scope.items.iter().flat_map(|item| item.keys.iter().cloned());
        let candidates =
            of_items.chain([self.fewest_required(outputs)]).chain(self.groups.iter().cloned());
        let mut keys: Vec<Vec<usize>> = Vec::new();
        for key in candidates.filter(|key| self.is_unique(key)) {
            let places: Option<Vec<usize>> = key.iter().map(place).collect();
            keys.extend(places.filter(|places| !keys.contains(places)));
        }
        keys
    }

    /// Parts of the tables' best keys are the last to be dropped.
    fn fewest_required(&self, outputs: &[Option<usize>]) -> Vec<usize> {
        let Scope { columns, items, .. } = self.scope;
        let mut key: Vec<usize> = Vec::new();
        for &column in outputs.iter().flatten().filter(|&&column| columns[column].is_required) {
            key.extend(Some(column).filter(|column| !key.contains(column)));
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
        let (mut is_known, mut is_settled) =
            (vec![false; self.scope.columns.len()], vec![false; items.len()]);
        columns.iter().for_each(|&column| is_known[column] = true);
        let all = |flags: &[bool], indexes: &[usize]| indexes.iter().all(|&index| flags[index]);
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (index, item) in items.iter().enumerate() {
                let is_always_there = || {
                    self.scope.columns[item.columns.clone()].iter().any(|column| column.is_required)
                };
                if !is_settled[index]
                    && (all(&is_settled, &item.present_by) || is_always_there())
                    && all(&is_settled, &item.given)
                    && item.keys.iter().any(|key| all(&is_known, key))
                {
                    is_known[item.columns.clone()].fill(true);
                    (is_settled[index], has_grown) = (true, true);
                }
            }
            for each in equalities {
                if !is_known[each.to]
                    && all(&is_settled, &each.given)
                    && all(&is_known, each.from.as_slice())
                {
                    (is_known[each.to], has_grown) = (true, true);
                }
            }
        }
        !is_settled.contains(&false) || self.groups.iter().any(|group| all(&is_known, group))
    }
}
