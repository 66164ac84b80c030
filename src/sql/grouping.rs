use super::source::{Frame, Owner, unfenced_from_where};
use super::term::value;
use super::writer::Writer;
use crate::catalog::EntitySet;
use crate::operation::Method;
use crate::plan::{Grouping, Measure};
use crate::value::{Kind, Operators};

/// The query whose rows are those of `result`.
pub fn groups(w: &mut Writer, grouping: &Grouping, result: &EntitySet, owner: Owner<'_>) {
    let Grouping { input, keys, measures } = grouping;
    let frame = Frame::new(w, &input.tables);
    let mut can_key_fail = false;
    w.computes().syntax("SELECT ").separated(
        ", ",
        result.properties.iter().enumerate(),
        |w, (index, property)| {
            match keys.get(index) {
                Some(key) => can_key_fail |= w.fenced(|w| value(w, frame, key)),
                None => measure(w, frame, &measures[index - keys.len()]),
            }
            w.syntax(" AS ").identifier(&property.column);
        },
    );
    w.fenced(|w| {
        unfenced_from_where(w, frame, input, owner, &[]);
        // The planner may sort by the keys before it has applied a row filter.
        if can_key_fail {
            w.assume_fallible();
        }
    });
    if !keys.is_empty() {
        // Keys go by position. A key that was written again would have new parameters, and the
        // server would not see it as the same expression.
        w.syntax(" GROUP BY ")
            .separated(", ", 0..keys.len(), |w, index| _ = w.output_column(index));
    }
}

fn measure(w: &mut Writer, frame: Frame<'_>, measure: &Measure) {
    let (method, term) = match measure {
        Measure::CountRows => {
            w.syntax("pg_catalog.count(*)");
            return;
        }
        Measure::CountValues(term) => {
            value(w.syntax("pg_catalog.count("), frame, term);
            {
                w.syntax(")");
                return;
            };
        }
        Measure::Of(method, term) => (method, term),
    };
    // `citext` has its own `min` and `max`, which ignore case.
    let schema = match (method, &term.value_type.operators) {
        (Method::Min | Method::Max, Some(Operators::InSchema(schema))) => schema,
        _ => "pg_catalog",
    };
    w.identifier(schema).syntax(match (method, term.kind()) {
        (Method::Sum, _) => ".sum(",
        (Method::Average, _) => ".avg(",
        (Method::Min, Kind::Boolean) => ".bool_and(",
        (Method::Max, Kind::Boolean) => ".bool_or(",
        (Method::Min, _) => ".min(",
        (Method::Max, _) => ".max(",
        (Method::CountDistinct, _) => ".count(DISTINCT ",
    });
    value(w, frame, term);
    w.syntax(")");
}
