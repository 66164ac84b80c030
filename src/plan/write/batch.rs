//! Entities of one set that are written together, with those given inline beneath them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Column, Patch, Slot};
use crate::catalog::{EntitySet, Multiplicity, Property};
use crate::error::Remedy;
use crate::error::{Code, Fault, Place};
use crate::operation::Action;
use crate::operation::Stamp;
use crate::plan::Link;

/// A clone shares its columns, so each attempt at a write can fill in a copy.
#[derive(Clone, Debug)]
pub struct Batch {
    pub set: Arc<EntitySet>,
    /// The unique properties by which rows are found.
    pub matching: Vec<Arc<Property>>,
    /// Their literals, if the address gives them for the only row.
    pub addressed: Vec<String>,
    pub actions: Vec<Action>,
    /// What to merge into JSON columns of every row.
    pub patches: Vec<(Arc<Property>, Patch)>,
    /// They get their defaults in every row that is updated.
    pub reset: Vec<Arc<Property>>,
    /// The to-ones that its only row loses, where the caller can see their targets.
    pub unlinked: Vec<Link>,
    /// They must be given as they are stored.
    pub fixed: Vec<Arc<Property>>,
    pub stamps: Vec<Stamp>,
    pub inline: Vec<Inline>,
    /// Its entities are those that the answer is about.
    pub is_subject: bool,
    /// Its keys or its count tell the client of rows that a trigger skips, which is then no error.
    pub reports_skipped_rows: bool,
    /// What it is for an entity that must exist not to.
    pub if_missing: Code,
    /// Values that are stored already are not written again.
    pub is_compared: bool,
    /// A row to be merged that exists must be as it is given.
    pub only_adds: bool,
    /// To be shown, they are read again by key. If not, they are shown as they are inserted.
    pub is_read_again: bool,
    /// Literals, by the index of their property.
    columns: BTreeMap<usize, Arc<Column>>,
    /// By the index of a property, the rows whose value of it goes if they exist.
    omitted: BTreeMap<usize, Vec<usize>>,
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
    /// The owners that are to have no others than these.
    pub complete: Vec<usize>,
}

impl Inline {
    pub fn has_only_references(&self) -> bool {
        self.batch.actions.iter().all(|&action| action == Action::Update)
    }
}

/// A property with its literals.
pub type Values = (Arc<Property>, Arc<Column>);

pub fn has_key(keys: &[Values], row: usize) -> bool {
    !keys.is_empty() && keys.iter().all(|(_, column)| column.get(row).text().is_some())
}

/// The parts that the row has.
pub fn key_literals_at(keys: &[Values], row: usize) -> Vec<String> {
    keys.iter().filter_map(|(_, column)| Some(column.get(row).text()?.to_owned())).collect()
}

impl Batch {
    pub fn new(set: &Arc<EntitySet>) -> Self {
        let (addressed, actions, patches, inline, columns, places, paths) = Default::default();
        let (set, matching) = (set.clone(), set.key.clone());
        Self {
            is_read_again: !set.key.is_empty(),
            set,
            matching,
            addressed,
            actions,
            patches,
            reset: Vec::new(),
            unlinked: Vec::new(),
            fixed: Vec::new(),
            stamps: Vec::new(),
            inline,
            is_subject: false,
            reports_skipped_rows: false,
            if_missing: Code::NotFound,
            is_compared: false,
            only_adds: false,
            omitted: BTreeMap::new(),
            columns,
            places,
            paths,
        }
    }

    /// What it writes beyond its own rows.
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

    /// Adds references to these rows of another batch of the set.
    pub fn push_keys(&mut self, other: &Self, rows: impl Iterator<Item = usize>) {
        let keys = other.keys();
        for row in rows {
            let (place, path) = other.origin(row);
            let copy = self.push(Action::Update, place, path);
            for (part, column) in &keys {
                self.put(copy, other.set.index_of(part), column.get(row));
            }
        }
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

    /// The literal is the id of an upload, and so is that of every other row.
    pub(super) fn put_upload(&mut self, row: usize, index: usize, id: &str) {
        let column = Arc::make_mut(self.columns.entry(index).or_default());
        column.holds_uploads = true;
        column.set(row, Slot::Text(id));
    }

    pub fn stamp(&mut self, rows: &[usize], are_new: bool) {
        for Stamp { property, literal, on_create, on_update } in self.stamps.clone() {
            for &row in rows.iter().filter(|_| if are_new { on_create } else { on_update }) {
                self.put(row, self.set.index_of(&property), literal.as_deref().into());
            }
        }
    }

    /// Whether a row that exists is updated although it gives no value.
    pub fn updates_every_row(&self) -> bool {
        let is_stamped = self.is_subject && self.stamps.iter().any(|stamp| stamp.on_update);
        is_stamped || !self.patches.is_empty() || !self.reset.is_empty()
    }

    /// Only the last row may be marked.
    pub(super) fn omit(&mut self, row: usize, index: usize) {
        self.omitted.entry(index).or_default().push(row);
    }

    /// `is_kept` takes a row and the index of a property.
    pub fn retain_omitted(&mut self, is_kept: impl Fn(usize, usize) -> bool) {
        self.omitted.retain(|&index, rows| {
            rows.retain(|&row| is_kept(row, index));
            !rows.is_empty()
        });
    }

    pub fn omits(&self, row: usize, property: &Arc<Property>) -> bool {
        let rows = self.omitted.get(&self.set.index_of(property));
        rows.is_some_and(|rows| rows.binary_search(&row).is_ok())
    }

    /// The properties that any row omits.
    pub fn omitted(&self) -> impl Iterator<Item = &Arc<Property>> {
        self.omitted.keys().map(|&index| self.set.property_at(index))
    }

    /// How many slots it may come to hold.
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
        let column = |(part, property): (usize, &Arc<Property>)| -> Values {
            let Some(literal) = self.addressed.get(part) else {
                return (
                    property.clone(),
                    self.columns.get(&self.set.index_of(property)).cloned().unwrap_or_default(),
                );
            };
            let mut column = Column::default();
            column.set(0, Slot::Text(literal));
            (property.clone(), Arc::new(column))
        };
        self.matching.iter().enumerate().map(column).collect()
    }

    /// The rows that have all of [`keys`](Self::keys).
    pub fn keyed_rows(&self) -> impl Iterator<Item = usize> + use<> {
        let keys = self.keys();
        self.rows().filter(move |&row| has_key(&keys, row))
    }

    /// Itself, and the batches beneath it at any depth.
    pub fn with_all_inline(&self) -> Vec<&Self> {
        let (mut all, mut next) = (vec![self], 0);
        while let Some(&batch) = all.get(next) {
            all.extend(batch.inline.iter().map(|inline| &inline.batch));
            next += 1;
        }
        all
    }

    pub fn fault(
        &self,
        code: Code,
        row: usize,
        member: Option<&str>,
        detail: impl Into<String>,
    ) -> Fault {
        let (place, path) = self.origin(row);
        let fault = Fault::new(code, place, detail);
        match (member, path.strip_suffix('/')) {
            (Some(member), _) => fault.of(&format!("{path}{member}")),
            (None, Some(path)) => fault.of(path),
            (None, None) => fault,
        }
    }

    /// A computed key finds a row, but cannot be given to a new one. And where whole entities are
    /// given, a new one has 0 or null for what the database is yet to assign.
    pub fn drop_unassigned(&mut self, rows: &[usize]) {
        for (&index, column) in &mut self.columns {
            let Property { is_computed, is_read_only, .. } = **self.set.property_at(index);
            for &row in
                rows.iter().take_while(|_| is_computed || (is_read_only && self.is_compared))
            {
                if is_computed || matches!(column.get(row), Slot::Null | Slot::Text("0")) {
                    Arc::make_mut(column).set(row, Slot::Absent);
                }
            }
        }
    }

    /// What a new row gives and may not: read-only values, and identities unless they are kept.
    pub fn unwritable_faults(
        &self,
        row: usize,
        keeps_identities: bool,
    ) -> impl Iterator<Item = Fault> {
        let given = self.columns.iter().filter(move |(_, column)| column.has(row));
        given.filter_map(move |(&index, _)| {
            let Property { name, is_read_only, is_identity, .. } = &**self.set.property_at(index);
            let (detail, remedy) = match (is_read_only, is_identity) {
                (true, _) => (format!("`{name}` is read-only. Leave it out."), None),
                (_, true) if !keeps_identities => {
                    (format!("The database assigns `{name}`."), Some(Remedy::KeepIdentity))
                }
                _ => return None,
            };
            Some(Fault { remedy, ..self.fault(Code::UnwritableProperty, row, Some(name), detail) })
        })
    }
}
