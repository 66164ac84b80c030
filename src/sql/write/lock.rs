//! Advisory locks, for what no row lock covers. They need no privilege, and end with the transaction.

use tokio_postgres::types::Type as Pg;

use crate::catalog::EntitySet;
use crate::sql::Statement;
use crate::sql::writer::Writer;

/// Makes other requests wait that would add keys to the set.
pub fn lock_keys(set: &EntitySet) -> Statement {
    lock_whole(set.base.as_ref().unwrap_or(&set.relation).to_string())
}

/// Makes other requests wait that would replace the same lists. `holder` has the foreign key, and
/// `owners` are its values. With `None`, the lists of all owners are locked.
pub fn lock_lists(holder: &EntitySet, owners: Option<&[String]>) -> Statement {
    let name = format!("lists in {}", holder.base.as_ref().unwrap_or(&holder.relation));
    let Some(owners) = owners else { return lock_whole(name) };
    let mut w = Writer::default();
    w.syntax(
        "SELECT pg_catalog.pg_advisory_xact_lock_shared(pg_catalog.hashtext('rowgate'), name), \
         pg_catalog.pg_advisory_xact_lock(name, pg_catalog.hashtext(owner)) FROM pg_catalog.hashtext(",
    );
    w.plain(&Pg::TEXT, Some(name)).syntax(") name, pg_catalog.unnest(");
    w.array(&Pg::TEXT_ARRAY, owners.iter().map(Some)).syntax(") owner");
    w.finish()
}

fn lock_whole(name: String) -> Statement {
    let mut w = Writer::default();
    w.syntax("SELECT FROM pg_catalog.pg_advisory_xact_lock(pg_catalog.hashtext('rowgate'), pg_catalog.hashtext(");
    w.plain(&Pg::TEXT, Some(name)).syntax("))");
    w.finish()
}
