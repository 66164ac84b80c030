//! Statements that find out what a refused write did wrong.

use tokio_postgres::types::Type as Pg;

use crate::catalog::Property;
use crate::error::{Code, Violation};
use crate::plan::Literal;
use crate::sql::Statement;
use crate::sql::value::argument;
use crate::sql::writer::Writer;

/// Selects one row if the table exists: the table's schema and name, the constraint's columns, and
/// the schema and name of the table that a foreign key refers to.
pub fn constraint(violation: &Violation) -> Statement {
    let mut w = Writer::default();
    let names = [&violation.schema, &violation.table, &violation.constraint];
    w.syntax("WITH named (schema, relation, rule) AS (SELECT ");
    w.separated(", ", names, |w, name| _ = w.plain(&Pg::TEXT, name.clone()).cast(&Pg::NAME));
    w.syntax(")\n").syntax(include_str!("constraint.sql"));
    w.finish()
}

/// Fails if the type of the property, or its domain, refuses the literal.
pub fn probe(property: &Property, text: &str) -> Statement {
    let mut w = Writer::default();
    let literal =
        Literal { text: text.to_owned(), subject: String::new(), code: Code::InvalidValue };
    argument(w.syntax("SELECT pg_catalog.num_nulls("), &literal, &property.value_type);
    w.syntax(")");
    w.finish()
}
