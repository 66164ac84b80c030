//! Finds the mentions that are one entity, and merges what they say of it.
//!
//! Stored rows are the same if their stored keys are. Absent rows are the same if they would be found
//! by the same values.

use std::collections::HashMap;
use std::fmt::Write;
use std::sync::Arc;

use super::reconcile::{is_same_key, is_same_value};
use super::resolution::{AgreedValues, Resolution};
use super::{Column, Mention, SetBatches, Slot, Values};
use crate::catalog::Property;
use crate::error::{Faults, Result};
use crate::operation::Action;

/// A union-find, which has no entry for the mention that stands for an entity.
#[derive(Default)]
struct Identities(HashMap<Mention, Mention>);

impl Identities {
    fn of(&self, mention: Mention) -> Mention {
        std::iter::successors(Some(mention), |it| self.0.get(it).copied()).last().unwrap_or(mention)
    }
}

impl Resolution<'_> {
    /// To be called once every batch has been looked for.
    pub fn identify(&mut self) -> Result<()> {
        self.ignore_inside_matches();
        let mut identities = Identities::default();
        for set in self.changes.sets.iter().filter(|set| !set.identity.is_empty()) {
            self.unite(set, &mut identities, |mention, _| self.stored_key(mention, &set.identity));
            for key in &set.keys {
                self.unite(set, &mut identities, |mention, known| {
                    self.sought_key(mention, key, known)
                });
            }
        }
        for firsts in &self.conflicts {
            let Some(any) = firsts.keys().next() else { continue };
            self.unite(self.changes.set_of(any.batch()), &mut identities, |mention, _| {
                Some(format!("{:?}", firsts.get(&mention)?))
            });
        }
        let mut repeats = Vec::from_iter(identities.0.keys().map(|&it| (identities.of(it), it)));
        repeats.sort_unstable();
        let mut faults = Faults::default();
        for group in repeats.chunk_by(|one, other| one.0 == other.0) {
            let mut mentions = Vec::from_iter(group.iter().map(|it| it.1).chain([group[0].0]));
            mentions.sort_unstable();
            self.check_agreement(&mentions, &mut faults);
            mentions.sort_by_key(|&mention| self.rank(mention));
            self.merge(&mentions);
        }
        self.check_missing(&mut faults);
        faults.check()
    }

    /// A new entity is inserted at the mention with the lowest rank.
    fn rank(&self, mention: Mention) -> (u8, Mention) {
        let priority = match self.action(mention) {
            Action::Insert => 0,
            Action::Merge => 1,
            Action::Match => 2,
            Action::Update | Action::Refer => 3,
        };
        (priority, mention)
    }

    fn action(&self, mention: Mention) -> Action {
        self.changes.batches[mention.batch()].actions[mention.row()]
    }

    /// Makes one entity of the mentions that have the same key.
    fn unite(
        &self,
        set: &SetBatches,
        identities: &mut Identities,
        key_of: impl Fn(Mention, &Identities) -> Option<String>,
    ) {
        let (mut keys, mut keyed) = (Column::default(), Vec::new());
        for mention in set.batches.iter().flat_map(|&batch| self.mentions(batch)) {
            if let Some(key) = key_of(mention, identities) {
                keys.set(keyed.len(), Slot::Text(&key));
                keyed.push((keyed.len(), mention));
            }
        }
        keyed.sort_unstable_by_key(|it| keys.get(it.0));
        for alike in keyed
            .chunk_by(|one, other| keys.get(one.0) == keys.get(other.0))
            .filter(|it| it.len() > 1)
        {
            let mut entities = Vec::from_iter(alike.iter().map(|it| identities.of(it.1)));
            entities.sort_unstable_by_key(|&entity| self.rank(entity));
            entities.dedup();
            // Two inserts stay two, for the database to refuse.
            let others = entities[1..].iter().filter(|&&it| self.action(it) != Action::Insert);
            identities.0.extend(others.map(|&other| (other, entities[0])));
        }
    }

    fn stored_key(&self, mention: Mention, key: &[Arc<Property>]) -> Option<String> {
        let stored = &self.batches[mention.batch()].stored;
        key.iter().try_fold(String::new(), |joined, part| {
            Some(append(joined, stored.get(mention.row(), part)?))
        })
    }

    /// The key of an absent row. A foreign key to a new entity has no value yet, so that entity stands in
    /// for the value.
    fn sought_key(
        &self,
        mention: Mention,
        key: &[Arc<Property>],
        identities: &Identities,
    ) -> Option<String> {
        let given = &self.batches[mention.batch()].given;
        let mut own_parts = key.iter().filter(|part| !part.is_among(&given.linked)).peekable();
        // Rows whose keys have nothing but links and defaults do not say that they are one entity.
        if self.exists(mention)
            || (own_parts.peek().is_some()
                && own_parts.all(|part| given.get(mention.row(), part) == Slot::Absent))
        {
            return None;
        }
        key.iter().try_fold(String::new(), |joined, part| {
            if let Some(literal) =
                self.batches[mention.batch()].sought.get(mention.row(), part).text()
            {
                return Some(append(joined, literal));
            }
            let (reference, _) =
                self.pending_columns(mention).find(|it| Arc::ptr_eq(&it.1.near, part))?;
            Some(format!("{joined}{:?}", identities.of(reference.target)))
        })
    }

    /// Refuses two values for one property, of which the later would undo the earlier.
    fn check_agreement(&mut self, mentions: &[Mention], faults: &mut Faults) {
        let (mut agreed, mut pending, mut settled) = (AgreedValues::new(), Vec::new(), Vec::new());
        let identity = &self.changes.set_of(mentions[0].batch()).identity;
        let mut batches =
            Vec::from_iter(mentions.iter().map(|it| &self.changes.batches[it.batch()]));
        batches.dedup_by(|one, other| std::ptr::eq(*one, *other));
        let listed = Vec::from_iter(batches.iter().flat_map(|it| &it.listed_by));
        let computed = Vec::from_iter(batches.iter().flat_map(|it| it.computed()));
        for &mention in mentions {
            let (rows, row) = (&self.batches[mention.batch()], mention.row());
            let own_pending = Vec::from_iter(self.pending_columns(mention).map(|it| &it.1.near));
            for (property, column) in rows.given.given(&[row]) {
                let is_in_own_list = property.is_among(&rows.given.listed_by);
                let is_unchanged =
                    rows.to_write.is_compared && !rows.to_write.assigns(row, &property);
                // An entity moves to another list whatever its unchanged to-one says.
                let is_overruled =
                    is_unchanged && !is_in_own_list && property.is_among(listed.iter().copied());
                // A read-only value is compared only once, as writing one mention may raise a version.
                if is_overruled || (property.is_read_only && !property.is_among(&rows.given.linked))
                {
                    settled.push((mention, property.clone()));
                }
                if is_overruled {
                    continue;
                }
                if property.is_among(own_pending.iter().copied()) {
                    continue;
                }
                // An index has found these spellings to be one value, and a lookup changes none of them.
                if rows.given.search_of(row).is_some()
                    && rows.given.is_proved_by_search(row, &property)
                {
                    continue;
                }

                let is_sought_by = property.is_among(rows.given.key_of(row));
                // The keys of absent rows have been given one spelling.
                let value = if rows.exists(row) {
                    column.get(row).text()
                } else {
                    column.get(row).text().and(rows.sought.get(row, &property).text())
                };
                let first = agreed
                    .entry(rows.given.set.index_of(&property))
                    .or_insert_with(|| value.map(str::to_owned));
                let agrees = match (first.as_deref(), value) {
                    _ if property.is_among(computed.iter().copied()) => false,
                    _ if is_sought_by && rows.exists(row) && property.is_among(identity) => true,
                    (Some(first), Some(value)) if is_in_own_list || is_sought_by => {
                        is_same_key(first, value, &property)
                    }
                    (Some(first), Some(value)) => is_same_value(first, value, &property),
                    (first, value) => first == value,
                };
                if !agrees {
                    faults.add(rows.given.contradiction(row, &property));
                }
            }
            pending.extend(own_pending.into_iter().map(|it| rows.given.set.index_of(it)));
        }
        for (mention, property) in settled {
            self.batches[mention.batch()].given.set(mention.row(), &property, Slot::Absent);
        }
        // To leave a value out says less than to give it, wherever in the body each is.
        pending.sort_unstable();
        pending.dedup();
        for mention in mentions {
            let batch = &mut self.batches[mention.batch()].to_write;
            for &index in agreed.keys().chain(&pending) {
                if batch.omitted.contains(&(index, mention.row())) {
                    Arc::make_mut(&mut batch.omitted).remove(&(index, mention.row()));
                    batch.put(mention.row(), index, Slot::Absent);
                }
            }
        }
        if !pending.is_empty() {
            self.agreed_index.extend(mentions.iter().map(|&mention| (mention, self.agreed.len())));
            self.agreed.push(agreed);
        }
    }

    /// Moves the values of a new entity into the row that inserts it. A stored entity keeps a row in
    /// each batch, since one UPDATE would take only one of two rows for it.
    fn merge(&mut self, mentions: &[Mention]) {
        let mut writers = HashMap::new();
        for &mention in mentions {
            let scope = self.exists(mention).then_some(mention.batch());
            let writer = *writers.entry(scope).or_insert(mention);
            if writer == mention {
                continue;
            }
            self.writers.insert(mention, writer);
            let source = &self.batches[mention.batch()].to_write;
            // Owned copies, since a column that is shared would be copied whole by each change.
            let owned = |(property, column): Values| {
                (property, column.get(mention.row()).text().map(str::to_owned))
            };
            for (property, literal) in
                Vec::from_iter(source.given(&[mention.row()]).into_iter().map(owned))
            {
                let batch = &mut self.batches[writer.batch()].to_write;
                if batch.get(writer.row(), &property) == Slot::Absent {
                    batch.set(writer.row(), &property, literal.as_deref().into());
                }
            }
        }
    }

    /// Where a trigger may yet make a missing row, that is left for the row's own step to find out.
    fn check_missing(&self, faults: &mut Faults) {
        let up_to_triggers = self.batches.iter().position(|it| it.given.set.has_triggers);
        for index in 0..up_to_triggers.map_or(self.batches.len(), |first| first + 1) {
            let is_missing =
                |&it: &Mention| !self.exists(it) && self.action(self.writer(it)).must_exist();
            let missing = self.mentions(index).filter(is_missing).take(Faults::MOST);
            faults.extend(missing.map(|it| self.batches[index].sought.missing(it.row())));
        }
    }
}

/// With its length before each part, no two keys give the same text.
fn append(mut key: String, part: &str) -> String {
    let _ = write!(key, "{}:{part}", part.len());
    key
}
