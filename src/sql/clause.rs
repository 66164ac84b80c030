//! The clauses that every list of rows has.

use super::writer::Writer;
use crate::operation::Direction;
use crate::operation::Nulls;
use crate::plan::{OrderKey, Selection};

#[derive(Clone, Copy)]
pub struct Window {
    pub limit: Option<i64>,
    pub offset: i64,
}

impl Window {
    pub const ALL: Self = Self { limit: None, offset: 0 };

    pub fn of(selection: &Selection) -> Self {
        Self { limit: selection.limit, offset: selection.offset }
    }

    /// For EXISTS, to which a limit on the first page makes no difference.
    pub(super) fn write_unless_first_page(self, w: &mut Writer) {
        if self.offset > 0 || self.limit == Some(0) {
            self.write(w);
        }
    }

    pub(super) fn write(self, w: &mut Writer) {
        if let Some(limit) = self.limit {
            w.syntax(" LIMIT ").integer(limit);
        }
        if self.offset > 0 {
            w.syntax(" OFFSET ").integer(self.offset);
        }
    }
}

/// A subquery for the binary form of each record that `select` gives as `entity`. A running total fails the statement
/// before it uses too much memory. Plain SQL cannot raise an error, so the statement asks `repeat` for a text that is too long.
pub fn sized_records(w: &mut Writer, max_bytes: i64, select: impl FnOnce(&mut Writer)) {
    w.syntax("(SELECT pg_catalog.record_send(entity) ");
    w.syntax("FROM (SELECT entity, pg_catalog.sum(pg_catalog.pg_column_size(entity)) ");
    select(w.syntax("OVER (ROWS UNBOUNDED PRECEDING) AS total FROM ("));
    w.syntax(" OFFSET 0) entities) sized WHERE total <= ").integer(max_bytes);
    w.syntax(" OR pg_catalog.repeat(total::pg_catalog.text, 2147483647) IS NULL)");
}

pub fn order_by(w: &mut Writer, order: &[OrderKey], write: impl Fn(&mut Writer, usize, &OrderKey)) {
    for (index, key) in order.iter().enumerate() {
        write(w.syntax(if index == 0 { " ORDER BY " } else { ", " }), index, key);
        if key.direction == Direction::Descending {
            w.syntax(" DESC");
        }
        if key.nulls != key.direction.default_nulls() {
            w.syntax(if key.nulls == Nulls::First { " NULLS FIRST" } else { " NULLS LAST" });
        }
    }
}
