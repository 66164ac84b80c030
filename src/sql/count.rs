//! Statements about the rows that fetch none of them.

use super::Statement;
use super::rows::Window;
use super::source::{Frame, Owner, from_where, select_parent};
use super::writer::Writer;
use crate::plan::{Parent, ReadPlan};

/// Counts the matching rows, but no more than `cap`.
pub fn count(plan: &ReadPlan, cap: Option<i64>) -> Statement {
    around_matches("SELECT pg_catalog.count(*) FROM (", plan, cap, 0, ") matches")
}

/// The query plan as JSON, which has the planner's estimate of the matching rows.
pub fn estimate(plan: &ReadPlan) -> Statement {
    around_matches("EXPLAIN (FORMAT JSON) ", plan, None, 0, "")
}

/// Whether more than `offset` rows match.
pub fn row_exists_at(plan: &ReadPlan, offset: i64) -> Statement {
    around_matches("SELECT EXISTS (", plan, None, offset, ")")
}

pub fn parent_exists(parent: &Parent) -> Statement {
    let mut w = Writer::default();
    select_parent(w.syntax("SELECT EXISTS ("), parent);
    w.syntax(")");
    w.finish()
}

fn around_matches(
    before: &'static str,
    plan: &ReadPlan,
    limit: Option<i64>,
    offset: i64,
    after: &'static str,
) -> Statement {
    let mut w = Writer::default();
    let matches = &plan.selection.matches;
    let frame = Frame::new(&mut w, &matches.tables);
    from_where(w.syntax(before).syntax("SELECT"), frame, matches, Owner::of(plan), &[]);
    Window { limit, offset }.write(&mut w);
    w.syntax(after);
    w.finish()
}
