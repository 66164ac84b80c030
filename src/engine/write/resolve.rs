//! Finds and locks the rows of a change set that exist, and drops what would not change them.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::chunks::chunks;
use super::executor::{Executor, absorb, ambiguous_key, number};
use crate::catalog::{Permission, Property};
use crate::error::{Code, Error, Faults, Result};
use crate::format::bare_text;
use crate::future::boxed;
use crate::operation::Action;
use crate::plan::write::reconcile::{is_fixed, must_compare, reconcile};
use crate::plan::write::{
    ChangeSet, Mention, Reference, Resolution, ResolvedBatch, SetBatches, Slot, State, values_of,
};
use crate::sql::write::{self as sql, Output};

impl Executor<'_, '_> {
    pub(super) async fn resolve<'p>(&mut self, changes: &'p ChangeSet) -> Result<Resolution<'p>> {
        let mut resolution = Resolution::new(changes);
        for (index, batch) in changes.batches.iter().enumerate() {
            resolution.add_batch()?;
            if batch.set.has_unindexed_key {
                let may_be_new = Vec::from_iter(
                    batch.rows().filter(|&row| batch.actions[row] != Action::Update),
                );
                self.lock_unindexed_key(&resolution.batches[index].sought, &may_be_new, true)
                    .await?;
            }
            if batch.actions.iter().any(|&action| action != Action::Insert) {
                boxed(|| self.find(&mut resolution, index, batch.rows().collect())).await?;
            }
            if batch.matching_search.is_some() || batch.lookup_search.is_some() {
                boxed(|| self.find_conflicts(&mut resolution, index)).await?;
            }
            if !batch.addressed.is_empty() && !resolution.batches[index].exists(0) {
                return Err(Error::no_entity());
            }
        }
        for set in &changes.sets {
            if set.batches.len() > 1 && !set.keys.is_empty() {
                boxed(|| self.complete_new_keys(&mut resolution, set)).await?;
            }
            for part in set.keys.iter().flatten().filter(|part| !part.has_one_spelling()) {
                boxed(|| self.unify_spellings(&mut resolution, set, part)).await?;
            }
        }
        resolution.identify().map(|()| resolution)
    }

    /// A row that has just got a foreign key is looked for again, to compare that key. The key may also
    /// lead to a row that a trigger has made.
    pub(super) async fn fill(
        &mut self,
        resolution: &mut Resolution<'_>,
        references: &[Reference],
    ) -> Result<()> {
        resolution.fill(references)?;
        let index = resolution.writer(references[0].holder).batch();
        let mut rows = Vec::new();
        for &reference in references {
            let (writer, batch) =
                (resolution.writer(reference.holder), &resolution.changes.batches[index]);
            if resolution.exists(writer)
                || resolution
                    .changes
                    .columns(reference)
                    .iter()
                    .any(|pair| pair.near.is_among(batch.sought_by(writer.row())))
            {
                rows.push(writer.row());
            }
        }
        rows.sort_unstable();
        rows.dedup();
        self.find(resolution, index, rows).await
    }

    pub(super) async fn find(
        &mut self,
        resolution: &mut Resolution<'_>,
        index: usize,
        mut sought: Vec<usize>,
    ) -> Result<()> {
        let replacements =
            Vec::from_iter(resolution.changes.replacements.iter().filter(|it| it.owner == index));
        sought.retain(|&row| resolution.batches[index].to_write.actions[row] != Action::Insert);
        self.fill_in_defaults(&mut resolution.batches[index].sought, &sought, None).await?;
        self.complete_inputs(resolution, index, &sought).await?;
        let rows = &mut resolution.batches[index];
        sought.retain(|&row| rows.sought.has_key(row));
        let (lookups, keyed): (Vec<_>, Vec<_>) =
            sought.iter().partition(|&&row| rows.to_write.actions[row].is_lookup());
        for group in [keyed, lookups].iter().filter(|it| !it.is_empty()) {
            self.find_by_one_key(rows, group, !replacements.is_empty()).await?;
        }
        rows.check_parts(&sought)?;
        for replacement in replacements {
            self.lock_lists(replacement, rows, &sought).await?;
        }
        Ok(())
    }

    async fn find_by_one_key(
        &mut self,
        rows: &mut ResolvedBatch,
        sought: &[usize],
        owns_lists: bool,
    ) -> Result<()> {
        let (batch, set) = (&rows.to_write, &rows.to_write.set);
        let mut written = batch.written(sought);
        if sought.iter().all(|&row| batch.actions[row] == Action::Match) {
            written.retain(|it| it.is_among(&batch.listed_by));
        }
        let is_sought_by =
            |it: &Property| batch.addressed.is_empty() && batch.is_proved_by_search(sought[0], it);
        // A write to a list often has a trigger update the owner. To lock the owner first avoids a deadlock.
        let locks = (owns_lists && set.offers(Permission::Update))
            || batch.updates_every_row()
            || written.iter().any(|it| !is_fixed(batch, it) && !is_sought_by(it));
        // A lock passes over the rows that a policy lets the caller read and not change.
        let may_be_protected = locks && set.has_policies && (batch.is_compared || owns_lists);
        written.retain(|it| must_compare(batch, it));

        let unfound = self.select(rows, sought, &written, locks, State::Found).await?;
        if may_be_protected && !unfound.is_empty() {
            self.select(rows, &unfound, &written, false, State::Protected).await?;
        }
        Ok(())
    }

    /// Gives `state` to the rows that are stored, and returns the others.
    async fn select(
        &mut self,
        rows: &mut ResolvedBatch,
        sought: &[usize],
        compared: &[Arc<Property>],
        locks: bool,
        state: State,
    ) -> Result<Vec<usize>> {
        let (set, keys) =
            (rows.to_write.set.clone(), rows.sought.columns_of(rows.sought.sought_by(sought[0])));
        let indexes = self.indexes(rows.sought.search_of(sought[0])).await?;
        let search = sql::Search { columns: &keys, indexes: indexes.as_deref() };
        let fetched = [&rows.stored.properties, compared].concat();
        let output = Output { properties: &fetched, ..Output::default() };
        let build = |rows: &[usize]| sql::find(&set, search, rows, output, locks);
        let (pending, mut unfound, mut faults) =
            (chunks(&keys, sought), Vec::new(), Faults::default());
        for index in 0..pending.len() {
            let (mut found, mut ambiguous) = (BTreeSet::new(), BTreeSet::new());
            for returned in self.run_chunk(&rows.sought, &pending[index..], &build).await? {
                let row = number(&returned)?;
                if !found.insert(row) && ambiguous.insert(row) {
                    faults.add(rows.to_write.fault(
                        Code::Duplicate,
                        row,
                        None,
                        ambiguous_key(&set.name),
                    ));
                }
                rows.states[row] = state;
                absorb(&mut rows.stored, row, &returned, 0)?;
                if rows.to_write.actions[row].is_lookup() {
                    rows.refer_by_key(row);
                }
                for (place, property) in (rows.stored.properties.len()..).zip(compared) {
                    // A foreign key whose target is about to change is compared once it is filled in.
                    let (given, now) =
                        (rows.given.get(row, property), rows.sought.get(row, property));
                    if !(property.is_among(&rows.to_write.linked)
                        && given != now
                        && given != Slot::Absent)
                    {
                        let present = bare_text(returned.cell(place)?, &property.value_type)?;
                        let key = keys.iter().find(|it| {
                            Arc::ptr_eq(&it.0, property)
                                && rows.sought.is_proved_by_search(row, property)
                        });
                        let sought_by = key.map_or(Slot::Absent, |(_, column)| column.get(row));
                        reconcile(
                            &mut rows.to_write,
                            row,
                            property,
                            present.as_deref(),
                            sought_by,
                            &mut faults,
                        );
                    }
                }
            }
            unfound.extend(pending[index].iter().filter(|row| !found.contains(row)));
        }
        faults.check().map(|()| unfound)
    }

    /// Gives equal values of a key one spelling in the absent rows, as only the database knows that
    /// `Ann` and `ann` are one `citext`.
    async fn unify_spellings(
        &mut self,
        resolution: &mut Resolution<'_>,
        set: &SetBatches,
        part: &Arc<Property>,
    ) -> Result<()> {
        let literal =
            |it: Mention| resolution.batches[it.batch()].sought.get(it.row(), part).text();
        let mentions = set.batches.iter().flat_map(|&batch| resolution.mentions(batch));
        let absent =
            Vec::from_iter(mentions.filter(|&it| !resolution.exists(it) && literal(it).is_some()));
        if absent.len() > 1 {
            let values = values_of(part, absent.iter().map(|&it| literal(it)).enumerate());
            for row in self
                .all_rows(&sql::first_spellings(&values, &Vec::from_iter(0..absent.len())))
                .await?
            {
                let (mention, first) = (absent[number(&row)?], row.get::<String>(0)?);
                resolution.batches[mention.batch()].sought.set(
                    mention.row(),
                    part,
                    Slot::Text(&first),
                );
            }
        }
        Ok(())
    }
}
