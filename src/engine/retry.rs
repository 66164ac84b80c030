//! Which failures are worth another attempt. After each of them, nothing has been stored.

use crate::database::UsageTotals;
use crate::error::{Code, Error};

/// Each may meet another step of a migration.
const MOST_FOR_MIGRATIONS: usize = 4;

/// A catalog that is behind a migration gives these for a request that the database would take,
/// such as one with a new label of an enum, or with a row that a new trigger diverts.
const OF_STALE_CATALOG: [Code; 8] = [
    Code::Rejected,
    Code::InvalidValue,
    Code::InvalidKey,
    Code::TypeMismatch,
    Code::MissingValue,
    Code::UnknownProperty,
    Code::UnknownParameter,
    Code::UnknownAssociation,
];

#[derive(Default)]
pub struct Retries {
    for_migrations: usize,
    has_lost_connection: bool,
    has_checked_catalog: bool,
}

pub enum Retry {
    WithNewCatalog,
    IfCatalogIsStale,
    OnNewConnection,
}

impl Retries {
    pub fn after(&mut self, error: &Error, spent: &UsageTotals) -> Option<Retry> {
        let met_migration = error.code == Code::SchemaChanged
            || (error.code == Code::Contention && !spent.has_begun_writing);
        if met_migration {
            self.for_migrations += 1;
            return (self.for_migrations <= MOST_FOR_MIGRATIONS).then_some(Retry::WithNewCatalog);
        }
        // An error with a cause is the database's own verdict.
        if OF_STALE_CATALOG.contains(&error.code) && error.cause.is_none() {
            let is_first = !std::mem::replace(&mut self.has_checked_catalog, true);
            return is_first.then_some(Retry::IfCatalogIsStale);
        }
        // A write that has begun may have had effects that no rollback undoes.
        let is_repeatable = error.code == Code::DatabaseUnavailable && !spent.has_begun_writing;
        (is_repeatable && !std::mem::replace(&mut self.has_lost_connection, true))
            .then_some(Retry::OnNewConnection)
    }
}
