//! A write through a table reaches the rows of those that inherit from it, and must obey their
//! `operations`. Which table a row is in shows only as it is written.

use crate::catalog::{EntitySet, Permission};
use crate::error::{Code, Error, Result};
use crate::sql::write::{IdKind, RowId};

/// What a statement must return for [`check_table_allows`], if anything.
pub fn id_to_check(set: &EntitySet, operation: Permission) -> Option<IdKind> {
    set.tables_closed_to(operation).next().map(|_| IdKind::Location)
}

pub fn check_table_allows(set: &EntitySet, operation: Permission, id: &RowId) -> Result<()> {
    let table = id.first().and_then(|oid| oid.as_ref()?.parse().ok());
    if set.tables_closed_to(operation).all(|closed| Some(closed) != table) {
        return Ok(());
    }
    let (name, verb) = (&set.name, operation.name());
    let detail = format!(
        "An entity of `{name}` is stored in a child table whose set does not allow the operation `{verb}`."
    );
    Err(Error::new(Code::Forbidden, detail))
}
