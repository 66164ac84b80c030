//! The one statement for the rows. An expansion is a record, or an array of records.

use super::source::{Owner, from_where, reserve_aliases};
use super::writer::{Alias, Writer};
use super::{Setting, Statement, value};
use crate::operation::Direction;
use crate::plan::{Expansion, OrderKey, Projection, ReadPlan};

pub fn rows(plan: &ReadPlan, limit: Option<i64>, offset: i64) -> Statement {
    let mut writer = Writer::default();
    let w = &mut writer;
    let selection = &plan.selection;
    let page = |w: &mut Writer, root: Alias| {
        from_where(w, root, selection, Owner::of(plan));
        order_by(w, root, &selection.order);
        window(w, limit, offset);
    };
    if plan.is_paged_without_order() {
        w.require(Setting::RepeatableScans);
    }

    let root = reserve_aliases(w, selection);
    select_list(w.syntax("SELECT "), root, &selection.projection);
    if offset > 0 && !selection.projection.expansions.is_empty() {
        // Cut first, or the skipped rows would be expanded too. The outer query has no
        // join or sort, so the order holds.
        let inner = reserve_aliases(w, selection);
        w.syntax(" FROM (SELECT ").separated(", ", &selection.projection.properties, |w, p| {
            w.column(inner, &p.column);
        });
        page(w, inner);
        w.syntax(") ").alias(root);
    } else {
        page(w, root);
    }
    writer.finish()
}

pub(super) fn window(w: &mut Writer, limit: Option<i64>, offset: i64) {
    if let Some(limit) = limit {
        w.syntax(" LIMIT ").integer(limit);
    }
    if offset > 0 {
        w.syntax(" OFFSET ").integer(offset);
    }
}

fn select_list(w: &mut Writer, root: Alias, projection: &Projection) {
    w.separated(", ", &projection.properties, |w, property| {
        let column = |w: &mut Writer| {
            w.column(root, &property.column);
        };
        value::select(w, &column, &property.value_type);
    });
    // The joining columns are among the properties, so something always comes before.
    for nested in &projection.expansions {
        expansion(w.syntax(", "), root, nested);
    }
}

fn expansion(w: &mut Writer, owner: Alias, Expansion { link, selection, .. }: &Expansion) {
    if !link.is_single() {
        w.require(Setting::NoJit).syntax("ARRAY");
    }
    let root = reserve_aliases(w, selection);
    select_list(w.syntax("(SELECT ROW("), root, &selection.projection);
    from_where(w.syntax(")"), root, selection, Owner::Enclosing(owner, link));
    order_by(w, root, &selection.order);
    w.syntax(")");
}

fn order_by(w: &mut Writer, root: Alias, order: &[OrderKey]) {
    if !order.is_empty() {
        w.syntax(" ORDER BY ");
    }
    w.separated(", ", order, |w, OrderKey { column, direction }| {
        w.column(root.plus(column.table), &column.property.column);
        if *direction == Direction::Descending {
            w.syntax(" DESC");
        }
    });
}
