//! EXPLAIN of the statements that a request would run.

use super::clause::Window;
use super::count::write_count;
use super::overlay::stored_table;
use super::rows::{projected, write_rows};
use super::statement::{Setting, Statement};
use super::write::write_from_where;
use super::writer::Writer;
use crate::operation::Explain;
use crate::plan::ReadPlan;
use crate::plan::Selection;
use crate::plan::write::Target;

#[derive(Clone, Copy)]
pub enum Costed<'a> {
    Rows(&'a ReadPlan),
    /// With the most rows that are counted.
    Count(&'a ReadPlan, Option<i64>),
    /// The search for the rows that a write changes.
    Target(&'a Target),
    /// What a write reads back of the rows that it changes, or else of one row.
    ReadBack(&'a Selection, Option<&'a Target>),
}

/// A statement whose one value is the plan as JSON.
pub fn explain(mut statement: Statement, explain: Explain) -> Statement {
    if explain == Explain::Plan && statement.settings.remove(&Setting::FastStart) {
        statement.settings.insert(Setting::FastStartPlan);
    }
    let command = match explain {
        Explain::Plan => "EXPLAIN (FORMAT JSON) ",
        Explain::Analyze => "EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ",
    };
    statement.text.insert_str(0, command);
    statement
}

/// The plan from which to take a cost. The statistics cover hidden rows too, so a cost that depended on a
/// value would tell how common the value is among them.
pub fn plan_for_cost(costed: Costed<'_>) -> Statement {
    let with_values = write(costed, false);
    explain(
        if with_values.may_hide_rows { write(costed, true) } else { with_values },
        Explain::Plan,
    )
}

fn write(costed: Costed<'_>, hides_values: bool) -> Statement {
    let (mut w, root) = Writer::with_target();
    w.hides_values = hides_values;
    match costed {
        Costed::Rows(plan) => {
            write_rows(&mut w, plan, Window::of(&plan.selection), &plan.selection.projection)
        }
        Costed::Count(plan, cap) => write_count(&mut w, plan, cap),
        Costed::Target(target) => {
            write_from_where(w.reads_set(&target.set).syntax("SELECT"), root, target)
        }
        Costed::ReadBack(selection, target) => {
            projected(
                w.reads_set(selection.set()).syntax("SELECT "),
                root,
                &selection.projection,
                None,
            );
            if let Some(target) = target {
                write_from_where(&mut w, root, target);
            } else {
                stored_table(w.syntax(" FROM "), selection.set(), root, false);
                w.syntax(" LIMIT 1");
            }
        }
    }
    w.finish()
}
