//! The one statement that makes a call or a mutation, counts its rows, and shows them.

use super::mutation::{IS_IN_SET, has_new_row, with_queries};
use super::rows::{cells, from_values, named_record, page};
use crate::definition::Sql;
use crate::error::Result;
use crate::operation::CountMode;
use crate::operation::relational::{ExplainFlag, ExplainOptions, Rendering};
use crate::plan::ReadPlan;
use crate::plan::relational::{Effect, StatementPlan};
use crate::sql::call::all_rows;
use crate::sql::clause::Window;
use crate::sql::count::write_count;
use crate::sql::source::{Owner, SOURCE};
use crate::sql::statement::Statement;
use crate::sql::value::printed;
use crate::sql::writer::Writer;
use crate::value::{Kind, Row};

/// The last cells of each row. There is one row even if the page has none.
#[derive(Default)]
pub struct Totals {
    /// How many rows of the page this row stands for. `None` if it has only the totals.
    pub rows: Option<i64>,
    pub affected: i64,
    pub matching: Option<i64>,
    /// How many of the written rows no longer pass the set's filter.
    pub outside: i64,
    pub has_new_row: bool,
}

impl Totals {
    pub fn of(row: &Row) -> Result<Self> {
        let at = row.width().saturating_sub(5);
        Ok(Self {
            rows: row.get(at)?,
            affected: row.get(at + 1)?,
            outside: row.get(at + 2)?,
            has_new_row: row.get(at + 3)?,
            matching: row.get(at + 4)?,
        })
    }
}

/// With `hides_values`, the estimates of the plan do not depend on the values in the conditions.
pub fn statement(plan: &StatementPlan, defaults: &[Option<Sql>], hides_values: bool) -> Statement {
    let (mut w, root) = Writer::with_target();
    let selection = &plan.read.selection;
    w.mark_relational().hides_values = hides_values;
    match &plan.effect {
        Effect::None
            if plan.explain.is_some()
                && let Some(table) = &selection.projection.table
                && !matches!(table.rendering, Rendering::Aggregate(_)) =>
        {
            page(&mut w, selection, table, Window::of(selection));
            return w.finish();
        }
        Effect::None | Effect::CascadingDelete(_) => {}
        Effect::Call { call, .. } => {
            all_rows(w.syntax("WITH ").identifier(SOURCE).syntax(" AS MATERIALIZED ("), call);
            w.syntax(") ");
        }
        Effect::Mutation(mutation) => {
            with_queries(w.syntax("WITH "), root, mutation, defaults);
            w.syntax(" ");
        }
    }
    totals(w.syntax("SELECT page.*, totals.* FROM (SELECT "), plan);
    w.syntax(") totals LEFT JOIN (SELECT ");
    shown(&mut w, &plan.read, plan.shows_rows);
    w.syntax(") page ON TRUE");
    w.finish()
}

pub fn explain(mut statement: Statement, options: &ExplainOptions) -> Statement {
    let mut command =
        String::from(if options.is_json { "EXPLAIN (FORMAT JSON" } else { "EXPLAIN (FORMAT TEXT" });
    for flag in &options.flags {
        command += match flag {
            ExplainFlag::Analyze => ", ANALYZE",
            ExplainFlag::Verbose => ", VERBOSE",
            ExplainFlag::Settings => ", SETTINGS",
            ExplainFlag::Buffers => ", BUFFERS",
            ExplainFlag::Wal => ", WAL",
        };
    }
    statement.text.insert_str(0, &(command + ") "));
    statement
}

fn totals(w: &mut Writer, plan: &StatementPlan) {
    match &plan.effect {
        Effect::Mutation(mutation) => {
            w.syntax("pg_catalog.count(*), pg_catalog.count(*) FILTER (WHERE ")
                .identifier(IS_IN_SET)
                .syntax(" IS NOT TRUE), ");
            has_new_row(w, mutation);
        }
        Effect::Call { .. } => _ = w.syntax("pg_catalog.count(*), 0::pg_catalog.int8, FALSE"),
        Effect::None | Effect::CascadingDelete(_) => {
            _ = w.syntax("0::pg_catalog.int8, 0::pg_catalog.int8, FALSE")
        }
    }
    if plan.count == CountMode::None || matches!(plan.effect, Effect::Mutation(_)) {
        w.syntax(", NULL::pg_catalog.int8");
    } else {
        write_count(w.syntax(", ("), &plan.read, None);
        w.syntax(")");
    }
    if matches!(plan.effect, Effect::Mutation(_) | Effect::Call { .. }) {
        w.syntax(" FROM ").identifier(SOURCE);
    }
}

/// The cells of the page's rows, and how many rows each stands for.
fn shown(w: &mut Writer, read: &ReadPlan, shows_rows: bool) {
    let (selection, values) = (&read.selection, w.reserve_aliases(1));
    match selection.projection.table.as_deref().filter(|_| shows_rows) {
        Some(table) if let Rendering::Aggregate(aggregate) = &table.rendering => {
            let result = |w: &mut Writer| {
                w.reads_unknown_tables().qualified(&aggregate.function).syntax("(");
                if aggregate.set.is_some() || selection.set().is_scalar {
                    w.alias(values).syntax(".").result_column(0);
                } else {
                    named_record(w, table, values);
                }
                w.syntax(")");
            };
            if aggregate.result_type.kind == Kind::Bytes {
                result(w)
            } else {
                printed(w, &result)
            }
            w.syntax(", pg_catalog.count(*)");
        }
        Some(table) => {
            cells(w, table, values);
            w.comma_after(table.members.len()).syntax("1::pg_catalog.int8");
        }
        None => _ = w.syntax("pg_catalog.count(*)"),
    }
    from_values(w, selection, Owner::None, Window::of(selection), values);
}
