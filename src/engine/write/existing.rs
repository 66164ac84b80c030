//! Finds and locks the rows of a batch that exist, and drops what would not change them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::ledger::contradiction;
use super::reconcile::{is_fixed, is_watched, reconcile};
use super::rows::{chunks, number};
use super::{Run, Stored, ambiguous_key};
use crate::catalog::Property;
use crate::error::{Code, Error, Fault, Faults, Result, excerpt};
use crate::format::bare_text;
use crate::plan::write::{Action, Batch, Slot, Values, has_key};
use crate::sql::write::{self as sql, Output};

/// The rows of a batch, by what is to be done with them.
#[derive(Default)]
pub struct Found {
    pub changed: Vec<usize>,
    pub new: Vec<usize>,
    /// A row, and another that is about the same entity.
    pub repeated: Vec<(usize, usize)>,
}

impl Run<'_, '_> {
    pub(super) async fn find_existing(
        &mut self,
        batch: &mut Batch,
        keys: &[Values],
        rows: &[usize],
        stored: &mut Stored,
    ) -> Result<Found> {
        let sought: Vec<usize> = rows
            .iter()
            .copied()
            .filter(|&row| batch.actions[row] != Action::Insert && has_key(keys, row))
            .collect();
        let (mut exists, mut faults) = (vec![false; batch.rows().len()], Faults::default());
        stored.want(batch.matching.iter().filter(|_| !sought.is_empty()));

        let mut written: Vec<Arc<Property>> = batch.omitted().cloned().collect();
        let given = batch.given(&sought).into_iter().map(|(property, _)| property);
        written.extend(given.filter(|property| !property.is_among(batch.omitted())));
        let is_sought_by =
            |it: &Property| batch.addressed.is_empty() && it.is_among(&batch.matching);
        let locks = batch.updates_every_row()
            || written.iter().any(|property| !is_fixed(batch, property) && !is_sought_by(property));
        let mut fetched = stored.properties.clone();
        let first_watched = fetched.len();
        fetched.extend(written.into_iter().filter(|property| is_watched(batch, property)));
        let (set, output) =
            (batch.set.clone(), Output { properties: &fetched, ..Output::default() });
        // A lock passes over the rows that a policy lets the caller read and not change.
        let looks_again = locks && batch.is_compared && set.has_policies;
        let (mut unfound, mut ambiguous) = (Vec::new(), BTreeSet::new());
        for is_second in [false].into_iter().chain(looks_again.then_some(true)) {
            if is_second {
                unfound.extend(sought.iter().filter(|&&row| !exists[row]));
            }
            let pending = chunks(keys, if is_second { &unfound } else { &sought });
            for index in 0..pending.len() {
                let build =
                    |rows: &[usize]| sql::find(&set, keys, rows, output, locks && !is_second);
                for returned in self.run_chunk(batch, &pending[index..], &build).await? {
                    let row = number(&returned)?;
                    if std::mem::replace(&mut exists[row], true) && ambiguous.insert(row) {
                        let detail = ambiguous_key(&set.name);
                        faults.add(batch.fault(Code::Duplicate, row, None, detail));
                    }
                    stored.absorb(row, &returned, 0)?;
                    for (place, property) in fetched.iter().enumerate().skip(first_watched) {
                        let present = bare_text(returned.cell(place)?, &property.value_type)?;
                        reconcile(batch, row, property, present.as_deref(), keys, &mut faults);
                    }
                }
            }
        }

        let mut found = Found {
            repeated: repeated(batch, keys, stored, sought, &mut faults),
            ..Found::default()
        };
        let mut is_repeat = vec![false; exists.len()];
        found.repeated.iter().for_each(|&(_, again)| is_repeat[again] = true);
        let (columns, mut absent) = (batch.given(rows), Vec::new());
        for &row in rows.iter().filter(|&&row| !is_repeat[row]) {
            match (exists[row], batch.actions[row]) {
                (true, _)
                    if !batch.updates_every_row()
                        && !columns.iter().any(|(_, column)| column.has(row)) => {}
                (true, Action::Merge) if batch.only_adds => faults.add(differing(batch, row)),
                (true, _) if unfound.binary_search(&row).is_ok() => {
                    let detail = format!("The caller may not change this `{}`.", set.name);
                    faults.add(batch.fault(Code::Forbidden, row, None, detail));
                }
                (true, _) => found.changed.push(row),
                (false, Action::Update) if !batch.addressed.is_empty() => {
                    return Err(Error::no_entity());
                }
                (false, Action::Update) => absent.push(row),
                (false, _) => found.new.push(row),
            }
        }
        // A reference may be to an entity that another row gives in full.
        let key = |row: usize| -> Vec<Slot<'_>> {
            keys.iter().map(|(_, column)| column.get(row)).collect()
        };
        let new: BTreeMap<_, _> = found
            .new
            .iter()
            .take_while(|_| !absent.is_empty())
            .map(|&row| (key(row), row))
            .collect();
        let mut references = Vec::new();
        for row in absent {
            match new.get(&key(row)).filter(|_| {
                has_key(keys, row)
                    && columns.iter().filter(|(_, column)| column.has(row)).count() == keys.len()
            }) {
                Some(&created) => references.push((created, row)),
                None => faults.add(missing(batch, keys, row)),
            }
        }
        found.repeated.splice(0..0, references);
        faults.check().map(|()| found)
    }
}

/// Of two rows for one entity, an UPDATE would take one and lose the other without a word.
/// So the first is given the values of all.
fn repeated(
    batch: &mut Batch,
    keys: &[Values],
    stored: &Stored,
    mut rows: Vec<usize>,
    faults: &mut Faults,
) -> Vec<(usize, usize)> {
    // As stored where that is known, since two spellings can find one row.
    let key = |row: usize| {
        keys.iter()
            .map(move |(part, column)| stored.get(row, part).text().or(column.get(row).text()))
    };
    rows.sort_by(|&one, &other| key(one).cmp(key(other)));
    let (columns, mut pairs) = (batch.given(&rows), Vec::new());
    for alike in rows.chunk_by(|&one, &other| key(one).eq(key(other))) {
        let first = alike
            .iter()
            .copied()
            .find(|&row| batch.actions[row] == Action::Merge)
            .unwrap_or(alike[0]);
        for &again in alike.iter().filter(|&&row| row != first) {
            for (property, column) in columns.iter().filter(|(_, column)| column.has(again)) {
                match batch.get(first, property) {
                    Slot::Absent => {
                        batch.put(first, batch.set.index_of(property), column.get(again))
                    }
                    own if own == column.get(again) => {}
                    _ => faults.add(contradiction(batch, again, property)),
                }
            }
            pairs.push((first, again));
        }
    }
    pairs
}

fn differing(batch: &Batch, row: usize) -> Fault {
    let set = &batch.set.name;
    let detail = format!("This `{set}` exists with other values. Give only its key, or merge it.");
    batch.fault(Code::Duplicate, row, None, detail)
}

fn missing(batch: &Batch, keys: &[Values], row: usize) -> Fault {
    let part = |(property, column): &Values| {
        format!("`{}` = `{}`", property.name, excerpt(column.get(row).text().unwrap_or("null")))
    };
    let detail = format!(
        "There is no `{}` with {}.",
        batch.set.name,
        keys.iter().map(part).collect::<Vec<_>>().join(" and ")
    );
    batch.fault(batch.if_missing, row, None, detail)
}
