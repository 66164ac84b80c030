//! The URLs of entities.

use std::sync::Arc;

use crate::catalog::{EntitySet, Property};
use crate::dialect::jpars::key;
use crate::dialect::jpars::unit::Unit;
use crate::error::Result;
use crate::format::{bare_text, field_at};
use crate::plan::Selection;
use crate::value::Cell;

/// Makes the URL of an entity from the cells of its key.
pub struct UrlTemplate {
    type_url: String,
    /// The parts of the key in the order of a URL, each with the index of its cell.
    parts: Vec<(usize, Arc<Property>)>,
}

impl UrlTemplate {
    /// `index_of` says where a part of the key is among the cells.
    pub fn new(
        unit: &Unit<'_>,
        set: &EntitySet,
        index_of: impl Fn(&Arc<Property>) -> Option<usize>,
    ) -> Self {
        let part = |place: usize| Some((index_of(&set.key[place])?, set.key[place].clone()));
        let parts: Option<Vec<_>> = key::order(set).into_iter().map(part).collect();
        Self { type_url: unit.type_url(set), parts: parts.unwrap_or_default() }
    }

    pub fn of_selection(unit: &Unit<'_>, selection: &Selection) -> Self {
        let fetched = &selection.projection.properties;
        Self::new(unit, selection.set(), |part| {
            fetched.iter().position(|each| Arc::ptr_eq(each, part))
        })
    }

    /// `None` if there is no key, or a part of the key is null.
    pub fn url<'c>(&self, cell_at: impl Fn(usize) -> Result<Cell<'c>>) -> Result<Option<String>> {
        let text =
            |(index, part): &(usize, Arc<Property>)| bare_text(cell_at(*index)?, &part.value_type);
        let parts: Option<Vec<String>> = self.parts.iter().map(text).collect::<Result<_>>()?;
        Ok(parts.filter(|parts| !parts.is_empty()).map(|parts| {
            let mut url = format!("{}/", self.type_url);
            key::write(&parts, &mut url);
            url
        }))
    }

    pub fn url_of_record(&self, record: Cell<'_>) -> Result<Option<String>> {
        let Some(bytes) = record.bytes else { return Ok(None) };
        self.url(|index| field_at(bytes, index))
    }
}
