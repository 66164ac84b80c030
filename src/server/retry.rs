//! Which failures are worth another attempt. After each of them, nothing has been stored.

use http::Method;

use crate::database::Spent;
use crate::error::{Code, Error};

/// Each may meet another step of a migration.
const MOST_FOR_MIGRATIONS: usize = 4;

#[derive(Default)]
pub struct Retries {
    for_migrations: usize,
    has_lost_connection: bool,
}

pub enum Retry {
    WithNewCatalog,
    OnNewConnection,
}

impl Retries {
    pub fn after(&mut self, error: &Error, method: &Method, spent: &Spent) -> Option<Retry> {
        let met_migration = error.code == Code::SchemaChanged
            || (error.code == Code::Contention && method.is_safe());
        if met_migration {
            self.for_migrations += 1;
            return (self.for_migrations <= MOST_FOR_MIGRATIONS).then_some(Retry::WithNewCatalog);
        }
        // A write that has begun may have had effects that no rollback undoes.
        let is_repeatable = error.code == Code::DatabaseUnavailable && !spent.has_begun_writing;
        (is_repeatable && !std::mem::replace(&mut self.has_lost_connection, true))
            .then_some(Retry::OnNewConnection)
    }
}
