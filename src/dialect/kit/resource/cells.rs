//! Where the values of an entity, and of those that it leads to, are in its row.

use std::sync::Arc;

use crate::catalog::Property;
use crate::error::{Code, Error, Result};
use crate::format::{bare_text, field_at};
use crate::operation::{Path, Select, Selected};
use crate::plan::Selection;
use crate::value::{Cell, Fields};

pub struct Spot {
    index: usize,
    /// The index in each record on the way from there.
    inner: Vec<usize>,
    pub property: Arc<Property>,
}

pub struct KeySpots(pub Vec<Spot>);

/// Selects the property at the end of some to-ones, and of the entities on the way nothing else.
pub fn fetch(mut select: &mut Select, path: &[String]) {
    let Some((property, associations)) = path.split_last() else { return };
    for association in associations {
        select.all_properties = false;
        select = &mut select.expansion(association).select;
    }
    select.all_properties = false;
    select.items.push(Selected::Property(property.clone()));
}

pub fn cells_of_record(record: &[u8], count: usize) -> Result<Vec<Cell<'_>>> {
    let mut fields = Fields::new(record)?;
    (0..count).map(|_| fields.next_cell()).collect()
}

impl Spot {
    /// For a path that has been [fetched](fetch).
    pub fn find(mut selection: &Selection, path: &[String]) -> Result<Self> {
        let unplanned = || Error::new(Code::Internal, "A field has not been fetched.");
        let (name, associations) = path.split_last().ok_or_else(unplanned)?;
        let mut steps = Vec::new();
        for association in associations {
            let (index, expansion) =
                selection.projection.expansion(association).ok_or_else(unplanned)?;
            steps.push(index);
            selection = &expansion.selection;
        }
        let mut properties = selection.projection.properties.iter().enumerate();
        let (index, property) =
            properties.find(|(_, it)| it.name == *name).ok_or_else(unplanned)?;
        steps.push(index);
        Ok(Self { index: steps.remove(0), inner: steps, property: property.clone() })
    }

    /// It is null if a to-one on the way is.
    pub fn cell<'c>(&self, cells: &[Cell<'c>]) -> Result<Cell<'c>> {
        let absent = Cell { oid: self.property.value_type.wire_oid(), bytes: None };
        let step = |outer: Cell<'c>, &index: &usize| {
            outer.bytes.map_or(Ok(absent), |it| field_at(it, index))
        };
        self.inner.iter().try_fold(cells[self.index], step)
    }

    pub fn text(&self, cells: &[Cell<'_>]) -> Result<Option<String>> {
        bare_text(self.cell(cells)?, &self.property.value_type)
    }
}

impl KeySpots {
    pub fn find(selection: &Selection, paths: &[Path]) -> Result<Self> {
        paths.iter().map(|path| Spot::find(selection, path)).collect::<Result<_>>().map(Self)
    }

    pub fn is_whole(&self, cells: &[Cell<'_>]) -> bool {
        self.0.iter().all(|spot| spot.cell(cells).is_ok_and(|cell| cell.bytes.is_some()))
    }

    /// `None` with no key, or with a null in it.
    pub fn texts(&self, cells: &[Cell<'_>]) -> Result<Option<Vec<String>>> {
        let parts: Option<Vec<String>> =
            self.0.iter().map(|spot| spot.text(cells)).collect::<Result<_>>()?;
        Ok(parts.filter(|parts| !parts.is_empty()))
    }
}
