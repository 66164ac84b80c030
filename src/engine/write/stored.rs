//! What is learnt of rows as they are written: their keys, and what others refer to them by.

use std::sync::Arc;

use crate::catalog::Property;
use crate::error::{Code, Faults, Result};
use crate::format::bare_text;
use crate::plan::write::{Batch, Column, Slot, Values};
use crate::value::{self, Kind, Row, unexpected_type};

/// Bare text, by the rows of a batch. It is absent for a row that a trigger kept from being stored.
#[derive(Clone, Default)]
pub struct Stored {
    pub properties: Vec<Arc<Property>>,
    pub inserted: usize,
    /// Rows that repeat another, or whose update a trigger or a policy kept from being made.
    pub skipped: usize,
    columns: Vec<Arc<Column>>,
}

impl Stored {
    pub fn want<'a>(&mut self, properties: impl IntoIterator<Item = &'a Arc<Property>>) {
        for property in properties {
            if self.index_of(property).is_none() {
                self.properties.push(property.clone());
                self.columns.push(Arc::default());
            }
        }
    }

    pub fn get(&self, row: usize, property: &Arc<Property>) -> Slot<'_> {
        self.index_of(property).map_or(Slot::Absent, |index| self.columns[index].get(row))
    }

    /// `None` for a set with no key, and for a row that was not stored.
    pub fn key(&self, row: usize, key: &[Arc<Property>]) -> Option<Vec<String>> {
        let parts: Option<Vec<String>> =
            key.iter().map(|part| self.get(row, part).text().map(str::to_owned)).collect();
        parts.filter(|parts| !parts.is_empty())
    }

    /// The properties are the cells of `returned` from `first` on.
    pub(super) fn absorb(&mut self, row: usize, returned: &Row, first: usize) -> Result<()> {
        let cells = returned.cells()?;
        let cells = cells.get(first..first + self.properties.len()).ok_or_else(unexpected_type)?;
        for ((property, column), &cell) in self.properties.iter().zip(&mut self.columns).zip(cells)
        {
            Arc::make_mut(column)
                .set(row, bare_text(cell, &property.value_type)?.as_deref().into());
        }
        Ok(())
    }

    pub(super) fn copy(&mut self, from: usize, to: usize) {
        for column in self.columns.iter_mut().filter(|column| column.has(from)) {
            let text = column.get(from).text().map(str::to_owned);
            Arc::make_mut(column).set(to, text.as_deref().into());
        }
    }

    /// As literals, to find the rows by again.
    pub(super) fn literals(&self, property: &Arc<Property>, rows: &[usize]) -> Values {
        let mut column = Column::default();
        for &row in rows {
            column.set(row, literal(self.get(row, property), property).as_deref().into());
        }
        (property.clone(), Arc::new(column))
    }

    /// Fills in a foreign key. Each pair of `rows` is one of these, and one of `batch`.
    pub(super) fn link(
        &self,
        referenced: &Arc<Property>,
        batch: &mut Batch,
        referencing: &Arc<Property>,
        rows: impl Iterator<Item = (usize, usize)>,
    ) -> Result<()> {
        let (index, name, mut faults) =
            (batch.set.index_of(referencing), &referencing.name, Faults::default());
        for (from, to) in rows {
            let (code, complaint) =
                match (literal(self.get(from, referenced), referencing), batch.at(to, index)) {
                    (Some(linked), Slot::Text(given))
                        if is_same_key(given, &linked, referencing) =>
                    {
                        continue;
                    }
                    (Some(_), Slot::Text(_)) => {
                        (Code::InvalidValue, "contradicts the entity that it is given with")
                    }
                    (Some(linked), _) => {
                        batch.put(to, index, Slot::Text(&linked));
                        continue;
                    }
                    (None, _) => {
                        (Code::BrokenReference, "has no value of the other entity to refer to")
                    }
                };
            faults.add(batch.fault(
                code,
                to,
                Some(name.as_str()).filter(|_| referencing.is_shown()),
                format!("`{name}` {complaint}."),
            ));
        }
        faults.check()
    }

    fn index_of(&self, property: &Arc<Property>) -> Option<usize> {
        self.properties.iter().position(|own| Arc::ptr_eq(own, property))
    }
}

fn literal(bare: Slot<'_>, property: &Property) -> Option<String> {
    value::parse(bare.text()?, &property.value_type).ok()
}

/// A foreign key need not be spelt as what it refers to.
fn is_same_key(one: &str, other: &str, property: &Property) -> bool {
    let plain = |text: &str| -> String {
        match (&property.value_type.kind, property.value_type.label.as_str()) {
            (Kind::Numeric, _) if text.contains('.') => {
                text.trim_end_matches('0').trim_end_matches('.').to_owned()
            }
            (_, "citext") => text.to_lowercase(),
            (_, "character") => text.trim_end_matches(' ').to_owned(),
            _ => text.to_owned(),
        }
    };
    one == other || plain(one) == plain(other)
}
