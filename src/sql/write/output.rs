//! The select list or RETURNING clause of a statement.

use std::sync::Arc;

use super::row_id::IdKind;
use crate::catalog::{EntitySet, Property};
use crate::plan::Projection;
use crate::sql::rows::{self, projected};
use crate::sql::writer::{Alias, Writer};
use crate::sql::{overlay, value};

/// The columns that a statement returns for each row, in the order of these fields.
#[derive(Clone, Copy, Default)]
pub struct Output<'a> {
    pub shown: Option<&'a Projection>,
    pub id: Option<IdKind>,
    pub properties: &'a [Arc<Property>],
    pub with_version: bool,
}

impl Output<'_> {
    fn is_empty(self) -> bool {
        self.shown.is_none()
            && self.id.is_none()
            && self.properties.is_empty()
            && !self.with_version
    }

    /// Writes a select list, which always has at least one item.
    pub(super) fn write(self, w: &mut Writer, root: Alias, set: &EntitySet) {
        let mut count = self.shown.map_or(0, |shown| shown.properties.len());
        if let Some(shown) = self.shown {
            projected(w, root, shown, None);
        }
        if let Some(kind) = self.id {
            kind.select(w.comma_after(count), root, set);
            count += 1;
        }
        for property in self.properties {
            value::select(
                w.comma_after(count),
                &|w| overlay::property(w, root, property),
                &property.value_type,
            );
            count += 1;
        }
        if self.with_version {
            rows::version(w.comma_after(count), root, set);
        } else if count == 0 {
            w.syntax("TRUE");
        }
    }

    pub(super) fn returning(self, w: &mut Writer, root: Alias, set: &EntitySet) {
        if !self.is_empty() {
            self.write(w.syntax(" RETURNING "), root, set);
        }
    }
}
