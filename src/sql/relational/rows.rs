//! The rows of a result. An inner query gives the values, and an outer one puts them into the form in which they are
//! fetched. Only the rows of the page are then converted, and not all that are sorted.

use crate::error::Result;
use crate::operation::relational::Rendering;
use crate::plan::Selection;
use crate::plan::relational::{Layout, Member, ResultTable};
use crate::sql::Statement;
use crate::sql::clause::{Window, order_by};
use crate::sql::source::{Frame, Owner, unfenced_from_where};
use crate::sql::term::value;
use crate::sql::value::{printed, select};
use crate::sql::writer::{Alias, Writer};
use crate::value::Row;

/// The column that is true in every row, and so tells a row of nulls from none.
pub const PRESENT: &str = "present";

pub fn page(w: &mut Writer, selection: &Selection, table: &ResultTable, window: Window) {
    let inner = w.reserve_aliases(1);
    cells(w.syntax("SELECT "), table, inner);
    from_values(w, selection, Owner::None, window, inner);
}

/// The last two cells of a row of [`spooled`].
pub struct SpoolHead<'r> {
    pub rows: i64,
    /// `response.status` and `response.headers`, as a JSON array.
    pub response: &'r str,
}

impl<'r> SpoolHead<'r> {
    pub fn of(first: &'r Row) -> Result<Self> {
        let at = first.width().saturating_sub(2);
        Ok(Self { rows: first.get(at)?, response: first.get(at + 1)? })
    }
}

/// The page, which the server makes whole before it sends the first row. That row can then tell what the headers need.
pub fn spooled(selection: &Selection, table: &ResultTable) -> Statement {
    let mut w = Writer::default();
    let inner = w.reserve_aliases(1);
    cells(w.syntax("SELECT "), table, inner);
    w.comma_after(table.members.len()).syntax(
   "pg_catalog.count(*) OVER (), CASE WHEN pg_catalog.row_number() OVER () = 1 THEN pg_catalog.json_build_array(\
    pg_catalog.current_setting('response.status', true), pg_catalog.current_setting('response.headers', true))::pg_catalog.text END");
    from_values(&mut w, selection, Owner::None, Window::of(selection), inner);
    w.finish()
}

/// Writes ` FROM (…) alias`, with a column for each of the result's.
pub fn from_values(
    w: &mut Writer,
    selection: &Selection,
    owner: Owner<'_>,
    window: Window,
    alias: Alias,
) {
    values(w.syntax(" FROM "), selection, owner, window, alias);
}

pub fn values(
    w: &mut Writer,
    selection: &Selection,
    owner: Owner<'_>,
    window: Window,
    alias: Alias,
) {
    let frame = Frame::new(w, &selection.matches.tables);
    w.mark_relational().syntax("(SELECT TRUE AS ").identifier(PRESENT);
    for (index, term) in selection.projection.table.iter().flat_map(|it| &it.columns).enumerate() {
        value(w.syntax(", "), frame, term);
        w.syntax(" AS ").result_column(index);
    }
    w.fenced(|w| {
        unfenced_from_where(w, frame, &selection.matches, owner, &[]);
        order_by(w, &selection.order, |w, _, key| value(w, frame, &key.term));
    });
    // The server plans every run again if the limit is a parameter.
    if let Some(limit) = window.limit {
        w.syntax(" LIMIT ").digits(limit);
    }
    Window { limit: None, ..window }.write(w);
    w.syntax(") ").alias(alias);
}

pub fn cells(w: &mut Writer, table: &ResultTable, values: Alias) {
    let strips_nulls = matches!(table.rendering, Rendering::Json { strips_nulls: true });
    w.separated(", ", table.members.iter().enumerate(), |w, (index, Member { layout, .. })| {
        let column = |w: &mut Writer| _ = w.alias(values).syntax(".").result_column(index);
        match layout {
            Layout::Plain(value_type) => select(w, &column, value_type),
            Layout::TimestampTz => {
 column(w.syntax("CASE WHEN (SELECT pg_catalog.current_setting('timezone') IN ('UTC', 'Etc/UTC')) AND "));
 column(w.syntax(" BETWEEN '0001-01-01 00:00+00' AND '9999-12-31 00:00+00' THEN pg_catalog.timestamptz_send("));
 column(w.syntax(") ELSE pg_catalog.convert_to(pg_catalog.to_json("));
 w.syntax(")::pg_catalog.text, 'UTF8') END");
}
Layout::Printed => printed(w, &column),
            Layout::Json => {
                column(w.syntax(if strips_nulls {
                    "pg_catalog.json_strip_nulls(pg_catalog.to_json("
                } else {
                    "(pg_catalog.to_json("
                }));
                w.syntax("))");
            }
            Layout::Geometry(schema) => {
                column(w.identifier(schema).syntax(".st_asgeojson("));
                w.syntax(")::pg_catalog.json");
            }
            Layout::Object(_) | Layout::List(_) | Layout::Spread(_) => column(w),
        }
    });
}

/// A record whose fields have the members' names, for an aggregate that takes rows of any type.
pub fn named_record(w: &mut Writer, table: &ResultTable, values: Alias) {
    let named = w.reserve_aliases(1);
    w.syntax("(SELECT ").alias(named).syntax(".*::pg_catalog.record FROM (SELECT ");
    w.separated(", ", table.members.iter().enumerate(), |w, (index, member)| {
        w.alias(values).syntax(".").result_column(index).syntax(" AS ").identifier(&member.name);
    });
    w.syntax(") ").alias(named).syntax(")");
}
