//! Terms as SQL. Each term is written so that it needs no brackets around it.
//!
//! A comparison can be null in SQL, but never in OData. The difference matters only where null is
//! told from false. Elsewhere a comparison is left plain, so that an index can serve it.

use super::routine::{interprets, needs_custom_plan};
use super::routine::{never_fails, template};
use super::source::{Frame, subquery};
use super::value::cast;
use super::value::geojson;
use super::writer::Writer;
use super::{Setting, overlay, relational};
use crate::operation::Comparator;
use crate::plan::{Node, Routine, Term};
use crate::value::{Kind, Operators, Type};
use tokio_postgres::types::Type as Pg;

const BUILT_IN: &str = "pg_catalog";

/// A condition in a place where null and false are the same.
pub fn condition(w: &mut Writer, frame: Frame<'_>, term: &Term) {
    match &term.node {
        Node::Compare { operands, comparator, nulls_match } => {
            compare(w, frame, operands, *comparator, *nulls_match);
        }
        Node::CompareRows(pairs, comparator) => {
            let row = |w: &mut Writer, side: usize| {
                w.syntax("ROW(")
                    .separated(", ", pairs, |w, pair| value(w, frame, &pair[side]))
                    .syntax(")");
            };
            row(w, 0);
            row(w.syntax(" ").syntax(symbol(*comparator)).syntax(" "), 1);
        }
        Node::In(item, list, array_oid) => {
            value(w, frame, item);
            operator(w, "=", &item.value_type)
                .syntax("ANY (")
                .literal_list(*array_oid, list)
                .syntax(")");
        }
        Node::Like(operands) => infix(w, frame, operands, "~~"),
        Node::IsNull(inner) => null_test(w, frame, inner, true),
        Node::And(parts) => junction(w, " AND ", parts, |w, part| condition(w, frame, part)),
        Node::Or(parts) if parts.is_empty() => _ = w.syntax("FALSE"),
        Node::Or(parts) => junction(w, " OR ", parts, |w, part| condition(w, frame, part)),
        Node::IsNotTrue(inner) => match &inner.node {
            Node::IsNull(tested) => null_test(w, frame, tested, false),
            Node::Exists(..) => condition(w.syntax("NOT "), frame, inner),
            _ => {
                condition(w.syntax("("), frame, inner);
                w.syntax(") IS NOT TRUE");
            }
        },
        Node::Exists(range, filter) => {
            subquery(w.syntax("EXISTS (SELECT"), frame, range, filter.as_deref())
        }
        Node::Call(routine, arguments) if is_bare_condition(*routine) => {
            call(w, frame, *routine, BUILT_IN, arguments)
        }
        _ => value(w, frame, term),
    }
}

pub fn value(w: &mut Writer, frame: Frame<'_>, term: &Term) {
    match &term.node {
        Node::Null if !term.value_type.is_nameable => _ = w.null(term.value_type.oid),
        Node::Null => _ = w.syntax("NULL::").qualified(&term.value_type.name),
        Node::Literal(literal) => _ = w.literal(term.value_type.oid, literal),
        Node::Column { table, property } => overlay::property(w, frame.alias(*table), property),
        Node::Element { table } => _ = w.column(frame.alias(*table), "element"),
        Node::Sql(node) => relational::value(w, frame, node),
        Node::Field(composite, name) => {
            value(w.syntax("("), frame, composite);
            w.syntax(").").identifier(name);
        }
        Node::Cast(inner) => {
            let write = |w: &mut Writer| match inner.kind() {
                Kind::Text | Kind::Enum(_) => value(w, frame, inner),
                _ => w.fallible(|w| value(w, frame, inner)),
            };
            cast(w, &write, &term.value_type);
        }
        Node::Count(range) => subquery(w.syntax("(SELECT pg_catalog.count(*)"), frame, range, None),
        Node::Not(inner) => {
            value(w.syntax("(NOT "), frame, inner);
            w.syntax(")");
        }
        Node::And(parts) if term.is_nullable => {
            junction(w, " AND ", parts, |w, part| value(w, frame, part))
        }
        Node::Or(parts) if term.is_nullable => {
            junction(w, " OR ", parts, |w, part| value(w, frame, part))
        }
        Node::Call(routine, arguments) if !is_bare_condition(*routine) => {
            call(w, frame, *routine, BUILT_IN, arguments)
        }
        Node::CallIn(schema, routine, arguments) => call(w, frame, *routine, schema, arguments),
        Node::JsonMember(json, keys) => {
            value(w.computes().syntax("NULLIF("), frame, json);
            w.syntax(" #> ").array(&Pg::TEXT_ARRAY, keys.iter().map(Some)).syntax(", 'null')");
        }
        Node::Case(pairs) => w.fallible(|w| {
            w.syntax("CASE");
            for [when, then] in pairs {
                condition(w.syntax(" WHEN "), frame, when);
                value(w.syntax(" THEN "), frame, then);
            }
            w.syntax(" END");
        }),
        _ => {
            condition(w.syntax("(("), frame, term);
            w.syntax(if term.is_nullable { "))" } else { ") IS TRUE)" });
        }
    }
}

/// Unqualified, the `=` of a `citext` that is off the search path would be that of `text`.
pub fn operator<'w>(w: &'w mut Writer, symbol: &'static str, value_type: &Type) -> &'w mut Writer {
    match &value_type.operators {
        Some(Operators::InSchema(schema)) => {
            w.syntax(" OPERATOR(").identifier(schema).syntax(".").syntax(symbol).syntax(") ")
        }
        _ => w.syntax(" ").syntax(symbol).syntax(" "),
    }
}

fn symbol(comparator: Comparator) -> &'static str {
    match comparator {
        Comparator::Equal => "=",
        Comparator::NotEqual => "<>",
        Comparator::Less => "<",
        Comparator::LessOrEqual => "<=",
        Comparator::Greater => ">",
        Comparator::GreaterOrEqual => ">=",
    }
}

fn compare(
    w: &mut Writer,
    frame: Frame<'_>,
    operands: &[Term; 2],
    comparator: Comparator,
    nulls_match: bool,
) {
    let [left, right] = operands;
    if !nulls_match {
        infix(w, frame, operands, symbol(comparator));
    } else if comparator == Comparator::Equal && matches!(left.kind(), Kind::Boolean) {
        // Conditions nest, so writing an operand twice would double the SQL at each level.
        value(w, frame, left);
        value(w.syntax(" IS NOT DISTINCT FROM "), frame, right);
    } else {
        infix(w.syntax("("), frame, operands, symbol(comparator));
        null_test(w.syntax(" OR "), frame, before_conversion(left), true);
        null_test(w.syntax(" AND "), frame, before_conversion(right), true);
        w.syntax(")");
    }
}

/// Null tests use the JSON value itself. A JSON string is not null, but its conversion to a number
/// is.
fn before_conversion(term: &Term) -> &Term {
    match &term.node {
        Node::Call(Routine::JsonNumber | Routine::JsonText, json) => &json[0],
        _ => term,
    }
}

fn infix(w: &mut Writer, frame: Frame<'_>, [left, right]: &[Term; 2], symbol: &'static str) {
    value(w, frame, left);
    operator(w, symbol, &left.value_type);
    match (&right.node, right.kind()) {
        (Node::Literal(_), _) => value(w, frame, right),
        // The collations of the two operands may clash, which is an error.
        (_, Kind::Text | Kind::Array(_) | Kind::Composite(_)) => {
            w.fallible(|w| value(w, frame, right))
        }
        _ => value(w.computes(), frame, right),
    }
}

fn junction(
    w: &mut Writer,
    keyword: &'static str,
    parts: &[Term],
    write: impl FnMut(&mut Writer, &Term),
) {
    w.syntax("(").separated(keyword, parts, write).syntax(")");
}

fn null_test(w: &mut Writer, frame: Frame<'_>, term: &Term, is_null: bool) {
    value(w, frame, term);
    // IS NULL would also hold for a composite whose fields are all null.
    w.syntax(match (matches!(term.kind(), Kind::Composite(_)), is_null) {
        (false, true) => " IS NULL",
        (false, false) => " IS NOT NULL",
        (true, true) => " IS NOT DISTINCT FROM NULL",
        (true, false) => " IS DISTINCT FROM NULL",
    });
}

/// Whether the routine's SQL can be null where its term is false.
fn is_bare_condition(routine: Routine) -> bool {
    matches!(routine, Routine::ArrayContains | Routine::ArrayOverlaps | Routine::Matches)
}

fn call(w: &mut Writer, frame: Frame<'_>, routine: Routine, schema: &str, arguments: &[Term]) {
    if interprets(routine) {
        w.interprets();
    }
    if needs_custom_plan(routine) {
        w.require(Setting::CustomPlans);
    }
    let expand = |w: &mut Writer| {
        expand_template(w, frame, template(routine, arguments.len()), schema, arguments)
    };
    match routine {
        Routine::GeoJson => {
            geojson(w, &|w| value(w, frame, &arguments[0]), &arguments[0].value_type);
            w.syntax("::pg_catalog.jsonb");
        }
        Routine::Printed => expand(w.require(Setting::ExactFloats)),
        _ if never_fails(routine) => expand(w.computes()),
        _ => w.fallible(expand),
    }
}

fn expand_template(
    w: &mut Writer,
    frame: Frame<'_>,
    mut template: &'static str,
    schema: &str,
    arguments: &[Term],
) {
    while let Some((syntax, after)) = template.split_once('?') {
        w.syntax(syntax);
        let (marker, rest) = after.split_at(1);
        match (marker, marker.parse::<usize>()) {
            (_, Ok(index)) => value(w, frame, &arguments[index]),
            ("*", _) => _ = w.separated(", ", arguments, |w, argument| value(w, frame, argument)),
            ("s", _) => _ = w.identifier(schema),
            _ => _ = w.syntax(marker),
        }
        template = rest;
    }
    w.syntax(template);
}
