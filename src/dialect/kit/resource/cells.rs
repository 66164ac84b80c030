//! Finds the values of an entity, and of its related entities, in a row.

use std::sync::Arc;

use crate::catalog::Property;
use crate::error::{Code, Error, Result};
use crate::format::{bare_text, field_at};
use crate::operation::{Path, Select, Selected};
use crate::plan::Selection;
use crate::value::{Cell, Fields};

pub struct CellPath {
    index: usize,
    /// The field to take from each nested record, outermost first.
    inner: Vec<usize>,
    pub property: Arc<Property>,
}

pub struct KeyCells(pub Vec<CellPath>);

/// Selects the property at the end of a path of to-ones. The entities on the way no longer select
/// all their properties.
pub fn select_path(mut select: &mut Select, path: &[String]) {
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

impl CellPath {
    /// `path` must have been selected with [`select_path`].
    pub fn find(mut selection: &Selection, path: &[String]) -> Result<Self> {
        let not_selected = || Error::new(Code::Internal, "A field has not been fetched.");
        let (name, associations) = path.split_last().ok_or_else(not_selected)?;
        let (mut steps, mut owner_cells) = (Vec::new(), None);
        for association in associations {
            let (index, expansion) =
                selection.projection.expansion(association).ok_or_else(not_selected)?;
            owner_cells = expansion.owner_cells.as_ref();
            if owner_cells.is_none() {
                steps.push(index);
            }
            selection = &expansion.selection;
        }
        let mut properties = selection.projection.properties.iter().enumerate();
        let (index, property) =
            properties.find(|(_, it)| it.name == *name).ok_or_else(not_selected)?;
        steps.push(owner_cells.map_or(index, |cells| cells[index]));
        Ok(Self { index: steps.remove(0), inner: steps, property: property.clone() })
    }

    /// The cell is null if any to-one on the path is null.
    #[inline]
    pub fn cell<'c>(&self, cells: &[Cell<'c>]) -> Result<Cell<'c>> {
        let mut cell = cells[self.index];
        for &index in &self.inner {
            let Some(record) = cell.bytes else {
                return Ok(Cell { oid: self.property.value_type.wire_oid(), bytes: None });
            };
            cell = field_at(record, index)?;
        }
        Ok(cell)
    }

    pub fn text(&self, cells: &[Cell<'_>]) -> Result<Option<String>> {
        bare_text(self.cell(cells)?, &self.property.value_type)
    }
}

impl KeyCells {
    pub fn find(selection: &Selection, paths: &[Path]) -> Result<Self> {
        paths.iter().map(|path| CellPath::find(selection, path)).collect::<Result<_>>().map(Self)
    }

    pub fn is_complete(&self, cells: &[Cell<'_>]) -> bool {
        self.0.iter().all(|part| part.cell(cells).is_ok_and(|cell| cell.bytes.is_some()))
    }

    /// `None` if there is no key, or a part of the key is null.
    pub fn texts(&self, cells: &[Cell<'_>]) -> Result<Option<Vec<String>>> {
        let parts: Option<Vec<String>> =
            self.0.iter().map(|part| part.text(cells)).collect::<Result<_>>()?;
        Ok(parts.filter(|parts| !parts.is_empty()))
    }
}
