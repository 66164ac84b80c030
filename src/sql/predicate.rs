//! Conditions. SQL's unknown acts as false everywhere but under NOT, so only negation
//! needs care, and a plain comparison stays one that an index can serve.

use tokio_postgres::types::Type as Pg;

use super::Setting;
use super::value::geojson;
use super::writer::{Alias, Writer};
use crate::catalog::{ColumnPair, Property};
use crate::operation::Comparator;
use crate::plan::{Column, Literal, Predicate};
use crate::value::{Comparison, Kind, Operators, Type};

/// `root` is the alias of the first of the selection's tables.
pub fn predicate(w: &mut Writer, root: Alias, condition: &Predicate) {
    match condition {
        Predicate::Compare { column, comparator, value } => {
            operand(w, root.plus(column.table), &column.property);
            operator(w, symbol(*comparator), &column.property.value_type);
            literal(w, value);
        }
        Predicate::StartsWith { column, prefix } => starts_with(w, root, column, prefix),
        Predicate::IsNull(column) => null_test(w, root, column, true),
        Predicate::Not(inner) => match inner.as_ref() {
            Predicate::IsNull(column) => null_test(w, root, column, false),
            other => {
                predicate(w.syntax("("), root, other);
                w.syntax(") IS NOT TRUE");
            }
        },
        Predicate::Any(choices) => {
            w.syntax("(").separated(" OR ", choices, |w, choice| predicate(w, root, choice));
            w.syntax(")");
        }
    }
}

pub fn columns_match(w: &mut Writer, near: Alias, far: Alias, pairs: &[ColumnPair]) {
    w.separated(" AND ", pairs, |w, pair| {
        operand(w, far, &pair.far);
        operator(w, "=", &pair.far.value_type);
        operand(w, near, &pair.near);
        if let Some(collation) = &pair.collation {
            w.syntax(" COLLATE ").qualified(collation);
        }
    });
}

fn symbol(comparator: Comparator) -> &'static str {
    match comparator {
        Comparator::Equal => "=",
        Comparator::Less => "<",
        Comparator::LessOrEqual => "<=",
        Comparator::Greater => ">",
        Comparator::GreaterOrEqual => ">=",
    }
}

/// Unqualified, the `=` of a `citext` that is off the search path would be that of `text`.
fn operator(w: &mut Writer, symbol: &'static str, value_type: &Type) {
    match &value_type.operators {
        Some(Operators::InSchema(schema)) if value_type.comparison() == Comparison::Native => {
            w.syntax(" OPERATOR(").identifier(schema).syntax(".").syntax(symbol).syntax(") ")
        }
        _ => w.syntax(" ").syntax(symbol).syntax(" "),
    };
}

fn operand(w: &mut Writer, table: Alias, property: &Property) {
    let value_type = &property.value_type;
    let column = |w: &mut Writer| {
        w.column(table, &property.column);
    };
    match value_type.comparison() {
        Comparison::GeoJson => {
            geojson(w, &column, value_type);
            w.cast(&Pg::JSONB);
        }
        Comparison::As(other) => {
            w.column(table, &property.column).cast(&other);
        }
        Comparison::Printed => {
            w.require(Setting::ExactFloats).column(table, &property.column).cast(&Pg::TEXT);
        }
        // PostgreSQL finds no operator for a domain over an enum.
        _ if value_type.is_domain() && matches!(value_type.kind, Kind::Enum(_)) => {
            w.column(table, &property.column).syntax("::").qualified(&value_type.name);
        }
        Comparison::Native | Comparison::Impossible => column(w),
    }
}

fn literal(w: &mut Writer, value: &Literal) {
    let (value_type, text) = (&value.property.value_type, value.text.clone());
    match value_type.comparison() {
        Comparison::GeoJson => w.literal(Pg::JSONB.oid(), text, value),
        Comparison::As(other) => w.literal(other.oid(), text, value),
        Comparison::Printed => w.literal(value_type.oid, text, value).cast(&Pg::TEXT),
        Comparison::Native | Comparison::Impossible => w.literal(value_type.oid, text, value),
    };
}

fn starts_with(w: &mut Writer, root: Alias, column: &Column, prefix: &Literal) {
    let Property { value_type, collation, .. } = column.property.as_ref();
    operand(w, root.plus(column.table), &column.property);
    // Before PostgreSQL 18, LIKE refuses a collation that is not deterministic.
    if collation.as_ref().is_some_and(|collation| !collation.is_deterministic) {
        w.syntax(" COLLATE pg_catalog.\"default\"");
    }
    operator(w, "~~", value_type);
    let escaped = prefix.text.replace('\\', "\\\\").replace('%', "\\%").replace('_', "\\_");
    let has_own_like = matches!(value_type.operators, Some(Operators::InSchema(_)));
    w.literal(if has_own_like { value_type.oid } else { Pg::TEXT.oid() }, escaped + "%", prefix);
}

fn null_test(w: &mut Writer, root: Alias, column: &Column, is_null: bool) {
    // IS NULL would also hold for a composite whose fields are all null.
    let is_composite = matches!(column.property.value_type.kind, Kind::Composite(_));
    w.column(root.plus(column.table), &column.property.column).syntax(
        match (is_composite, is_null) {
            (false, true) => " IS NULL",
            (false, false) => " IS NOT NULL",
            (true, true) => " IS NOT DISTINCT FROM NULL",
            (true, false) => " IS DISTINCT FROM NULL",
        },
    );
}
