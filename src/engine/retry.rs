//! Which failures are worth another attempt. None of these failures has stored anything.

use crate::database::UsageTotals;
use crate::error::{Code, Error};

/// Each retry may meet another step of a migration.
const MAX_MIGRATION_RETRIES: usize = 4;

/// A catalog that is behind a migration gives these errors for a request that the database would
/// accept. Examples are a new label of an enum, and a row that a new trigger diverts.
const STALE_CATALOG_CODES: [Code; 8] = [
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
    pub fn after(&mut self, error: &Error, usage: &UsageTotals) -> Option<Retry> {
        let met_migration = error.code == Code::SchemaChanged
            || (error.code == Code::Contention && !usage.has_begun_writing);
        if met_migration {
            self.for_migrations += 1;
            if self.for_migrations > MAX_MIGRATION_RETRIES {
                return None;
            }
            return Some(Retry::WithNewCatalog);
        }
        // An error with a cause comes from the database itself, and not from the catalog.
        if STALE_CATALOG_CODES.contains(&error.code)
            && error.cause.is_none()
            && !self.has_checked_catalog
        {
            self.has_checked_catalog = true;
            return Some(Retry::IfCatalogIsStale);
        }
        // A write that has begun may have had effects that no rollback undoes.
        if error.code == Code::DatabaseUnavailable
            && !usage.has_begun_writing
            && !self.has_lost_connection
        {
            self.has_lost_connection = true;
            return Some(Retry::OnNewConnection);
        }
        None
    }
}
