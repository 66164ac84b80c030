//! Statements about the rows that fetch none of them.

use super::Statement;
use super::clause::Window;
use super::source::{Frame, Owner, from_where, select_parent};
use super::writer::Writer;
use crate::plan::{Parent, ReadPlan};

/// Counts the matching rows, but no more than `cap`.
pub fn count(plan: &ReadPlan, cap: Option<i64>) -> Statement {
    let mut w = Writer::default();
    write_count(&mut w, plan, cap);
    finish(w, plan)
}

pub fn write_count(w: &mut Writer, plan: &ReadPlan, cap: Option<i64>) {
    select_matches(
        w.syntax("SELECT pg_catalog.count(*) FROM ("),
        plan,
        Window { limit: cap, offset: 0 },
    );
    w.syntax(") matches");
}

/// The query plan as JSON, which has the planner's estimate of the matching rows.
pub fn estimate(plan: &ReadPlan) -> Statement {
    let mut w = Writer::default();
    select_matches(w.syntax("EXPLAIN (FORMAT JSON) "), plan, Window::ALL);
    finish(w, plan)
}

/// Whether more than `offset` rows match.
pub fn row_exists_at(plan: &ReadPlan, offset: i64) -> Statement {
    let mut w = Writer::default();
    select_matches(w.syntax("SELECT EXISTS ("), plan, Window { limit: None, offset });
    w.syntax(")");
    w.finish()
}

pub fn parent_exists(parent: &Parent) -> Statement {
    let mut w = Writer::default();
    select_parent(w.syntax("SELECT EXISTS ("), parent);
    w.syntax(")");
    w.finish()
}

fn select_matches(w: &mut Writer, plan: &ReadPlan, window: Window) {
    let matches = &plan.selection.matches;
    let frame = Frame::new(w, &matches.tables);
    from_where(w.syntax("SELECT"), frame, matches, Owner::of(plan), &[]);
    window.write(w);
}

fn finish(w: Writer, plan: &ReadPlan) -> Statement {
    let mut statement = w.finish();
    statement.hides_rows &=
        !plan.selection.projection.table.as_ref().is_some_and(|it| it.may_estimate);
    statement
}
