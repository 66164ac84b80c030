//! The WHERE clause of a write. UPDATE and DELETE have no outer joins, so a filter that
//! follows a to-one goes in a subquery.

use super::input_table::InputTable;
use crate::plan::Table;
use crate::plan::write::{Join, Target, ValueList};
use crate::sql::Setting;
use crate::sql::overlay::{passes_filter, table};
use crate::sql::source::{Frame, columns_match, joins};
use crate::sql::term::condition;
use crate::sql::writer::{Alias, Writer};

pub fn where_clause(w: &mut Writer, root: Alias, target: &Target) {
    let mut keyword = " WHERE ";
    let mut next = || -> &'static str { std::mem::replace(&mut keyword, " AND ") };
    for matches in &target.filters {
        let frame = Frame::around(w, root, &matches.tables);
        let has_joins =
            matches.tables.all.iter().any(|each| matches!(each, Table::Joined { head: 0, .. }));
        for each in &matches.conditions {
            let mut can_fail = false;
            let written = w.capture(|w| {
                can_fail = w.fenced(|w| {
                    if has_joins {
                        joins(w.syntax("EXISTS (SELECT FROM (SELECT) one"), frame, 0);
                        condition(w.syntax(" WHERE "), frame, each);
                        w.syntax(")");
                    } else {
                        condition(w, frame, each);
                    }
                });
            });
            w.syntax(next());
            if can_fail && target.set.limits_rows() {
                // The row filter goes first, or an error could reveal a row that it hides.
                passes_filter(w, || "CASE WHEN ", &target.set, root);
                w.syntax(" THEN ").fragment(&written).syntax(" END");
            } else {
                w.fragment(&written);
            }
        }
    }
    passes_filter(w, &mut next, &target.set, root);
    for ValueList { columns, rows, is_excluded } in &target.lists {
        let given = InputTable::new(w.require(Setting::CustomPlans), columns, rows);
        given.table(
            w.syntax(next())
                .syntax(if *is_excluded { "NOT " } else { "" })
                .syntax("EXISTS (SELECT FROM "),
        );
        given.matches(w.syntax(" WHERE "), root, columns.len());
        w.syntax(")");
    }
    for Join { set, key, columns } in &target.joins {
        let other = w.reserve_aliases(1);
        table(w.syntax(next()).syntax("EXISTS (SELECT FROM "), set, other, false);
        columns_match(w.syntax(" WHERE "), other, root, columns);
        for part in key {
            condition(w.syntax(" AND "), Frame::alone(other), part);
        }
        w.syntax(")");
    }
}
