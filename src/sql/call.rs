//! Calls of named queries, functions and procedures.

use tokio_postgres::types::Type as Pg;

use super::overlay::overlaid;
use super::writer::{Alias, Fragment, Writer};
use super::{Setting, Statement, value};
use crate::catalog::ColumnDefinitions;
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
            column_list(w.syntax(" result"), rows);
        }
        (Body::Procedure(_), _) => invoke(w.syntax("CALL "), invocation),
        (Body::Query(_), None) => invoke(&mut w, invocation),
        // Not every statement that writes can stand inside another that would print its rows.
        (Body::Query(_), Some(_)) => {
            invoke(w.require(Setting::IsoDates).require(Setting::ExactFloats), invocation);
            return Statement { gives_text: true, ..w.finish() };
        }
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
            (None, _) if matches!(rows.column_definitions, Some(ColumnDefinitions::AsJson)) => {
                invoke(w.syntax("(SELECT pg_catalog.to_json("), &call.invocation);
                w.syntax("))");
            }
            (None, _) => invoke(w, &call.invocation),
        }
        w.syntax(" ").identifier(name);
        if call.returned.is_none() {
            column_list(w, Some(rows));
        }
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

/// A query for all that a call gives, with the columns that its set has.
pub fn all_rows(w: &mut Writer, call: &Call) {
    let alias = w.reserve_aliases(1);
    match call.invocation.callable.rows() {
        Some(rows) => result(w.syntax("SELECT * FROM "), call, &rows.set, alias),
        None => invoke(w.syntax("SELECT FROM "), &call.invocation),
    }
}

/// A single column needs an alias, or it would be named after the function. Several columns keep
/// their own names, so that a change to their order cannot mislabel a value. The columns of a `record`
/// have no names or types but those that the call gives them.
fn column_list(w: &mut Writer, rows: Option<&Rows>) {
    let Some(Rows { columns, column_definitions, .. }) = rows else { return };
    match (column_definitions, &columns[..]) {
        (Some(ColumnDefinitions::Defined(list)), _) => {
            w.syntax(" (").separated(", ", list, |w, it| _ = w.defined(it))
        }
        (Some(ColumnDefinitions::Learnt), _) => {
            w.syntax(" (").separated(", ", columns, |w, column| {
                w.identifier(&column.name).syntax(" ").qualified(&column.value_type.name);
            })
        }
        (_, [only]) => w.syntax(" (").identifier(&only.name),
        _ => return,
    }
    .syntax(")");
}

fn invoke(w: &mut Writer, Invocation { callable, arguments, .. }: &Invocation) {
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
            // PostgreSQL takes named arguments for a variadic function only with VARIADIC before the last
            // one, even if the variadic parameter itself is left to its default.
            let last = given.clone().rposition(|(_, given)| !matches!(given, Argument::Omitted));
            let has_variadic = callable.parameters.iter().any(|parameter| parameter.is_variadic);
            let written =
                given.enumerate().filter(|(_, (_, given))| !matches!(given, Argument::Omitted));
            w.qualified(name).syntax("(").separated(
                ", ",
                written,
                |w, (index, (parameter, given))| {
                    if parameter.is_variadic
                        || (has_variadic && Some(index) == last && index >= positional_count)
                    {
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
        Argument::Text(text) => {
            _ = w.plain_as(parameter.value_type.declared_oid, Some(text.clone()))
        }
        Argument::Bytes(bytes) => _ = w.binary(parameter.value_type.declared_oid, bytes),
        Argument::Structured(json) => {
            w.syntax("(SELECT value FROM pg_catalog.json_to_record(")
                .plain(&Pg::JSON, Some(format!(r#"{{"value":{json}}}"#)));
            w.syntax(") argument (value ").qualified(&parameter.value_type.name).syntax("))");
        }
        Argument::Null | Argument::Omitted => _ = w.null(parameter.value_type.declared_oid),
    }
}

fn returned_rows(w: &mut Writer, returned: &Returned, rows: &Rows, set: &EntitySet) {
    let fit_arrays =
        rows.columns.iter().all(|it| value::parameter_array_type(&it.value_type).is_some());
    w.syntax("(SELECT ").separated(", ", rows.columns.iter().enumerate(), |w, (index, column)| {
        let value_type = &column.value_type;
        match returned {
            Returned::Printed(columns) => {
                match value::parameter_array_type(value_type) {
                    Some(array_type) if fit_arrays => {
                        let texts = columns[index].iter().map(Option::as_ref);
                        w.syntax("pg_catalog.unnest(").array_as(array_type, texts).syntax(")");
                    }
                    _ => _ = w.identifier(&format!("column{}", index + 1)),
                }
                if value_type.is_nameable {
                    w.syntax("::").qualified(&value_type.name);
                }
            }
            Returned::Binary(values) => match &values[index] {
                Some(bytes) => _ = w.binary(value_type.oid, bytes),
                None => _ = w.null(value_type.oid),
            },
        }
        let property = set.all_properties().find(|property| property.column == column.name);
        if let Some(collation) = property.and_then(|property| property.collation.as_ref()) {
            w.syntax(" COLLATE ").qualified(&collation.name);
        }
        w.syntax(" AS ").identifier(&column.name);
    });
    if let (Returned::Printed(columns), false) = (returned, fit_arrays) {
        row_by_row(w, columns, rows);
    }
    w.syntax(")");
}

/// VALUES cannot be empty, so it starts with a row of nulls that is skipped.
fn row_by_row(w: &mut Writer, columns: &[Vec<Option<String>>], rows: &Rows) {
    let numbers = [None].into_iter().chain((0..columns[0].len()).map(Some));
    w.syntax(" FROM (VALUES ").separated(", ", numbers, |w, row| {
        w.syntax("(").separated(", ", rows.columns.iter().zip(columns), |w, (column, texts)| {
            w.plain_as(
                value::parameter_type(&column.value_type),
                row.and_then(|row| texts[row].clone()),
            );
        });
        w.syntax(")");
    });
    w.syntax(") returned OFFSET 1");
}
