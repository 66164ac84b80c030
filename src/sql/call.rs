//! Calls of named queries, functions and procedures.

use tokio_postgres::types::Type as Pg;

use super::overlay::overlaid;
use super::writer::{Alias, Fragment, Writer};
use super::{Setting, Statement, value};
use crate::catalog::{Body, EntitySet, Parameter, Rows};
use crate::plan::{Argument, Call, Invocation, Returned};

/// The statement of a call that is made once. A function's rows come as text, to be sent back.
pub fn call(invocation: &Invocation) -> Statement {
    let mut w = Writer::default();
    match (&invocation.callable.body, invocation.callable.rows()) {
        (Body::Function(_), rows) => {
            let columns = rows.iter().flat_map(|rows| &rows.columns);
            w.require(Setting::IsoDates).syntax("SELECT ").separated(", ", columns, |w, column| {
                value::printed(w, &|w| _ = w.identifier(&column.name));
            });
            invoke(w.syntax(" FROM "), invocation);
            column_alias(w.syntax(" result"), rows);
        }
        (Body::Procedure(_), _) => invoke(w.syntax("CALL "), invocation),
        (Body::Query(_), _) => invoke(&mut w, invocation),
    }
    w.finish()
}

/// The rows of a call as an item of FROM.
pub fn result(w: &mut Writer, call: &Call, set: &EntitySet, alias: Alias) {
    let callable = &call.invocation.callable;
    let Some(rows) = callable.rows() else { return };
    let name = if set.relation.name.is_empty() { "result" } else { &set.relation.name };
    let source = |w: &mut Writer| {
        match (&call.returned, &callable.body) {
            (Some(returned), _) => returned_rows(w, returned, rows, set),
            (None, Body::Query(_)) => {
                invoke(w.syntax("("), &call.invocation);
                w.syntax(")");
            }
            (None, _) => invoke(w, &call.invocation),
        }
        column_alias(w.syntax(" ").identifier(name), Some(rows));
    };
    overlaid(w, set, alias, |w| {
        if !rows.may_be_null {
            return source(w);
        }
        source(w.syntax("(SELECT * FROM "));
        w.syntax(" WHERE NOT ROW(")
            .separated(", ", &rows.columns, |w, column| _ = w.identifier(&column.name));
        w.syntax(") IS NULL) ").identifier(name);
    });
}

/// A single column needs an alias, or it would be named after the function. Several columns keep
/// their own names, so that a change to their order cannot mislabel a value.
fn column_alias(w: &mut Writer, rows: Option<&Rows>) {
    if let Some([only]) = rows.map(|rows| &rows.columns[..]) {
        w.syntax(" (").identifier(&only.name).syntax(")");
    }
}

fn invoke(w: &mut Writer, Invocation { callable, arguments }: &Invocation) {
    let given = callable.parameters.iter().zip(arguments);
    match &callable.body {
        Body::Query(sql) => {
            // Every use of an argument must be the same `$n`, because GROUP BY compares
            // expressions.
            let values: Vec<Fragment> = given
                .map(|(parameter, given)| w.capture(|w| argument(w, parameter, given)))
                .collect();
            for (piece, next) in sql.pieces() {
                w.defined(piece);
                if let Some(index) = *next {
                    w.fragment(&values[index]);
                }
            }
        }
        Body::Function(name) | Body::Procedure(name) => {
            // Arguments go by name wherever possible, since overloads may differ only in their
            // names.
            let is_unnamed = |(parameter, given): (&Parameter, &Argument)| {
                parameter.own_name.is_none() && !matches!(given, Argument::Omitted)
            };
            let positional_count = given.clone().rposition(is_unnamed).map_or(0, |last| last + 1);
            let written =
                given.enumerate().filter(|(_, (_, given))| !matches!(given, Argument::Omitted));
            w.qualified(name).syntax("(").separated(
                ", ",
                written,
                |w, (index, (parameter, given))| {
                    if parameter.is_variadic {
                        w.syntax("VARIADIC ");
                    }
                    if let Some(name) = &parameter.own_name
                        && index >= positional_count
                    {
                        w.identifier(name).syntax(" => ");
                    }
                    argument(w, parameter, given);
                },
            );
            w.syntax(")");
        }
    }
    w.calls(callable);
}

fn argument(w: &mut Writer, parameter: &Parameter, given: &Argument) {
    match given {
        Argument::Literal(literal) => value::argument(w, literal, &parameter.value_type),
        Argument::Null | Argument::Omitted => _ = w.null(parameter.value_type.declared_oid),
    }
}

fn returned_rows(w: &mut Writer, returned: &Returned, rows: &Rows, set: &EntitySet) {
    w.syntax("(SELECT ").separated(", ", rows.columns.iter().enumerate(), |w, (index, column)| {
        let value_type = &column.value_type;
        match returned {
            Returned::Printed(columns) => {
                w.syntax("pg_catalog.unnest(")
                    .array(&Pg::TEXT_ARRAY, columns[index].iter().map(Option::as_ref));
                w.syntax(")::").qualified(&value_type.name)
            }
            Returned::Binary(values) => match &values[index] {
                Some(bytes) => w.binary(value_type.oid, bytes),
                None => w.null(value_type.oid),
            },
        };
        let property = set.all_properties().find(|property| property.column == column.name);
        if let Some(collation) = property.and_then(|property| property.collation.as_ref()) {
            w.syntax(" COLLATE ").qualified(&collation.name);
        }
        w.syntax(" AS ").identifier(&column.name);
    });
    w.syntax(")");
}
