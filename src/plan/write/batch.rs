//! Entities of one set that are written together, with those given inline beneath them.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use super::unique_key::{IndexSearch, Key};
use super::{Column, Patch, Slot};
use crate::catalog::{EntitySet, Multiplicity, Property};
use crate::error::Place;
use crate::operation::{Action, Stamp};
use crate::plan::{Link, Tables, Term};

/// A clone shares the columns until it changes one.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub set: Arc<EntitySet>,
    /// The unique properties by which rows are found.
    pub matching: Vec<Arc<Property>>,
    /// The same for the rows whose action [is a lookup](Action::is_lookup).
    pub lookup_key: Vec<Arc<Property>>,
    /// The indexes that find rows by `matching`, if plain equality would not do as they do.
    pub matching_search: Option<Arc<IndexSearch>>,
    /// The same for `lookup_key`.
    pub lookup_search: Option<Arc<IndexSearch>>,
    /// A row that has the values of `lookup_key` is inserted unless they find an entity.
    pub creates_unmatched: bool,
    /// The rows may be inside an entity that a match finds, and would then not be written.
    pub may_be_ignored: bool,
    /// The literals of `matching`, if the address gives them for the only row.
    pub addressed: Vec<String>,
    pub actions: Vec<Action>,
    /// What to merge into JSON columns of every row.
    pub patches: Vec<(Arc<Property>, Patch)>,
    /// The properties that get their defaults in every row that is updated.
    pub reset: Vec<Arc<Property>>,
    /// What every row that is updated computes from its stored values.
    pub assignments: Vec<Arc<Assignment>>,
    /// The to-ones that the only row loses, where the caller can see their targets.
    pub unlinked: Vec<Link>,
    /// The properties that must be given as they are stored.
    pub fixed: Vec<Arc<Property>>,
    pub stamps: Vec<Stamp>,
    pub inline: Vec<Inline>,
    /// The foreign key that the rows get from the entities whose lists they are in.
    pub listed_by: Vec<Arc<Property>>,
    /// The columns that get their values from other entities of the body.
    pub linked: Vec<Arc<Property>>,
    /// The rows that must not be taken from another owner, in order.
    pub guarded_parts: Vec<usize>,
    /// The answer is about these entities.
    pub is_subject: bool,
    /// The keys or the count in the answer tell of rows that a trigger skips, so that is no error.
    pub reports_skipped_rows: bool,
    /// A missing row is a broken reference, and not an entity that was not found.
    pub is_referenced: bool,
    /// Values that are stored already are not written again.
    pub is_compared: bool,
    /// A row to be merged that exists must be as it is given.
    pub only_adds: bool,
    /// The rows are read again by key to be shown, and not shown as they are inserted.
    pub is_read_again: bool,
    /// The index of a property and a row, for each value that is cleared if its row exists.
    pub(super) omitted: Arc<BTreeSet<(usize, usize)>>,
    /// Literals, by the index of their property.
    pub(super) columns: BTreeMap<usize, Arc<Column>>,
    places: Arc<Vec<Place>>,
    /// The associations that lead to each row, if it is inline.
    paths: Arc<Column>,
}

#[derive(Clone, Debug)]
pub struct Inline {
    pub link: Link,
    pub batch: Batch,
    /// For each row, the row that it is given in.
    pub owners: Vec<usize>,
    /// The owners whose association is to have no other members.
    pub complete: Vec<usize>,
    /// Every owner must give the list, and it is complete.
    pub is_replaced: bool,
}

#[derive(Debug)]
pub struct Assignment {
    pub property: Arc<Property>,
    pub tables: Tables,
    pub value: Term,
    /// The JSON that `value` is converted from. JSON of another type would become null.
    pub json: Option<Term>,
}

impl Inline {
    pub fn has_only_references(&self) -> bool {
        self.batch.actions.iter().all(|action| action.must_exist())
    }
}

/// A property with its literals.
pub type Values = (Arc<Property>, Arc<Column>);

pub fn has_key(keys: &[Values], row: usize) -> bool {
    !keys.is_empty() && keys.iter().all(|(_, column)| column.get(row).text().is_some())
}

impl Batch {
    pub fn new(set: &Arc<EntitySet>) -> Self {
        let (matching, is_read_again) = (set.key.clone(), !set.key.is_empty());
        Self { set: set.clone(), matching, is_read_again, ..Self::default() }
    }

    /// A batch of `set` with no values, whose rows have the places of these rows in the body.
    pub fn at_same_places(&self, set: &Arc<EntitySet>, action: Action) -> Self {
        let (places, paths) = (self.places.clone(), self.paths.clone());
        Self { actions: vec![action; places.len()], places, paths, ..Self::new(set) }
    }

    /// The inline entities that are written, as opposed to only referred to by these rows.
    pub fn other_rows(&self) -> impl Iterator<Item = &Inline> {
        self.inline.iter().filter(|it| {
            it.link.association.multiplicity != Multiplicity::ManyToOne || !it.has_only_references()
        })
    }

    pub fn rows(&self) -> std::ops::Range<usize> {
        0..self.actions.len()
    }

    /// `path` is empty, or ends in a slash.
    pub fn push(&mut self, action: Action, place: Place, path: &str) -> usize {
        let row = self.actions.len();
        self.actions.push(action);
        Arc::make_mut(&mut self.places).push(place);
        if !path.is_empty() {
            Arc::make_mut(&mut self.paths).set(row, Slot::Text(path));
        }
        row
    }

    pub fn origin(&self, row: usize) -> (Place, &str) {
        (self.places[row], self.paths.get(row).text().unwrap_or_default())
    }

    pub fn get(&self, row: usize, property: &Arc<Property>) -> Slot<'_> {
        self.at(row, self.set.index_of(property))
    }

    pub fn at(&self, row: usize, index: usize) -> Slot<'_> {
        self.columns.get(&index).map_or(Slot::Absent, |column| column.get(row))
    }

    pub fn put(&mut self, row: usize, index: usize, slot: Slot<'_>) {
        Arc::make_mut(self.columns.entry(index).or_default()).set(row, slot);
    }

    pub fn set(&mut self, row: usize, property: &Arc<Property>, slot: Slot<'_>) {
        self.put(row, self.set.index_of(property), slot);
    }

    /// Marks the whole column as holding the ids of uploads, in place of their bytes.
    pub(super) fn put_upload(&mut self, row: usize, index: usize, id: &str) {
        let column = Arc::make_mut(self.columns.entry(index).or_default());
        column.holds_uploads = true;
        column.set(row, Slot::Text(id));
    }

    pub fn stamp(&mut self, rows: &[usize], are_new: bool) {
        for Stamp { property, literal, on_create, on_update } in self.stamps.clone() {
            if (are_new && on_create) || (!are_new && on_update) {
                rows.iter().for_each(|&row| self.set(row, &property, literal.as_deref().into()));
            }
        }
    }

    /// The properties whose new values the database works out in an UPDATE.
    pub fn computed(&self) -> impl Iterator<Item = &Arc<Property>> {
        let assigned = self.assignments.iter().map(|it| &it.property);
        self.patches.iter().map(|it| &it.0).chain(&self.reset).chain(assigned)
    }

    pub fn key_of(&self, row: usize) -> &[Arc<Property>] {
        if self.actions[row].is_lookup() { &self.lookup_key } else { &self.matching }
    }

    pub fn search_of(&self, row: usize) -> Option<&Arc<IndexSearch>> {
        if self.actions[row].is_lookup() { &self.lookup_search } else { &self.matching_search }
            .as_ref()
    }

    /// The properties whose values are needed to look for the row.
    pub fn sought_by(&self, row: usize) -> &[Arc<Property>] {
        self.search_of(row).map_or(self.key_of(row), |search| &search.inputs)
    }

    /// Whether a row that is found has the value of the property that it was looked for by. An index may
    /// find an entity by another spelling, which an upsert then stores.
    pub fn is_proved_by_search(&self, row: usize, property: &Property) -> bool {
        let is_taken_as_stored =
            self.search_of(row).is_none() || self.actions[row].is_lookup() || property.is_computed;
        is_taken_as_stored && property.is_among(self.key_of(row))
    }

    /// Whether the property says which stored entity the row is.
    pub fn identifies(&self, row: usize, property: &Property) -> bool {
        self.actions[row] != Action::Insert
            && property.is_among(self.key_of(row).iter().chain(&self.set.key))
    }

    /// Whether the row has all the values that it is looked for by.
    pub fn has_key(&self, row: usize) -> bool {
        if let Some(search) = self.search_of(row) {
            let is_known =
                |input: &Arc<Property>| input.is_computed || self.get(row, input) != Slot::Absent;
            let is_given =
                |part: &Arc<Property>| part.is_computed && self.get(row, part).text().is_some();
            return search.inputs.iter().all(is_known) || self.key_of(row).iter().all(is_given);
        }
        let key = self.key_of(row);
        !key.is_empty() && key.iter().all(|part| self.get(row, part).text().is_some())
    }

    /// Whether a new row leaves this column of a foreign key to the database, as it cannot be written.
    pub fn leaves_to_default(&self, property: &Property) -> bool {
        let is_filled = property.has_default || self.set.alters_inserts;
        property.is_computed || (is_filled && (property.is_read_only || !property.is_insertable))
    }

    /// Drops all the values of a row but the foreign key of the list that it is in.
    pub(super) fn keep_only_listed(&mut self, row: usize) {
        for (&index, column) in &mut self.columns {
            if column.has(row) && !self.set.property_at(index).is_among(&self.listed_by) {
                Arc::make_mut(column).set(row, Slot::Absent);
            }
        }
    }

    /// In a set with no key, these properties also tell the entities apart.
    pub(super) fn look_up_by(&mut self, key: Key) {
        if self.matching.is_empty() {
            self.matching.clone_from(&key.parts);
        }
        (self.lookup_key, self.lookup_search) = (key.parts, key.search);
    }

    pub(super) fn require_unchanged(&mut self, property: &Arc<Property>) {
        if !property.is_among(&self.fixed) {
            self.fixed.push(property.clone());
        }
    }

    /// Drops the batches beneath this one that the body has not used.
    pub(super) fn drop_unused(&mut self) {
        self.inline
            .retain(|it| it.batch.is_subject || !it.owners.is_empty() || !it.complete.is_empty());
        self.inline.iter_mut().for_each(|it| it.batch.drop_unused());
    }

    /// Whether an UPDATE of the row would set the property.
    pub fn assigns(&self, row: usize, property: &Arc<Property>) -> bool {
        self.get(row, property) != Slot::Absent || property.is_among(self.computed())
    }

    /// Whether the row, if it exists, needs an UPDATE.
    pub fn changes(&self, row: usize) -> bool {
        self.updates_every_row() || self.columns.values().any(|column| column.has(row))
    }

    /// Whether a row that exists is updated although it gives no value.
    pub fn updates_every_row(&self) -> bool {
        let is_stamped = self.is_subject && self.stamps.iter().any(|stamp| stamp.on_update);
        is_stamped || self.computed().next().is_some()
    }

    pub fn omits(&self, row: usize, property: &Arc<Property>) -> bool {
        self.omitted.contains(&(self.set.index_of(property), row))
    }

    /// The properties that any of these rows gives or omits.
    pub fn written(&self, rows: &[usize]) -> Vec<Arc<Property>> {
        let is_written = |&(index, _): &(usize, _)| {
            self.omitted.range((index, 0)..(index + 1, 0)).next().is_some()
                || self.columns.get(&index).is_some_and(|it| rows.iter().any(|&row| it.has(row)))
        };
        self.set.all_properties().enumerate().filter(is_written).map(|it| it.1.clone()).collect()
    }

    /// How many slots the batch may come to hold.
    pub(super) fn area(&self) -> usize {
        self.actions.len() * (self.columns.len() + 4)
    }

    /// The properties that any of these rows has a value or a null for.
    pub fn given(&self, rows: &[usize]) -> Vec<Values> {
        let columns =
            self.columns.iter().filter(|(_, column)| rows.iter().any(|&row| column.has(row)));
        columns
            .map(|(&index, column)| (self.set.property_at(index).clone(), column.clone()))
            .collect()
    }

    /// An upsert answers with keys, which a row has whether or not it was updated.
    pub fn reports_skipped_updates(&self) -> bool {
        self.reports_skipped_rows && !self.actions.contains(&Action::Merge)
    }

    /// The literals by which rows are found.
    pub fn keys(&self) -> Vec<Values> {
        self.columns_of(
            self.matching_search.as_ref().map_or(&self.matching, |search| &search.inputs),
        )
    }

    pub fn columns_of(&self, properties: &[Arc<Property>]) -> Vec<Values> {
        let column = |it| self.columns.get(&self.set.index_of(it)).cloned().unwrap_or_default();
        properties.iter().map(|property| (property.clone(), column(property))).collect()
    }

    /// Whether any of `rows` refers to one of `others`, in a set that refers to itself.
    pub fn refers_to_any(&self, rows: &[usize], others: &[usize]) -> bool {
        !rows.is_empty()
            && self.set.references_to_itself().any(|pair| {
                let referenced: HashSet<_> =
                    others.iter().filter_map(|&row| self.get(row, &pair.far).text()).collect();
                rows.iter()
                    .filter_map(|&row| self.get(row, &pair.near).text())
                    .any(|key| referenced.contains(key))
            })
    }

    /// A computed key finds a row, but cannot be given to a new one. And where whole entities are
    /// given, a new one has 0 or null for what the database is yet to assign.
    pub fn drop_unassigned(&mut self, rows: &[usize]) {
        for (&index, column) in &mut self.columns {
            let Property { is_computed, is_read_only, .. } = **self.set.property_at(index);
            if !(is_computed || (is_read_only && self.is_compared)) {
                continue;
            }
            for &row in rows {
                if is_computed || matches!(column.get(row), Slot::Null | Slot::Text("0")) {
                    Arc::make_mut(column).set(row, Slot::Absent);
                }
            }
        }
    }
}
