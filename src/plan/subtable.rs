//! Narrows a set to the rows of a table that inherits from its own.

use std::sync::Arc;

use tokio_postgres::types::Type as Pg;

use super::{Literal, Node, Planner, Term};
use crate::catalog::{EntitySet, Property};
use crate::error::{Code, Error, Result};
use crate::value::{Type, array_literal};

impl Planner<'_> {
    pub(super) fn is_of_subtable(&self, set: &EntitySet, name: &str) -> Result<Term> {
        let subtable =
            set.subtables.iter().find(|subtable| self.catalog.get(subtable.set).name == name);
        let subtable = subtable.ok_or_else(|| {
            Error::new(
                Code::InvalidParameter,
                format!("`{name}` does not inherit from `{}`.", set.name),
            )
        })?;
        let column = Property::derived(&[], "tableoid".into(), Type::builtin(&Pg::OID));
        let table = Term::column(0, &Arc::new(Property { is_nullable: false, ..column }), false);
        let text = array_literal(subtable.tables.iter().map(u32::to_string), ',');
        let tables = Literal { text, subject: String::new(), code: Code::Internal };
        Ok(Term::predicate(Node::In(table.into(), tables, Pg::OID_ARRAY.oid())))
    }
}
