//! A value that an UPDATE computes from the stored row.

use tokio_postgres::types::Type as Pg;

use crate::plan::write::Assignment;
use crate::sql::source::{Frame, joins};
use crate::sql::term;
use crate::sql::writer::{Alias, Writer};
use crate::value::{Capacity, Kind, Type};

/// The statement fails if the column would round the value or cut it short. The subquery is evaluated
/// again for a row that another transaction has changed meanwhile.
pub fn computed(w: &mut Writer, root: Alias, assignment: &Assignment) {
    let Assignment { property, tables, value, json } = assignment;
    let (frame, result) = (Frame::around(w, root, tables), w.reserve_aliases(1));
    w.syntax("(SELECT ").column(result, "value").syntax(" FROM (SELECT ");
    w.fenced(|w| {
        term::value(w, frame, value);
        w.syntax(" AS value");
        if let Some(json) = json {
            term::value(w.syntax(", "), frame, json);
            w.syntax(" AS json");
        }
        joins(w.syntax(" FROM (SELECT) one"), frame, 0);
    });
    w.syntax(" OFFSET 0) ").alias(result).syntax(" WHERE CASE WHEN ");
    let (template, limit) = loss(&property.stored_type, value.kind()).unwrap_or(("FALSE", 0));
    for piece in template.split_inclusive(['?', '#']) {
        match piece.split_at(piece.len() - 1) {
            (syntax, "?") => w.syntax(syntax).column(result, "value"),
            (syntax, "#") => w.syntax(syntax).plain(&Pg::INT4, Some(limit.to_string())),
            _ => w.syntax(piece),
        };
    }
    if json.is_some() {
        w.syntax(" OR ")
            .column(result, "value")
            .syntax(" IS NULL AND ")
            .column(result, "json")
            .syntax(" IS NOT NULL");
    }
    // SQL has no way to raise an error but to fail.
    w.syntax(" THEN pg_catalog.concat('does not fit: ', ").column(result, "value");
    w.syntax(")::pg_catalog.bool ELSE TRUE END)");
}

/// The condition that a column of this type would not keep all of the value `?`, with the limit `#`.
fn loss(column: &Type, value: &Kind) -> Option<(&'static str, i64)> {
    const ROUNDED: &str = "pg_catalog.round(?::pg_catalog.numeric, #) <> ?::pg_catalog.numeric";
    Some(match (column.capacity, &column.kind) {
        (Some(Capacity::Digits { decimals, .. }), _) => (ROUNDED, decimals.into()),
        (Some(Capacity::Characters(most)), _) => {
            ("pg_catalog.length(?::pg_catalog.text) > #", most as i64)
        }
        (Some(Capacity::PaddedCharacters(most)), _) => {
            ("pg_catalog.length(pg_catalog.rtrim(?::pg_catalog.text)) > #", most as i64)
        }
        (Some(Capacity::Bytes(most)), _) => {
            ("pg_catalog.octet_length(?::pg_catalog.text) > #", most as i64)
        }
        (Some(Capacity::SecondDecimals(most)), _) => (
            "pg_catalog.date_part('microseconds', ?)::pg_catalog.int4 % # <> 0",
            10_i64.pow(6 - most.min(6) as u32),
        ),
        (Some(Capacity::Interval(modifier)), _) => {
            ("pg_catalog.interval(?, #) <> ?", modifier.into())
        }
        (_, Kind::SmallInt | Kind::Integer | Kind::BigInt)
            if matches!(value, Kind::Numeric | Kind::Real | Kind::Double) =>
        {
            ("pg_catalog.trunc(?) <> ?", 0)
        }
        (_, Kind::Date) if *value != Kind::Date => ("?::pg_catalog.date <> ?", 0),
        _ => return None,
    })
}
