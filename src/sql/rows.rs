//! The one statement for the rows. An expansion is a record, or an array of records in their binary form.
//!
//! To send an array of records, the server takes 1 KiB for every field, and frees none before the last.
//! Calling `record_send` on each record gives the same bytes, and frees that memory row by row.

use std::sync::Arc;

use super::clause::{Window, order_by, sized_records};
use super::source::{Frame, Owner, from_where, unfenced_from_where};
use super::writer::{Alias, Writer};
use super::{Setting, Statement, overlay, relational, store, term, value};
use crate::catalog::{EntitySet, Property};
use crate::operation::Fact;
use crate::plan::{Expansion, OrderKey, Projection, ReadPlan, Selection, Term};

/// Past this row, planning costs little compared with skipping the rows before the page.
const LAST_ROW_OF_ONE_PLAN: i64 = 4_096;

/// Each row has its properties, its expansions and, with a keyset, its sort values.
pub fn rows(plan: &ReadPlan, window: Window) -> Statement {
    let mut w = Writer::default();
    write_rows(&mut w, plan, window, &plan.selection.projection);
    w.finish()
}

/// Only the sort values of the rows of a plan with a keyset.
pub fn positions(plan: &ReadPlan, window: Window) -> Statement {
    let mut w = Writer::default();
    write_rows(&mut w, plan, window, &Projection::default());
    w.finish()
}

pub fn write_rows(w: &mut Writer, plan: &ReadPlan, window: Window, projection: &Projection) {
    if let Some(table) = &projection.table {
        return relational::page(w, &plan.selection, table, window);
    }
    let page = Page {
        selection: &plan.selection,
        projection,
        owner: Owner::of(plan),
        window,
        ranges: plan.keyset.as_ref().map_or(&[], |keyset| &keyset.ranges),
        positions: if plan.keyset.is_some() { &plan.selection.order } else { &[] },
        with_version: plan.with_version,
        has_one_plan: plan.follows_its_order(),
    };
    // With constants for its key, an expansion could run in parallel workers, whose `record_send`
    // leaves text in the database's encoding.
    if plan.selection.matches.tables.call.is_some() && !projection.expansions.is_empty() {
        w.require(Setting::RepeatableScans);
    }
    page.write(w, "SELECT ", "");
}

struct Page<'a> {
    selection: &'a Selection,
    projection: &'a Projection,
    owner: Owner<'a>,
    window: Window,
    ranges: &'a [Vec<Term>],
    /// The sort keys whose values are selected too.
    positions: &'a [OrderKey],
    with_version: bool,
    has_one_plan: bool,
}

impl Page<'_> {
    /// `before` and `after` enclose the select list.
    fn write(&self, w: &mut Writer, before: &'static str, after: &'static str) {
        let is_unordered = self.selection.is_paged_without_order();
        let skips_expansions = self.window.offset > 0 && !self.projection.expansions.is_empty();
        let bound = self.bound_for_one_plan();
        let is_nearest = self.nearest_rows(self.window).is_some();
        if !(skips_expansions || is_unordered || is_nearest)
            && bound.is_none()
            && self.ranges.len() <= 1
        {
            let frame = Frame::new(w, &self.selection.matches.tables);
            self.select_list(w.syntax(before), frame.root, Some(frame));
            let range = self.ranges.first().map_or(&[][..], Vec::as_slice);
            return self.clauses(w.syntax(after), frame, range, self.window);
        }
        // The page is cut in a subquery, or skipped rows would be expanded too. The outer query has
        // no join or sort, so the order holds.
        let cut = w.reserve_aliases(1);
        self.select_list(w.syntax(before), cut, None);
        w.syntax(after).syntax(" FROM (");
        match self.ranges {
            [] if is_unordered => self.unordered_page(w),
            [] if bound.is_some() => {
                self.unexpanded(
                    w.syntax("SELECT * FROM ("),
                    &[],
                    Window { limit: bound, offset: 0 },
                );
                self.window.write(w.syntax(") first"));
            }
            [] => self.unexpanded(w, &[], self.window),
            ranges => self.union(w, ranges),
        }
        w.syntax(") ").alias(cut);
    }

    /// The server plans every run again if the offset is a parameter. So the first pages are cut
    /// from a round number of rows, which is in the text.
    fn bound_for_one_plan(&self) -> Option<i64> {
        let end = self.window.limit?.checked_add(self.window.offset)?;
        let applies = self.has_one_plan && self.ranges.is_empty() && self.window.offset > 0;
        (applies && end <= LAST_ROW_OF_ONE_PLAN)
            .then(|| end.unsigned_abs().next_power_of_two() as i64)
    }

    /// With no order, pages fit together only if each is cut from the same plan. A
    /// materialized query is planned with no regard to the window, and still read lazily.
    fn unordered_page(&self, w: &mut Writer) {
        self.unexpanded(
            w.require(Setting::RepeatableScans)
                .require(Setting::CustomPlans)
                .syntax("WITH whole AS MATERIALIZED ("),
            &[],
            Window::ALL,
        );
        // A plan for all the rows would sort them, even where an index has their order.
        let paging = &self.selection.set().paging;
        if paging.has_own_order
            && !paging.joins_tables
            && !matches!(self.owner, Owner::Enclosing(..))
        {
            w.require(Setting::FastStart)
                .syntax(" LIMIT pg_catalog.current_setting('rowgate.row_limit')::pg_catalog.int8");
        }
        self.window.write(w.syntax(") SELECT * FROM whole"));
    }

    fn union(&self, w: &mut Writer, ranges: &[Vec<Term>]) {
        let Window { limit, offset } = self.window;
        let enough = Window { limit: limit.map(|limit| limit.saturating_add(offset)), offset: 0 };
        w.separated(" UNION ALL ", ranges, |w, range| {
            self.unexpanded(w.syntax("("), range, enough);
            w.syntax(")");
        });
        order_by(w, self.positions, |w, index, _| _ = w.output_column(index));
        self.window.write(w);
    }

    fn unexpanded(&self, w: &mut Writer, range: &[Term], window: Window) {
        let frame = Frame::new(w, &self.selection.matches.tables);
        let Some(rows) = self.nearest_rows(window) else {
            self.unexpanded_columns(w, frame, self.positions);
            return self.clauses(w, frame, range, window);
        };
        // Before PostgreSQL 17, an index gives the nearest rows only if the distance is the only sort key. So
        // the further keys sort those rows, together with all that tie with the last.
        let order = &self.selection.order;
        self.unexpanded_columns(w.syntax("SELECT * FROM ("), frame, order);
        w.fenced(|w| {
            unfenced_from_where(w, frame, &self.selection.matches, self.owner, range);
            w.assume_fallible();
        });
        w.syntax(" ORDER BY 1 FETCH FIRST ").integer(rows).syntax(" ROWS WITH TIES) nearest");
        order_by(w, order, |w, index, _| _ = w.output_column(index));
        window.write(w);
    }

    /// How many rows an index is to give in the order of a distance, if the page is sorted so.
    fn nearest_rows(&self, window: Window) -> Option<i64> {
        let rows = window.limit?.saturating_add(window.offset);
        self.selection.order.first()?.is_nearest_first().then_some(rows)
    }

    fn unexpanded_columns(&self, w: &mut Writer, frame: Frame<'_>, keys: &[OrderKey]) {
        w.syntax("SELECT ").separated(", ", keys.iter().enumerate(), |w, (index, key)| {
            term::value(w, frame, &key.term);
            w.syntax(" AS ").identifier(&self.position_name(index));
        });
        let mut columns: Vec<&str> =
            self.projection.properties.iter().map(|it| &*it.column).collect();
        for column in self.projection.facts.iter().map(column_of) {
            if !columns.contains(&column) {
                columns.push(column);
            }
        }
        for (index, column) in columns.into_iter().enumerate() {
            w.comma_after(index + keys.len());
            if let Some(computed) = self.projection.computed_as(column) {
                term::value(w, frame, computed);
                w.syntax(" AS ").identifier(column);
            } else {
                w.column(frame.root, column);
            }
        }
    }

    fn clauses(&self, w: &mut Writer, frame: Frame<'_>, range: &[Term], window: Window) {
        // The planner may sort before it has applied a row filter, so the keys count among the calculations.
        w.fenced(|w| {
            unfenced_from_where(w, frame, &self.selection.matches, self.owner, range);
            order_by(w, &self.selection.order, |w, _, key| term::value(w, frame, &key.term));
        });
        match window {
            // The server plans every run again if the limit is a parameter.
            Window { limit: Some(limit), offset: 0 } if self.has_one_plan => {
                _ = w.syntax(" LIMIT ").digits(limit)
            }
            _ => window.write(w),
        }
    }

    /// With no `frame`, `root` is a subquery that has the sort values and the computed values as columns.
    fn select_list(&self, w: &mut Writer, root: Alias, frame: Option<Frame<'_>>) {
        projected(w, root, self.projection, frame);
        for (index, key) in self.positions.iter().enumerate() {
            let position = |w: &mut Writer| match frame {
                Some(frame) => term::value(w, frame, &key.term),
                None => _ = w.column(root, &self.position_name(index)),
            };
            value::select(
                w.comma_after(index + self.projection.properties.len()),
                &position,
                &key.term.value_type,
            );
        }
        if self.with_version {
            version(
                w.comma_after(self.projection.properties.len() + self.projection.facts.len()),
                root,
                self.selection.set(),
            );
        }
    }

    fn position_name(&self, index: usize) -> String {
        let mut name = format!("position{index}");
        while self.projection.properties.iter().any(|property| property.column == name) {
            name.push('_');
        }
        name
    }
}

pub fn projected(w: &mut Writer, root: Alias, projection: &Projection, frame: Option<Frame<'_>>) {
    w.separated(", ", &projection.properties, |w, property| {
        let write = |w: &mut Writer| match frame.zip(projection.computed_as(&property.column)) {
            Some((frame, computed)) => term::value(w, frame, computed),
            None => overlay::property(w, root, property),
        };
        value::select(w, &write, &property.value_type);
    });
    // The joining columns are among the properties, so something always comes before.
    for nested in &projection.expansions {
        expansion(w.syntax(", "), root, nested);
    }
    for (index, fact) in projection.facts.iter().enumerate() {
        w.comma_after(projection.properties.len() + index);
        match fact {
            Fact::HasValue(_) => w.column(root, column_of(fact)).syntax(" IS NOT NULL"),
            Fact::FileName(_) => store::name(w, root, column_of(fact)),
            Fact::Table => w.column(root, column_of(fact)).syntax("::pg_catalog.int8"),
        };
    }
}

fn column_of(fact: &Fact<Arc<Property>>) -> &str {
    match fact {
        Fact::HasValue(property) | Fact::FileName(property) => &property.column,
        Fact::Table => "tableoid",
    }
}

/// Selects text that changes whenever the row does. `xmin` alone would miss a second change in the
/// same transaction.
pub fn version(w: &mut Writer, root: Alias, set: &EntitySet) {
    if set.shows_row_versions {
        w.syntax("pg_catalog.concat(").alias(root).syntax(".xmin, ").alias(root).syntax(".ctid)");
        return;
    }
    w.require(Setting::ExactFloats).syntax("pg_catalog.sha256(pg_catalog.textsend(ROW(");
    let columns = set.properties.iter().filter(|property| property.formula.is_none());
    w.separated(", ", columns, |w, property| _ = w.column(root, &property.column));
    w.syntax(")::pg_catalog.text))::pg_catalog.text");
}

fn expansion(w: &mut Writer, outer: Alias, expansion: &Expansion) {
    let Expansion { link, selection, .. } = expansion;
    if expansion.owner_cells.is_some() {
        // Either the foreign key has one column, or none of its columns can be null.
        w.syntax("CASE WHEN ").column(outer, &link.association.columns[0].near.column);
        w.syntax(" IS NOT NULL THEN TRUE END");
        return;
    }
    let owner = Owner::Enclosing(outer, link);
    let subquery = |w: &mut Writer, before: &'static str, after: &'static str| {
        let frame = Frame::new(w, &selection.matches.tables);
        from_where(w.syntax(before), frame, &selection.matches, owner, &[]);
        w.syntax(after);
    };
    w.require(Setting::NoJit);
    if expansion.is_probe {
        // With no OFFSET, the whole target may be hashed before the first row comes.
        return subquery(w, "EXISTS (SELECT", " OFFSET 0)");
    }
    if expansion.count_name.is_some() {
        subquery(w, "(SELECT pg_catalog.count(*)", "), ");
    }
    if !link.is_single() {
        w.syntax("ARRAY");
    }
    let projection = &selection.projection;
    let window = Window::of(selection);
    let page = Page {
        selection,
        projection,
        owner,
        window,
        ranges: &[],
        positions: &[],
        with_version: false,
        // The rows are found through their owner, whatever the limit is.
        has_one_plan: window.offset == 0,
    };
    w.record_name_lengths(projection);
    let Some(max_bytes) = expansion.max_bytes else {
        if link.is_single() {
            page.write(w, "(SELECT ROW(", ")");
        } else {
            page.write(w, "(SELECT pg_catalog.record_send(ROW(", "))");
        }
        w.syntax(")");
        return;
    };
    let max_bytes =
        if projection.has_to_many() { max_bytes * wire_size_factor(projection) } else { max_bytes };
    sized_records(w, max_bytes, |w| page.write(w, "SELECT ROW(", ") AS entity"));
}

/// The factor by which an expansion's size limit is raised. The limit is in stored bytes, but the
/// to-manys inside the expansion are measured in their wire form. There an integer takes 12 bytes
/// instead of 4, and a null takes 8 bytes instead of a bit.
fn wire_size_factor(projection: &Projection) -> i64 {
    const STORED_HEADER_BYTES: usize = 24;
    let of_expansion = |expansion: &Expansion| -> i64 {
        let inner = &expansion.selection.projection;
        let of_nulls = (8 * inner.width()).div_ceil(STORED_HEADER_BYTES + inner.width() / 8);
        wire_size_factor(inner).max(of_nulls as i64)
    };
    projection.expansions.iter().map(of_expansion).fold(3, i64::max)
}
