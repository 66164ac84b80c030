//! A foreign key is shown as a reference. If the caller cannot see the target, the column is shown
//! instead, so that an entity that is read and sent back keeps its foreign key.

use std::sync::Arc;

use super::{CellPath, Field, KeyCells, Model, Resource};
use crate::catalog::{Association, Property};
use crate::error::Result;
use crate::plan::Selection;
use crate::value::Cell;

pub struct Plain {
    pub cell_path: CellPath,
    replaced_by: Vec<KeyCells>,
}

pub struct ToOne {
    pub key: KeyCells,
    /// The index of the cell that holds the target entity.
    record: Option<usize>,
    /// `None` if the foreign key is hidden, or is in the target's table.
    columns: Option<KeyCells>,
}

pub enum ReferenceValue {
    /// The cells of [`ToOne::key`] have the id.
    Key,
    Null,
    /// There is a target, but the caller cannot read its id.
    Unreadable,
}

impl Plain {
    pub fn new<'a>(
        model: Model<'_, impl Resource>,
        selection: &Selection,
        property: &Property,
        replaced_by: impl Iterator<Item = &'a Arc<Association>>,
    ) -> Result<Self> {
        let key =
            |it: &Arc<Association>| KeyCells::find(selection, &model.paths(Field::Reference(it)));
        Ok(Self {
            cell_path: CellPath::find(selection, std::slice::from_ref(&property.name))?,
            replaced_by: replaced_by.map(key).collect::<Result<_>>()?,
        })
    }

    /// `None` if a reference is shown in place of this column.
    #[inline]
    pub fn cell<'c>(&self, cells: &[Cell<'c>]) -> Result<Option<Cell<'c>>> {
        let cell = self.cell_path.cell(cells)?;
        let is_shown = self.replaced_by.is_empty()
            || (cell.bytes.is_some() && !self.replaced_by.iter().any(|key| key.is_complete(cells)));
        Ok(is_shown.then_some(cell))
    }
}

impl ToOne {
    pub fn new(
        model: Model<'_, impl Resource>,
        selection: &Selection,
        association: &Arc<Association>,
    ) -> Result<Self> {
        let field = Field::Reference(association);
        let columns: Option<Vec<_>> =
            field.columns().map(|it| it.is_shown().then(|| vec![it.name.clone()])).collect();
        let columns = columns.filter(|paths| !paths.is_empty());
        Ok(Self {
            key: KeyCells::find(selection, &model.paths(field))?,
            record: selection.projection.expansion(&association.name).map(|(index, _)| index),
            columns: columns.map(|paths| KeyCells::find(selection, &paths)).transpose()?,
        })
    }

    pub fn value(&self, cells: &[Cell<'_>]) -> ReferenceValue {
        let is_set = || {
            self.record.is_some_and(|index| cells[index].bytes.is_some())
                || self.columns.as_ref().is_some_and(|columns| columns.is_complete(cells))
        };
        if !self.key.0.is_empty() && self.key.is_complete(cells) {
            ReferenceValue::Key
        } else if is_set() {
            ReferenceValue::Unreadable
        } else {
            ReferenceValue::Null
        }
    }
}
