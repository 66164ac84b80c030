//! Statements that write, and those that a write needs around them. Values travel as one
//! array of text for each column, so the statement is the same for any number of rows.

mod cascade;
mod change;
mod diagnosis;
mod given;
mod insert;
mod row_id;
mod skipped;
#[cfg(test)]
mod snapshots;
mod target;

use std::sync::Arc;

pub use cascade::{any_left, delete_rows, lock_children, lock_rows};
pub use change::{delete_where, find, select_where, update, update_where, version};
pub use diagnosis::{constraint, probe};
pub use insert::{insert, is_uniform, lock_keys};
pub use row_id::{IdKind, RowId, read_again};
pub use skipped::{row_counts, rows_diverted, unchanged};

use super::rows::{self, projected};
use super::writer::{Alias, Writer};
use super::{overlay, value};
use crate::catalog::{EntitySet, Property};
use crate::plan::Projection;

/// What a statement gives for each row: these, in this order.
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

    /// There is always at least one item.
    fn write(self, w: &mut Writer, root: Alias, set: &EntitySet) {
        let mut count = self.shown.map_or(0, |shown| shown.properties.len());
        if let Some(shown) = self.shown {
            projected(w, root, shown);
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

    fn returning(self, w: &mut Writer, root: Alias, set: &EntitySet) {
        if !self.is_empty() {
            self.write(w.syntax(" RETURNING "), root, set);
        }
    }
}
