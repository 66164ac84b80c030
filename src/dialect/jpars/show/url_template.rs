//! The URLs of entities.

use std::sync::Arc;

use crate::catalog::{EntitySet, Property};
use crate::dialect::jpars::key;
use crate::dialect::jpars::unit::Unit;
use crate::error::Result;
use crate::format::{bare_text, field_at};
use crate::plan::{Expansion, Selection};
use crate::value::Cell;

const USUAL_KEY_BYTES: usize = 40;

/// Makes the URL of an entity from the cells of its key.
pub struct UrlTemplate {
    type_url: String,
    /// The parts of the key in the order of a URL, each with the index of its cell.
    parts: Vec<(usize, Arc<Property>)>,
    /// The cells are those of the entity that refers to this one.
    reads_owner: bool,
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
        Self { type_url: unit.type_url(set), parts: parts.unwrap_or_default(), reads_owner: false }
    }

    pub fn of_selection(unit: &Unit<'_>, selection: &Selection) -> Self {
        Self::new(unit, selection.set(), |part| place_of(part, selection))
    }

    /// The template for the target of a relationship.
    pub fn of_expansion(
        unit: &Unit<'_>,
        Expansion { selection, owner_cells, .. }: &Expansion,
    ) -> Self {
        let Some(cells) = owner_cells else { return Self::of_selection(unit, selection) };
        let index_of = |part: &Arc<Property>| Some(cells[place_of(part, selection)?]);
        Self { reads_owner: true, ..Self::new(unit, selection.set(), index_of) }
    }

    /// `None` if there is no key, or a part of the key is null.
    pub fn url<'c>(&self, cell_at: impl Fn(usize) -> Result<Cell<'c>>) -> Result<Option<String>> {
        if self.parts.is_empty() {
            return Ok(None);
        }
        let mut url = String::with_capacity(self.type_url.len() + USUAL_KEY_BYTES);
        url.extend([&self.type_url, "/"]);
        for (place, (index, part)) in self.parts.iter().enumerate() {
            let Some(text) = bare_text(cell_at(*index)?, &part.value_type)? else {
                return Ok(None);
            };
            key::write_part(place, &text, &mut url);
        }
        key::end_segment(&mut url);
        Ok(Some(url))
    }

    /// `record` is the target's cell, or an element of it, and `owner` is the row that has that cell.
    pub fn url_of_target(&self, record: Cell<'_>, owner: &[Cell<'_>]) -> Result<Option<String>> {
        match record.bytes {
            None => Ok(None),
            Some(_) if self.reads_owner => self.url(|index| Ok(owner[index])),
            Some(bytes) => self.url(|index| field_at(bytes, index)),
        }
    }
}

fn place_of(part: &Arc<Property>, selection: &Selection) -> Option<usize> {
    selection.projection.properties.iter().position(|each| Arc::ptr_eq(each, part))
}
