//! Related rows: as a value, as a condition, or joined.

use super::rows::{PRESENT, cells, from_values, named_record, values};
use crate::operation::relational::Rendering;
use crate::plan::relational::{Embedding, Lateral};
use crate::sql::clause::{Window, sized_records};
use crate::sql::overlay::{overlaid, table};
use crate::sql::source::{Frame, Owner, columns_match, from_where};
use crate::sql::statement::Setting;
use crate::sql::term::value;
use crate::sql::writer::{Alias, Writer};

/// The limit on an expansion is in stored bytes, but the lists inside it are measured in their wire form.
const WIRE_SIZE_FACTOR: i64 = 3;

pub fn embedded(w: &mut Writer, outer: Frame<'_>, index: usize, embedding: &Embedding) {
    let Embedding { link, selection, lateral, max_bytes, .. } = embedding;
    let Some(table) = &selection.projection.table else { return };
    let is_json = matches!(table.rendering, Rendering::Aggregate(_));
    let inner = if lateral.is_some() { outer.alias(index) } else { w.reserve_aliases(1) };
    let record = |w: &mut Writer| {
        if is_json {
            named_record(w.syntax("pg_catalog.to_jsonb("), table, inner);
        } else {
            cells(w.syntax("ROW("), table, inner);
        }
        w.syntax(")");
    };
    let from = |w: &mut Writer| {
        from_values(
            w,
            selection,
            Owner::Embedding(outer.root, embedding),
            Window::of(selection),
            inner,
        )
    };
    w.require(Setting::NoJit).record_name_lengths(&selection.projection);
    if lateral.is_some() {
        record(w.syntax("CASE WHEN ").column(inner, PRESENT).syntax(" THEN "));
        w.syntax(" END");
    } else if link.is_single() {
        record(w.syntax("(SELECT "));
        from(w);
        w.syntax(")");
    } else if is_json {
        record(w.syntax("pg_catalog.to_jsonb(ARRAY(SELECT "));
        from(w);
        w.syntax("))");
    } else if let Some(max_bytes) = max_bytes {
        sized_records(w.syntax("ARRAY"), max_bytes * WIRE_SIZE_FACTOR, |w| {
            record(w.syntax("SELECT "));
            from(w.syntax(" AS entity"));
        });
    } else {
        record(w.syntax("ARRAY(SELECT pg_catalog.record_send("));
        from(w.syntax(")"));
        w.syntax(")");
    }
}

pub fn has_rows(w: &mut Writer, outer: Frame<'_>, index: usize, embedding: &Embedding) {
    if embedding.lateral.is_some() {
        w.syntax("(").column(outer.alias(index), PRESENT).syntax(" IS NOT NULL)");
        return;
    }
    let matches = &embedding.selection.matches;
    let frame = Frame::new(w, &matches.tables);
    from_where(
        w.syntax("EXISTS (SELECT"),
        frame,
        matches,
        Owner::Embedding(outer.root, embedding),
        &[],
    );
    Window::of(&embedding.selection).write_unless_first_page(w);
    w.syntax(")");
}

pub fn lateral_join(w: &mut Writer, outer: Frame<'_>, index: usize, embedding: &Embedding) {
    let Some(lateral) = embedding.lateral else { return };
    w.syntax(if lateral == Lateral::Inner { " JOIN LATERAL " } else { " LEFT JOIN LATERAL " });
    values(
        w,
        &embedding.selection,
        Owner::Embedding(outer.root, embedding),
        Window::of(&embedding.selection),
        outer.alias(index),
    );
    w.syntax(" ON TRUE");
}

/// Writes where the related rows come from. Returns the alias whose columns must match those of the enclosing row,
/// unless a function gives the rows.
pub fn embedded_from(
    w: &mut Writer,
    outer: Alias,
    root: Alias,
    embedding: &Embedding,
) -> Option<Alias> {
    let target = &embedding.link.target;
    if let Some((function, row)) = embedding.function().zip(embedding.argument.as_ref()) {
        let call = |w: &mut Writer| {
            value(
                w.reads_unknown_tables().qualified(function).syntax("("),
                Frame::alone(outer),
                row,
            );
            w.syntax(") ");
        };
        if target.has_formulas() {
            // The rows of a function have no system columns.
            overlaid(w, &target.as_result(), root, |w| {
                call(w);
                w.identifier(&target.relation.name);
            });
        } else {
            call(w.reads_set(&target.as_result()));
            w.alias(root);
        }
        return None;
    }
    table(w, target, root, false);
    let Some((junction, onward)) =
        embedding.link.junction.as_ref().zip(embedding.link.association.junction.as_ref())
    else {
        return Some(root);
    };
    let middle = w.reserve_aliases(1);
    table(w.syntax(" JOIN "), junction, middle, false);
    columns_match(w.syntax(" ON "), middle, root, &onward.columns);
    Some(middle)
}
