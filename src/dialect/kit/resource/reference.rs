//! A foreign key is shown as a reference, unless the caller cannot see what it leads to. Then its
//! column is, so that an entity that is read and sent back keeps it.

use std::sync::Arc;

use super::{Field, KeySpots, Model, Resource, Spot};
use crate::catalog::{Association, Property};
use crate::error::Result;
use crate::plan::Selection;
use crate::value::Cell;

pub struct Plain {
    pub spot: Spot,
    stand_ins: Vec<KeySpots>,
}

pub struct ToOne {
    pub key: KeySpots,
    /// The cell of the entity that it leads to.
    record: Option<usize>,
    /// `None` if the foreign key is hidden, or is the target's.
    columns: Option<KeySpots>,
}

pub enum Lead {
    To(Vec<String>),
    Nowhere,
    /// To an entity whose key cannot be told.
    Unseen,
}

impl Plain {
    pub fn new<'a>(
        model: Model<'_, impl Resource>,
        selection: &Selection,
        property: &Property,
        stand_ins: impl Iterator<Item = &'a Arc<Association>>,
    ) -> Result<Self> {
        let key =
            |it: &Arc<Association>| KeySpots::find(selection, &model.paths(Field::Reference(it)));
        Ok(Self {
            spot: Spot::find(selection, std::slice::from_ref(&property.name))?,
            stand_ins: stand_ins.map(key).collect::<Result<_>>()?,
        })
    }

    /// `None` if a reference stands for it.
    pub fn cell<'c>(&self, cells: &[Cell<'c>]) -> Result<Option<Cell<'c>>> {
        let is_needed = |cell: &Cell<'_>| {
            self.stand_ins.is_empty()
                || (cell.bytes.is_some() && !self.stand_ins.iter().any(|key| key.is_whole(cells)))
        };
        self.spot.cell(cells).map(|cell| Some(cell).filter(is_needed))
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
            key: KeySpots::find(selection, &model.paths(field))?,
            record: selection.projection.expansion(&association.name).map(|(index, _)| index),
            columns: columns.map(|paths| KeySpots::find(selection, &paths)).transpose()?,
        })
    }

    pub fn lead(&self, cells: &[Cell<'_>]) -> Result<Lead> {
        let is_set = || {
            self.record.is_some_and(|index| cells[index].bytes.is_some())
                || self.columns.as_ref().is_some_and(|columns| columns.is_whole(cells))
        };
        Ok(match self.key.texts(cells)? {
            Some(parts) => Lead::To(parts),
            None if is_set() => Lead::Unseen,
            None => Lead::Nowhere,
        })
    }
}
