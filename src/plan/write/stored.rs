//! What is learnt of rows as they are found and written: their keys, and what others refer to them by.

use std::sync::Arc;

use super::{Column, Slot, Values};
use crate::catalog::Property;
use crate::value;

/// Bare text, by the rows of a batch. It is absent for a row that a trigger kept from being stored.
#[derive(Clone, Debug, Default)]
pub struct Stored {
    pub properties: Vec<Arc<Property>>,
    pub inserted: usize,
    /// Rows that repeat another, or whose update a trigger or a policy kept from being made.
    pub skipped: usize,
    columns: Vec<Column>,
}

impl Stored {
    pub fn want<'a>(&mut self, properties: impl IntoIterator<Item = &'a Arc<Property>>) {
        for property in properties {
            if !property.is_among(&self.properties) {
                self.properties.push(property.clone());
                self.columns.push(Column::default());
            }
        }
    }

    pub fn get(&self, row: usize, property: &Arc<Property>) -> Option<&str> {
        self.columns[self.properties.iter().position(|own| Arc::ptr_eq(own, property))?]
            .get(row)
            .text()
    }

    /// `index` is the place of a property in `properties`.
    pub fn set(&mut self, row: usize, index: usize, text: Option<&str>) {
        self.columns[index].set(row, text.into());
    }

    /// `None` for a set with no key, and for a row that was not stored.
    pub fn key(&self, row: usize, key: &[Arc<Property>]) -> Option<Vec<String>> {
        let parts: Option<Vec<String>> =
            key.iter().map(|part| self.get(row, part).map(str::to_owned)).collect();
        parts.filter(|parts| !parts.is_empty())
    }

    /// The value of `property`, as a literal for the column `target`.
    pub fn literal(
        &self,
        row: usize,
        property: &Arc<Property>,
        target: &Property,
    ) -> Option<String> {
        value::parse(self.get(row, property)?, &target.value_type).ok()
    }

    /// The values of `key` in these rows, to find the rows by again.
    pub fn literals(&self, key: &[Arc<Property>], rows: &[usize]) -> Vec<Values> {
        key.iter()
            .map(|part| {
                values_of(part, rows.iter().map(|&row| (row, self.literal(row, part, part))))
            })
            .collect()
    }
}

/// A column from rows and their literals.
pub fn values_of(
    property: &Arc<Property>,
    literals: impl Iterator<Item = (usize, Option<impl AsRef<str>>)>,
) -> Values {
    let mut column = Column::default();
    for (row, literal) in literals {
        column.set(row, Slot::from(literal.as_ref().map(AsRef::as_ref)));
    }
    (property.clone(), Arc::new(column))
}
